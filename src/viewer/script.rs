//! Data as a script: a first line with the version, and one call with JSON.

use std::fmt::Write;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Exports keep these scripts, and later ones read them back. So data that an earlier version
/// could not read, or that means something else, needs another number here.
const START: &str = "// sdjfs viewer data, version 1\nsdjfs(";
const END: &str = ");\n";

/// It is all ASCII, so it does not matter which encoding a web server claims for it.
pub fn of(data: &impl Serialize) -> Vec<u8> {
    let json = serde_json::to_string(data).expect("the data has only strings and numbers as keys");
    let mut script = String::from(START);
    for character in json.chars() {
        if character.is_ascii() {
            script.push(character);
            continue;
        }
        for unit in character.encode_utf16(&mut [0; 2]) {
            _ = write!(script, "\\u{unit:04x}");
        }
    }
    script.push_str(END);
    script.into_bytes()
}

/// `None` for anything but a script of this version with such data.
pub fn parse<T: DeserializeOwned>(script: &[u8]) -> Option<T> {
    let call = script.strip_prefix(START.as_bytes())?;
    serde_json::from_slice(call.strip_suffix(END.as_bytes())?).ok()
}

/// Whether these are the bytes of a page or a script that this version may renew.
pub fn is_ours(bytes: &[u8]) -> bool {
    bytes.starts_with(START.as_bytes()) || bytes.starts_with(super::page::START.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_is_ascii_and_reads_back() {
        let text = "\"); alert(1) // é \u{2028} 🎥 \n</script>".to_owned();
        let script = of(&text);
        assert!(script.is_ascii() && is_ours(&script));
        assert_eq!(parse(&script), Some(text));
        assert_eq!(parse::<String>(b"sdjfs(\"\");\n"), None);
    }
}
