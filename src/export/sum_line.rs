//! One line of a list in the format of `sha256sum`, and what keeps `sha256sum -c` from reading one.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use crate::support::text::hex;

pub type Sum = [u8; 32];

const DIGITS: usize = 64;

/// A line that was read. It may be torn, or be any other text.
pub struct Line<'a> {
    /// Without the line end, and without the zeros that a power cut leaves at the end of a file.
    pub text: &'a [u8],
    pub sum: &'a [u8],
    /// What stands between sum and name. A line in the form of `--tag` has none.
    gap: &'a [u8],
    escaped_name: &'a [u8],
}

impl<'a> Line<'a> {
    pub fn parse(bytes: &'a [u8]) -> Self {
        let mut text = bytes.strip_suffix(b"\n").unwrap_or(bytes);
        while let [before @ .., 0] = text {
            text = before;
        }
        let text = text.strip_suffix(b"\r").unwrap_or(text);
        let rest = text.strip_prefix(b"\\").unwrap_or(text);
        if let Some((escaped_name, sum)) = split_tagged(rest) {
            return Self {
                text,
                sum,
                gap: b"",
                escaped_name,
            };
        }
        let (sum, rest) = rest.split_at(DIGITS.min(rest.len()));
        let (gap, escaped_name) = rest.split_at(2.min(rest.len()));
        Self {
            text,
            sum,
            gap,
            escaped_name,
        }
    }

    /// Why `sha256sum -c` would miss this line, or those that are added behind it.
    pub fn flaw(&self) -> Option<&'static str> {
        match self.text {
            [0xEF, 0xBB, 0xBF, ..] => Some("starts with a byte-order mark"),
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Some("is in UTF-32"),
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => Some("is in UTF-16"),
            text if text.contains(&0) => Some("holds zero bytes, as UTF-16 does"),
            text if text.contains(&b'\r') => Some("holds a bare carriage return (CR)"),
            _ => None,
        }
    }

    /// Whether it could be a line of ours, or the start of one.
    pub fn starts_like_a_sum(&self) -> bool {
        self.sum.iter().all(u8::is_ascii_hexdigit)
    }

    /// How the name follows the sum; `None` if this is no sum with a name.
    pub fn spacing(&self) -> Option<Spacing> {
        if !self.starts_like_a_sum() {
            return None;
        }
        match self.gap {
            [b' ' | b'\t', b' ' | b'*'] => Some(Spacing::Usual),
            [b' ' | b'\t', _] => Some(Spacing::OneSpace),
            _ => None,
        }
    }

    /// The path that it lists, without any `./` in it.
    pub fn name(&self) -> PathBuf {
        let has_escapes = self.text.starts_with(b"\\");
        let mut name = Vec::new();
        let mut bytes = self.escaped_name.iter().copied();
        while let Some(byte) = bytes.next() {
            if byte != b'\\' || !has_escapes {
                name.push(byte);
                continue;
            }
            name.push(match bytes.next() {
                Some(b'n') => b'\n',
                Some(b'r') => b'\r',
                _ => b'\\',
            });
        }
        let parts = Path::new(OsStr::from_bytes(&name)).components();
        parts.filter(|part| *part != Component::CurDir).collect()
    }
}

/// The name and the sum in `SHA256 (name) = sum`. OpenSSL writes that with fewer spaces.
fn split_tagged(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let rest = line
        .strip_prefix(b"SHA256")?
        .trim_ascii_start()
        .strip_prefix(b"(")?;
    let (rest, sum) = rest.split_at_checked(rest.len().checked_sub(DIGITS)?)?;
    let name = rest.trim_ascii_end().strip_suffix(b"=")?.trim_ascii_end();
    Some((name.strip_suffix(b")")?, sum))
}

/// `sha256sum` reads a whole list in the way of its first sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    Usual,
    /// As BSD's `sha256 -r` writes it.
    OneSpace,
}

/// The line for one file. A backslash at its start says that the name has escapes.
pub fn line(name: &Path, sum: &Sum) -> Vec<u8> {
    let escaped = escape(name);
    let has_escapes = escaped.len() > name.as_os_str().len();
    let mark = if has_escapes { "\\" } else { "" };
    [mark.as_bytes(), hex(sum).as_bytes(), b"  ", &escaped, b"\n"].concat()
}

fn escape(name: &Path) -> Vec<u8> {
    let mut escaped = Vec::new();
    for byte in name.as_os_str().as_bytes() {
        match byte {
            b'\\' | b'\n' | b'\r' => escaped.extend(byte.escape_ascii()),
            _ => escaped.push(*byte),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_reads_back_as_it_was_written() {
        for name in [
            "gate/a.jpg",
            "back\\slash\nbreak\r/a.jpg",
            "caf\u{e9}/ a.jpg",
        ] {
            let written = line(Path::new(name), &[0xAB; 32]);
            let read = Line::parse(&written);
            assert_eq!(read.name(), Path::new(name));
            assert_eq!(read.sum, "ab".repeat(32).as_bytes());
            assert_eq!(read.spacing(), Some(Spacing::Usual));
            assert_eq!(read.flaw(), None);
        }
    }

    #[test]
    fn the_forms_of_other_programs_name_the_same_file() {
        let sum = "ab".repeat(32);
        for text in [
            format!("{sum} *./a (1)/b.jpg\r\n"),
            format!("SHA256 (a (1)/b.jpg) = {sum}\n"),
            format!("SHA256(./a (1)//b.jpg)= {sum}\n"),
        ] {
            let read = Line::parse(text.as_bytes());
            assert_eq!(read.name().as_os_str(), "a (1)/b.jpg");
            assert_eq!(read.sum, sum.as_bytes());
        }
    }
}
