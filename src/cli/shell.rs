//! Words of a command that is safe to paste into a shell.

use std::fmt::Write;

/// `word` so that a shell reads exactly these bytes. The result is printable, so that neither a
/// clipboard nor a terminal can change it: anything else is spelled in `$'...'`.
pub fn quote(word: &[u8]) -> String {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_./:+,".contains(byte);
    if !word.is_empty() && word.iter().all(is_plain) {
        return String::from_utf8_lossy(word).into_owned();
    }
    let is_printable = |c: char| c.is_alphanumeric() || c.is_ascii_graphic() || c == ' ';
    if let Ok(text) = str::from_utf8(word)
        && text.chars().all(is_printable)
    {
        return format!("'{}'", text.replace('\'', r"'\''"));
    }
    // With no quote or backslash left as it is, a shell that lacks `$'...'` runs none of it either.
    let mut quoted = String::from("$'");
    for byte in word {
        if is_plain(byte) {
            quoted.push((*byte).into());
        } else {
            _ = write!(quoted, "\\{byte:03o}");
        }
    }
    quoted + "'"
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn bash_reads_back_the_same_bytes() {
        let every_byte: Vec<u8> = (1..=255).collect();
        let words: [&[u8]; 7] = [
            b"/archive",
            b"",
            b"it's $(x) `y` !! \\ \"*\" ~",
            "Tür 1".as_bytes(),
            "right\u{202e}left".as_bytes(),
            b"line\n1'\xE9",
            &every_byte,
        ];
        for word in words {
            let quoted = quote(word);
            assert!(!quoted.contains(char::is_control) && !quoted.contains('\u{202e}'));
            let script = format!("printf '[%s]' {quoted}");
            let printed = Command::new("bash").args(["-c", &script]).output();
            assert_eq!(printed.unwrap().stdout, [b"[", word, b"]"].concat());
        }
    }
}
