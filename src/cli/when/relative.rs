//! Times that are counted from now, or from 1970.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp, ZonedDateTime};

use crate::format::Time;
use crate::view::Zone;

/// `now`, `2 hours ago` or `@1591884000`, in lower case.
pub fn instant(text: &str, zone: &Zone, now: Timestamp) -> Option<Time> {
    let instant = if text == "now" {
        now
    } else if let Some(seconds) = text.strip_prefix('@') {
        seconds.parse::<f64>().ok()?;
        let since: SignedDuration = format!("{seconds}s").parse().ok()?;
        Timestamp::from_duration(since).ok()?
    } else {
        let text = match text.split_once(' ') {
            Some(("a" | "an", rest)) => format!("1 {rest}"),
            _ => text.to_owned(),
        };
        let span = text
            .parse::<Span>()
            .ok()
            .filter(|_| text.ends_with(" ago"))?;
        in_zone(now, zone).checked_add(span).ok()?.timestamp()
    };
    // Rounded up, like any other time.
    let nanos = instant.as_nanosecond() + 999_999;
    Some(Time(nanos.div_euclid(1_000_000) as i64))
}

/// `today`, `yesterday` or `tomorrow`.
pub fn day(word: &str, zone: &Zone, now: Timestamp) -> Option<Date> {
    let today = in_zone(now, zone).date();
    match word {
        "yesterday" => today.yesterday().ok(),
        "tomorrow" => today.tomorrow().ok(),
        _ => Some(today),
    }
}

fn in_zone(now: Timestamp, zone: &Zone) -> ZonedDateTime {
    ZonedDateTime::new(
        now,
        match zone {
            Zone::Utc => TimeZone::UTC,
            Zone::Named(named) => named.clone(),
            Zone::Recorded => TimeZone::system(),
        },
    )
}
