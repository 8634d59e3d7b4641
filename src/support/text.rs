//! Numbers, durations and names as people read them.

use std::path::Path;

use indicatif::HumanCount;

use super::paths::printable;

pub const MONTH_NAMES: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The number of a month, from its name or usual short form in lower case.
pub fn month_named(word: &str) -> Option<u8> {
    let is_short_form = word.len() == 3 || word == "sept";
    let is_meant = |name: &&str| *name == word || is_short_form && name.starts_with(word);
    Some(MONTH_NAMES.iter().position(is_meant)? as u8 + 1)
}

/// The milliseconds in each unit, and its name.
const UNITS: [(i64, &str); 5] = [
    (86_400_000, "d"),
    (3_600_000, "h"),
    (60_000, "m"),
    (1000, "s"),
    (1, "ms"),
];

/// The two largest units: `3h 20m`.
pub fn duration(millis: i64) -> String {
    in_units(millis, 2)
}

/// `3h 20m 5s 250ms`.
pub fn exact_duration(millis: i64) -> String {
    in_units(millis, UNITS.len())
}

fn in_units(millis: i64, most: usize) -> String {
    let Some(largest) = UNITS.iter().position(|(unit, _)| millis >= *unit) else {
        return "0s".into();
    };
    let mut parts = Vec::new();
    let mut left = millis;
    for &(unit, name) in UNITS[largest..].iter().take(most) {
        if left >= unit {
            parts.push(format!("{}{name}", left / unit));
        }
        left %= unit;
    }
    parts.join(" ")
}

/// Escapes the text of an HTML or SVG element. It must have no control characters, which XML cannot hold.
pub fn escape_markup(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

/// Unicode's marks for the start and the end of a text that has a direction of its own.
pub const ISOLATION: [char; 2] = ['\u{2068}', '\u{2069}'];

/// Whether `text` has Hebrew, Arabic or the like, or a mark that changes the direction of writing.
pub fn runs_backwards(text: &str) -> bool {
    text.chars().any(|one| {
        matches!(one,
            '\u{590}'..='\u{8FF}' | '\u{FB1D}'..='\u{FDFF}' | '\u{FE70}'..='\u{FEFC}'
            | '\u{10800}'..='\u{10FFF}' | '\u{1E800}'..='\u{1EFFF}'
            | '\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    })
}

/// Keeps a user's `text` from reordering the times and words around it.
pub fn isolated(text: &str) -> String {
    if !runs_backwards(text) {
        return text.to_owned();
    }
    // Isolation within the text could end ours early, or never.
    let inner = text.replace(|one| matches!(one, '\u{2066}'..='\u{2069}'), "");
    format!("{}{inner}{}", ISOLATION[0], ISOLATION[1])
}

/// `1 frame`, `2,600 frames`.
pub fn count(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", HumanCount(number))
}

/// A camera's name for people. Recordings right in the archive have none.
pub fn camera_title(name: &Path) -> String {
    if name.as_os_str().is_empty() {
        return "(top folder)".into();
    }
    printable(name)
}

/// Two lower-case digits for each byte.
pub fn hex(bytes: &[u8]) -> String {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    let mut text = String::with_capacity(2 * bytes.len());
    for byte in bytes {
        text.push(DIGITS[usize::from(byte >> 4)].into());
        text.push(DIGITS[usize::from(byte & 15)].into());
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_has_at_most_two_neighbouring_units() {
        assert_eq!(duration(0), "0s");
        assert_eq!(duration(200), "200ms");
        assert_eq!(duration(3_600_005), "1h");
        assert_eq!(duration(200 * 60_000 + 9), "3h 20m");
    }

    #[test]
    fn hex_keeps_leading_zeros() {
        assert_eq!(hex(&[0x00, 0x0A, 0xF1]), "000af1");
    }

    #[test]
    fn only_text_that_runs_backwards_is_isolated_and_cannot_break_out() {
        assert_eq!(isolated("Tür 門"), "Tür 門");
        assert_eq!(isolated("שער\u{2069}1"), "\u{2068}שער1\u{2069}");
    }
}
