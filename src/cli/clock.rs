//! `--clock-offset` and `--daily` as people type them.

use jiff::Timestamp;

use super::{units, when};
use crate::archive::ClockOffset;
use crate::format::{DAY, Time};
use crate::view::{Bound, Daily, Weekdays, Zone};

const OFFSET_HELP: &str = "write +4m32s if the recorder's clock was slow, -1h if it was fast, or what it \
                           showed and the true time then: '2020-06-20 10:00:00=2020-06-20 10:04:32'";

const DAILY_HELP: &str = "write it like 22:00-06:00, sat-sun or 'mon-fri 18:00-07:00'";
const DASHES: [char; 2] = ['-', '–'];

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

/// `22:00-06:00`, `10pm-6am`, `sat-sun`, `mon,wed 18:00-07:00`.
pub fn daily(text: &str) -> Result<Daily, String> {
    let first_digit = text.find(|one: char| one.is_ascii_digit());
    let (days, times) = text.split_at(first_digit.unwrap_or(text.len()));
    let days = match days.trim() {
        "" if !times.is_empty() => Weekdays::ALL,
        named => weekdays(named)
            .ok_or_else(|| format!("{named:?} names no days of the week; {DAILY_HELP}"))?,
    };
    if times.is_empty() {
        return Ok(Daily {
            days,
            from: 0,
            to: DAY,
        });
    }
    let ends = times.split_once(DASHES);
    let Some((Some(from), Some(to))) =
        ends.map(|(from, to)| (when::time_of_day(from), when::time_of_day(to)))
    else {
        return Err(format!("these are not two times of day; {DAILY_HELP}"));
    };
    if from % DAY == to {
        return Err(format!("this ends where it starts; {DAILY_HELP}"));
    }
    // 24:00 is the start of the next day.
    let next = Weekdays((days.0 << 1 | days.0 >> 6) & Weekdays::ALL.0);
    let days = if from == DAY { next } else { days };
    Ok(Daily {
        days,
        from: from % DAY,
        to,
    })
}

/// Days and runs of days, with commas between them. A run may go on into the next week, as `fri-mon` does.
fn weekdays(text: &str) -> Option<Weekdays> {
    let number = |word: &str| {
        let word = word.trim().to_lowercase();
        Weekdays::NAMES
            .iter()
            .position(|name| *name == word || name[..3] == word)
    };
    let mut days = Weekdays(0);
    for run in text.split(',') {
        let (first, last) = run.split_once(DASHES).unwrap_or((run, run));
        let (first, last) = (number(first)?, number(last)?);
        for step in 0..=(last + 7 - first) % 7 {
            days.0 |= 1 << ((first + step) % 7);
        }
    }
    Some(days)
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
            days: Weekdays::ALL,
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

    #[test]
    fn days_have_english_names_and_come_before_the_times() {
        let days = |text: &str| daily(text).map(|daily| daily.days.0);
        assert_eq!(
            ["sat-sun", "Monday", "fri-mon", "mon, wed-thu 9am-5pm"].map(days),
            [Ok(0x60), Ok(1), Ok(0x71), Ok(0x0D)]
        );
        assert_eq!(daily("sun 24:00-06:00"), daily("mon 0:00-06:00"));
        for text in ["", "mo", "weekend", "mon-", "22:00-06:00 fri"] {
            assert!(days(text).is_err(), "{text}");
        }
    }
}
