//! Durations, sizes and rates as people type them, and as they read them.

use jiff::{Span, SpanRelativeTo, Unit};

use crate::format::{DAY, HOUR, MINUTE, SECOND};
use crate::video::Pace;
use crate::view::Every;

/// `500ms`, `10 S`, `1h30m`, `1.5 hours`, `1d`.
pub fn interval(text: &str) -> Result<Every, String> {
    let text = text.trim().to_ascii_lowercase();
    let millis = text
        .parse::<Span>()
        .and_then(|span| span.total((Unit::Millisecond, SpanRelativeTo::days_are_24_hours())));
    let millis =
        millis.map_err(|_| "give a number with a unit up to weeks: 500ms, 10s, 1m, 6h, 1d")?;
    if millis < 1.0 || (millis - millis.round()).abs() > 1e-3 {
        return Err("an interval is a whole number of milliseconds, at least 1ms".into());
    }
    match millis.round() as i64 {
        millis if millis > DAY && millis % DAY != 0 => {
            Err("intervals start at midnight, so give whole days past 1d".into())
        }
        millis => Ok(Every(millis)),
    }
}

/// `65536`, `64k`, `32 MiB`, `1.5GB`. All units are powers of 1024.
pub fn size(text: &str) -> Result<usize, String> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) =
        text.split_at(text.find(|c: char| c.is_alphabetic()).unwrap_or(text.len()));
    let power = [
        &["", "b"][..],
        &["k", "kb", "kib"],
        &["m", "mb", "mib"],
        &["g", "gb", "gib"],
    ]
    .iter()
    .position(|names| names.contains(&unit));
    let number = number
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| *number >= 0.0);
    let bytes = number
        .zip(power)
        .map(|(number, power)| number * f64::from(1 << (10 * power)));
    bytes
        .map(|bytes| bytes as usize)
        .ok_or_else(|| "give a size like 512K, 64M or 1G".into())
}

pub fn pace(text: &str) -> Result<Pace, String> {
    let fps = text
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|fps| (0.001..=1000.0).contains(fps));
    fps.map(|fps| Pace::Fixed((fps * 1000.0).round() as u32))
        .ok_or_else(|| "give a number from 0.001 to 1000".into())
}

/// The two largest units: `3h 20m`.
pub fn duration(millis: i64) -> String {
    let units = [
        (DAY, "d"),
        (HOUR, "h"),
        (MINUTE, "m"),
        (SECOND, "s"),
        (1, "ms"),
    ];
    let parts = units
        .iter()
        .skip_while(|(length, _)| millis < *length)
        .take(2)
        .scan(millis, |left, (length, name)| {
            let count = *left / length;
            *left %= length;
            Some((count > 0).then(|| format!("{count}{name}")))
        });
    Some(parts.flatten().collect::<Vec<_>>().join(" "))
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| "0s".into())
}

/// `1 frame`, `2,600 frames`.
pub fn count(number: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        indicatif::HumanCount(number),
        if number == 1 { "" } else { "s" }
    )
}

#[cfg(test)]
mod tests {
    use super::*;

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
        assert!(
            ["", "-1", "1x", "M", "nan"]
                .iter()
                .all(|text| size(text).is_err())
        );
    }

    #[test]
    fn durations() {
        assert_eq!(
            [0, 200, HOUR + 5, 200 * MINUTE + 9].map(duration),
            ["0s", "200ms", "1h", "3h 20m"]
        );
    }
}
