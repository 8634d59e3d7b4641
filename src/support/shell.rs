//! Quotes the options and commands that messages suggest, so that they can be pasted into a shell.

use std::ffi::OsStr;
use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// An option with its value: `--camera 'Gate 1'`. A value that starts with a dash is joined by `=`, since it would
/// otherwise be read as another option.
pub fn option(name: &str, value: impl AsRef<OsStr>) -> String {
    let value = value.as_ref().as_bytes();
    let joint = if value.starts_with(b"-") { '=' } else { ' ' };
    format!("{name}{joint}{}", quote(value))
}

/// An option whose value is a glob: the literal `path`, followed by the wildcards in `suffix`.
pub fn glob_option(name: &str, path: &Path, suffix: &str) -> String {
    let mut glob = String::new();
    for chunk in path.as_os_str().as_bytes().utf8_chunks() {
        glob += &globset::escape(chunk.valid()).replace('\\', r"\\");
        // A glob is UTF-8, and its `?` matches any one byte.
        glob += &"?".repeat(chunk.invalid().len());
    }
    option(name, glob + suffix)
}

/// A path as an operand. A relative path starts with `./`, so that it is taken neither for an option nor for a command.
pub fn path(path: &Path) -> String {
    let is_anchored = path.starts_with(".") || path.starts_with("..");
    let start = Path::new(if is_anchored { "" } else { "." });
    quote(start.join(path).as_os_str().as_bytes())
}

/// `word` so that a shell reads exactly these bytes. The result is printable, so that neither a
/// clipboard nor a terminal can change it: anything else is spelled in `$'...'`.
fn quote(word: &[u8]) -> String {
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
    fn a_leading_dash_or_the_name_of_a_command_is_not_misread() {
        assert_eq!(option("--camera", "-x"), "--camera=-x");
        let paths = ["events", "-x", "./a", "/a b"].map(|text| path(text.as_ref()));
        assert_eq!(paths, ["./events", "./-x", "./a", "'/a b'"]);
    }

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
