//! `--clock-offset` and `--daily` as people type them.

use jiff::Timestamp;

use super::{units, when};
use crate::archive::ClockOffset;
use crate::format::{DAY, Time};
use crate::view::{Bound, Daily, Zone};

const OFFSET_HELP: &str = "write +4m32s if the recorder's clock was slow, -1h if it was fast, or what it \
                           showed and the true time then: '2020-06-20 10:00:00=2020-06-20 10:04:32'";

const DAILY_HELP: &str = "write it like 22:00-06:00 or 12:00-12:01";

/// `+4m32s`, or `SHOWN=TRUE` with two times in `zone`.
pub fn offset(text: &str, zone: &Zone, now: Timestamp) -> Result<ClockOffset, String> {
    let millis = match text.split_once('=') {
        Some((shown, truth)) => {
            let reading = |text: &str| {
                when::parse(text, zone, now)
                    .map_err(|why| format!("{text:?}: {why}; {OFFSET_HELP}"))
            };
            match (reading(shown)?, reading(truth)?) {
                (Bound::Instant(shown), Bound::Instant(truth)) => truth - shown,
                (Bound::Local(shown), Bound::Local(truth)) => truth.0 - shown.0,
                _ => {
                    return Err(format!(
                        "give both readings an offset, or neither; {OFFSET_HELP}"
                    ));
                }
            }
        }
        None => signed(text.trim())?,
    };
    if millis.abs() >= Time::VALID.end.0 {
        return Err(format!(
            "this would move every frame outside the years 1970 to 9999; {OFFSET_HELP}"
        ));
    }
    Ok(ClockOffset(millis))
}

fn signed(text: &str) -> Result<i64, String> {
    let Ok(exact) = units::millis(text) else {
        return Err(format!(
            "this is no duration in units up to weeks; {OFFSET_HELP}"
        ));
    };
    if exact != 0.0 && !text.starts_with(['+', '-']) {
        return Err(format!("a sign must give the direction; {OFFSET_HELP}"));
    }
    if (exact - exact.round()).abs() > 1e-4 {
        return Err(format!("times have whole milliseconds; {OFFSET_HELP}"));
    }
    Ok(exact.round() as i64)
}

/// `22:00-06:00`, `10pm-6am`.
pub fn daily(text: &str) -> Result<Daily, String> {
    let ends = text.split_once(['-', '–']);
    let Some((Some(from), Some(to))) =
        ends.map(|(from, to)| (when::time_of_day(from), when::time_of_day(to)))
    else {
        return Err(format!("these are not two times of day; {DAILY_HELP}"));
    };
    if from % DAY == to {
        return Err(format!("this ends where it starts; {DAILY_HELP}"));
    }
    Ok(Daily {
        from: from % DAY,
        to,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::{HOUR, MINUTE};

    fn millis(text: &str) -> Result<i64, String> {
        let zone = "America/Los_Angeles".parse().unwrap();
        Ok(offset(text, &zone, Timestamp::UNIX_EPOCH)?.0)
    }

    #[test]
    fn a_slow_clock_gets_a_positive_offset_either_way() {
        for text in [
            "+4m32s",
            "+00:04:32",
            "2020-06-20 10:00=2020-06-20T17:04:32Z",
        ] {
            assert_eq!(millis(text), Ok(272_000), "{text}");
        }
        assert_eq!(millis("-1d 1.5h"), Ok(-DAY - 90 * MINUTE));
        assert_eq!(millis("2020-03-08 03:00 = 2020-03-08 01:00"), Ok(-HOUR));
    }

    #[test]
    fn a_wrong_offset_gets_an_example() {
        for text in [
            "4m",
            "+4",
            "",
            "+1y",
            "4m ago",
            "+1us",
            "10:00=10:04",
            "2020-06-20=",
            "+3000000d",
        ] {
            assert!(millis(text).unwrap_err().contains("+4m32s"), "{text}");
        }
    }

    #[test]
    fn times_of_day() {
        let night = Daily {
            from: 22 * HOUR,
            to: 6 * HOUR,
        };
        assert_eq!(
            ["22:00-06:00", "10pm - 6 AM"].map(daily),
            [Ok(night), Ok(night)]
        );
        assert_eq!(daily("0:00-24:00").unwrap().to, DAY);
        for text in [
            "22:00",
            "25:00-06:00",
            "12:00-12:00",
            "24:00-00:00",
            "1:00-2:00-3:00",
            "night",
        ] {
            assert!(daily(text).unwrap_err().contains("22:00-06:00"), "{text}");
        }
    }
}
