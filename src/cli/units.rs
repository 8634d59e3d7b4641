//! Durations, sizes and rates as people type them.

use jiff::{Span, SpanRelativeTo, Unit};

use crate::format::{DAY, MINUTE};
use crate::video::Pace;
use crate::view::Every;

/// `500ms`, `10 S`, `1h30m`, `1.5 hours`, `1d`.
pub fn interval(text: &str) -> Result<Every, String> {
    let Ok(exact) = millis(text) else {
        return Err("give a number with a unit up to weeks: 500ms, 10s, 1m, 6h, 1d".into());
    };
    if exact < 1.0 || (exact - exact.round()).abs() > 1e-3 {
        return Err("an interval is a whole number of milliseconds, at least 1ms".into());
    }
    let millis = exact.round() as i64;
    if millis > DAY && millis % DAY != 0 {
        return Err("intervals start at midnight, so give whole days past 1d".into());
    }
    Ok(Every(millis))
}

pub fn millis(text: &str) -> Result<f64, jiff::Error> {
    let span: Span = text.trim().to_ascii_lowercase().parse()?;
    span.total((Unit::Millisecond, SpanRelativeTo::days_are_24_hours()))
}

/// `65536`, `64k`, `32 MiB`, `1.5GB`. All units are powers of 1024.
pub fn size(text: &str) -> Result<usize, String> {
    const HELP: &str = "give a size like 512K, 64M or 1G";
    let text = text.trim().to_ascii_lowercase();
    let unit_start = text.find(char::is_alphabetic).unwrap_or(text.len());
    let (number, unit) = text.split_at(unit_start);
    let unit_bytes = match unit {
        "" | "b" => 1,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => 1 << 20,
        "g" | "gb" | "gib" => 1 << 30,
        _ => return Err(HELP.into()),
    };
    match number.trim().parse::<f64>() {
        Ok(number) if number >= 0.0 => Ok((number * f64::from(unit_bytes)) as usize),
        _ => Err(HELP.into()),
    }
}

/// Frames a second.
pub fn pace(text: &str) -> Result<Pace, String> {
    match text.trim().parse::<f64>() {
        Ok(fps @ 0.001..=1000.0) => Ok(Pace::Fixed((fps * 1000.0).round() as u32)),
        _ => Err("give a number from 0.001 to 1000".into()),
    }
}

/// The margin of `--events`, in milliseconds.
pub fn margin(text: &str) -> Result<i64, String> {
    const LONGEST: f64 = 10.0 * MINUTE as f64;
    match millis(text) {
        _ if text.trim() == "0" => Ok(0),
        Ok(exact @ 0.0..=LONGEST) => Ok(exact.round() as i64),
        _ => Err("give the time to keep before and after each event, from 0s to 10m".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::MINUTE;

    #[test]
    fn intervals() {
        let cases = [
            ("500ms", 500),
            ("10 S", 10_000),
            ("1M", MINUTE),
            ("1h30m", 90 * MINUTE),
            ("1.5 Hours", 90 * MINUTE),
            ("1d", DAY),
            ("1w", 7 * DAY),
        ];
        for (text, millis) in cases {
            assert_eq!(interval(text), Ok(Every(millis)), "{text}");
        }
        for text in [
            "", "10", "0s", "-1m", "1us", "1.5ms", "25h", "1 month", "soon",
        ] {
            assert!(interval(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes() {
        assert_eq!(
            ["1", "64k", "32 MiB", "0.5GB"].map(size),
            [Ok(1), Ok(64 << 10), Ok(32 << 20), Ok(512 << 20)]
        );
        for text in ["", "-1", "1x", "M", "nan"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
