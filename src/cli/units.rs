//! Durations, sizes, rates and angles as people type them.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use clap::builder::{OsStringValueParser, TypedValueParser};
use jiff::{Span, SpanRelativeTo, Unit};

use crate::archive::camera_meant;
use crate::export::mp4::{ForCamera, Turn};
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

/// A size of memory: `65536`, `64k`, `32 MiB`, `1.5GB`. All units are powers of 1024.
pub fn size(text: &str) -> Result<usize, String> {
    let bytes = bytes(text, 1024.0).ok_or("give a size like 512K, 64M or 1G")?;
    Ok(bytes as usize)
}

/// The size of a file: `500k`, `25M`. These are powers of ten, as mail counts.
pub fn file_size(text: &str) -> Result<u64, String> {
    let bytes = bytes(text, 1000.0).filter(|bytes| *bytes >= 1.0);
    Ok(bytes.ok_or("give a size like 500k or 25M")?.round() as u64)
}

/// `kilo` is the meaning of `k`. That of `KiB` is always 1024.
fn bytes(text: &str, kilo: f64) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = match unit {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        _ => return None,
    };
    let kilo = if unit.ends_with("ib") { 1024.0 } else { kilo };
    let number: f64 = number.trim().parse().ok()?;
    (number >= 0.0).then(|| number * kilo.powi(power))
}

pub fn turn(degrees: &str) -> Result<Turn, String> {
    match degrees.trim() {
        "90" => Ok(Turn::Quarter),
        "180" => Ok(Turn::Half),
        "270" => Ok(Turn::ThreeQuarters),
        _ => Err("give 90, 180 or 270, which turns the picture clockwise".into()),
    }
}

/// Reads `[CAMERA=]VALUE`. A camera's name may hold any byte, also `=`.
pub fn for_camera<T: Clone + Send + Sync + 'static>(
    parse: fn(&str) -> Result<T, String>,
) -> impl TypedValueParser<Value = ForCamera<T>> {
    OsStringValueParser::new().try_map(move |typed: OsString| {
        let mut parts = typed.as_bytes().rsplitn(2, |byte| *byte == b'=');
        let value = parse(&String::from_utf8_lossy(parts.next().unwrap_or_default()))?;
        let camera = parts
            .next()
            .map(|name| camera_meant(OsStr::from_bytes(name).as_ref()));
        Ok::<_, String>(ForCamera { camera, value })
    })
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

    #[test]
    fn a_files_size_is_in_powers_of_ten() {
        assert_eq!(
            ["500k", "2.5 MB", "1MiB"].map(file_size),
            [Ok(500_000), Ok(2_500_000), Ok(1 << 20)]
        );
        assert!(file_size("0").is_err());
    }
}
