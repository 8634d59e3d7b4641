//! Times as people type them, for `--from` and `--to`.

use std::sync::LazyLock;

use jiff::civil::{Date, DateTime};
use jiff::tz::AmbiguousOffset;
use regex_lite::{Captures, Regex};

use crate::format::{DAY, HOUR, MINUTE, SECOND, Time};
use crate::view::{Bound, Local, Moment, Zone, ZoneOffset};

const MONTHS: [&str; 12] = [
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

/// The ways to write a date. `a` and `b` are a month and a day in unknown order.
const DATES: [&str; 6] = [
    r"(?<y>\d{4})[-/._](?<m>\d\d?)[-/._](?<d>\d\d?)",
    r"(?<y>\d{4})(?<m>\d\d)(?<d>\d\d)",
    r"(?<y>\d{4})[-/ ](?<m>[a-z]+)[-/ ](?<d>\d\d?)",
    r"(?<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]*(?<m>[a-z]+)\.?[-/, ]*(?<y>\d{4})",
    r"(?<m>[a-z]+)\.?[-/ ]*(?<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?<y>\d{4})",
    r"(?<a>\d\d?)[-/.](?<b>\d\d?)[-/.](?<y>\d{4}|\d\d)",
];

/// The ways to write a time of day. A `-` joins its parts only if all three are there, as in a frame's
/// name, because `14-07` could end in an offset.
const CLOCKS: [&str; 3] = [
    r"(?<h>\d\d)-(?<min>\d\d)-(?<s>\d\d)(?:[.,](?<f>\d+))?",
    r"(?<h>\d\d?)(?:[:.](?<min>\d\d)(?::(?<s>\d\d)(?:[.,](?<f>\d+))?)?)? ?(?:(?<half>[ap])\.?m\.?)?",
    r"(?<h>\d\d)(?<min>\d\d)(?:(?<s>\d\d)(?:[.,](?<f>\d+))?)?",
];

static FORMS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let weekday = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?";
    let zone = r"(?: ?(?<utc>z|utc|gmt)? ?(?<offset>[-+][\d:]+)?)";
    let form = |date: &str, clock: &str| {
        format!(r"^{weekday}{date}(?:(?:t|_|,? (?:at )?){clock}{zone})?(?:_\d+)?(?:\.jpg)?$")
    };
    DATES
        .iter()
        .flat_map(|date| CLOCKS.map(|clock| form(date, clock)))
        .filter_map(|form| Regex::new(&form).ok())
        .collect()
});

const HELP: &str = "write it like 2020-06-11, '2020-06-11 14:03' or 2020-06-11T14:03:27-07:00";

pub fn parse(text: &str, zone: &Zone) -> Result<Bound, String> {
    let text = text
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase();
    let text = if text.ends_with(".jpg") {
        text.rsplit(['/', '\\']).next().unwrap_or_default()
    } else {
        &text
    };
    let found = FORMS
        .iter()
        .find_map(|form| form.captures(text))
        .ok_or_else(|| format!("this is no date or time; {HELP}"))?;
    let date = date(&found)?;
    let local = Local(Local::of(date.into()).0 + clock(&found)?);
    let offset = match (found.name("offset"), found.name("utc")) {
        (Some(offset), _) => Some(offset.as_str().parse::<ZoneOffset>().and_then(|parsed| {
            // `14-03` is more likely 14:03 than 14:00 at three hours west.
            let unclear =
                found.name("min").is_none() && found.name("half").is_none() && offset.len() == 3;
            if unclear {
                Err(format!(
                    "this could be a time or an hour with an offset; {HELP}"
                ))
            } else {
                Ok(parsed)
            }
        })?),
        (None, utc) => utc.map(|_| ZoneOffset(0)),
    };
    match (offset, zone) {
        (Some(offset), _) => Ok(Bound::Instant(offset.time(local))),
        (None, Zone::Utc) => Ok(Bound::Instant(Time(local.0))),
        (None, Zone::Recorded) => Ok(Bound::Local(local)),
        (None, Zone::Named(named)) => {
            let ambiguity = named.to_ambiguous_timestamp(local.civil()).offset();
            resolve(local, found.name("h").is_some(), ambiguity, zone).map(Bound::Instant)
        }
    }
}

fn number(found: &Captures<'_>, name: &str) -> Option<i16> {
    found.name(name)?.as_str().parse().ok()
}

fn date(found: &Captures<'_>) -> Result<Date, String> {
    let year = number(found, "y").unwrap_or_default();
    let date = |month: i16, day: i16| Date::new(year, month as i8, day as i8).ok();
    if let (Some(a), Some(b)) = (number(found, "a"), number(found, "b")) {
        return match (date(a, b), date(b, a)) {
            _ if found["y"].len() < 4 => Err(format!(
                "this could be read in several ways, so put the whole year first; {HELP}"
            )),
            (Some(one), Some(other)) if one != other => Err(format!(
                "this is ambiguous: the month could be first or the day; write {one} or {other}"
            )),
            (one, other) => one
                .or(other)
                .ok_or_else(|| format!("there is no such day; {HELP}")),
        };
    }
    let named = || {
        MONTHS
            .iter()
            .zip(1..)
            .find(|(name, _)| found["m"].len() >= 3 && name.starts_with(&found["m"]))
            .map(|(_, month)| month)
    };
    let month = number(found, "m")
        .or_else(named)
        .ok_or_else(|| format!("{:?} is no month; {HELP}", &found["m"]))?;
    let date = date(month, number(found, "d").unwrap_or_default());
    date.filter(|date| *date < jiff::civil::date(9999, 12, 30))
        .ok_or_else(|| format!("there is no such day; {HELP}"))
}

/// Milliseconds since midnight. A finer time is rounded up, which keeps both ends of a range exact.
fn clock(found: &Captures<'_>) -> Result<i64, String> {
    let [hour, minute, second] =
        ["h", "min", "s"].map(|name| i64::from(number(found, name).unwrap_or(0)));
    let hour = match found.name("half").map(|half| half.as_str()) {
        None => hour,
        Some(half) if (1..=12).contains(&hour) => hour % 12 + if half == "p" { 12 } else { 0 },
        Some(_) => return Err("with am or pm the hour is 1 to 12".into()),
    };
    let digits = format!(
        "{:0<3}",
        found.name("f").map_or("", |digits| digits.as_str())
    );
    let millis = digits[..3].parse::<i64>().unwrap_or(0)
        + i64::from(digits[3..].bytes().any(|digit| digit != b'0'));
    let all = hour * HOUR + minute * MINUTE + second * SECOND + millis;
    if minute > 59 || second > 60 || all > DAY + SECOND {
        Err(format!("there is no such time of day; {HELP}"))
    } else {
        Ok(all)
    }
}

/// A date alone means the start of that day, whatever the clocks did at midnight.
fn resolve(
    local: Local,
    has_clock: bool,
    ambiguity: AmbiguousOffset,
    zone: &Zone,
) -> Result<Time, String> {
    let at = |offset: jiff::tz::Offset| {
        let offset = ZoneOffset(offset.seconds());
        Moment {
            time: offset.time(local),
            offset,
        }
    };
    let shown = |civil: DateTime| civil.strftime("%Y-%m-%d %H:%M").to_string();
    match ambiguity {
        AmbiguousOffset::Unambiguous { offset } => Ok(at(offset).time),
        AmbiguousOffset::Fold { before, .. } | AmbiguousOffset::Gap { before, .. }
            if !has_clock =>
        {
            Ok(at(before).time)
        }
        AmbiguousOffset::Fold { before, after } => Err(format!(
            "{} occurs twice in {zone}, as the clocks go back; write {} for the first or {} for the second",
            shown(local.civil()),
            at(before).rfc3339(zone),
            at(after).rfc3339(zone)
        )),
        AmbiguousOffset::Gap { before, after } => Err(format!(
            "{} never occurs in {zone}, as the clocks go forward; write '{}', or add an offset as in {}",
            shown(local.civil()),
            shown(at(after).offset.local(at(before).time).civil()),
            at(before).rfc3339(zone)
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utc(text: &str, zone: &str) -> Result<String, String> {
        let time = parse(text, &zone.parse().unwrap())?.time(ZoneOffset(0));
        Ok(Moment {
            time,
            offset: ZoneOffset(0),
        }
        .rfc3339(&Zone::Utc))
    }

    #[test]
    fn the_same_minute_in_many_spellings() {
        assert_eq!(FORMS.len(), DATES.len() * CLOCKS.len());
        for text in [
            "2020-06-11 14:03",
            " 2020-6-11t14:03:00 ",
            "2020/06/11 2:03 PM",
            "2020.06.11  2:03pm",
            "2020-06-11 2:03\u{202f}p.m.",
            "20200611T140300Z",
            "11 June 2020 14:03",
            "11-JUN-2020 14:03",
            "Thu, 11 Jun 2020 07:03:00 -0700",
            "June 11th, 2020 at 2:03 pm",
            "2020 jun 11 14:03 UTC",
            "2020-06-11T19:33:00+05:30",
            "2020-06-11T07:03-07",
            "2020-06-11T14-03-00.000Z.jpg",
            "2020-06-11T14-03-00.000Z",
            "/mnt/gate/2020-06-11/07/2020-06-11T07-03-00.000-0700_002.JPG",
        ] {
            assert_eq!(
                utc(text, "utc").as_deref(),
                Ok("2020-06-11T14:03:00.000Z"),
                "{text}"
            );
        }
    }

    #[test]
    fn edges_of_the_day() {
        for (text, zone, expected) in [
            ("2020-06-11 12am", "utc", "2020-06-11T00:00:00.000Z"),
            ("2020-06-11 12 PM", "utc", "2020-06-11T12:00:00.000Z"),
            ("2020-06-11 24:00", "utc", "2020-06-12T00:00:00.000Z"),
            (
                "2020-06-11 00:00:00.1231",
                "utc",
                "2020-06-11T00:00:00.124Z",
            ),
            ("25/12/2020", "-08:00", "2020-12-25T08:00:00.000Z"),
            (
                "2018-11-04",
                "America/Sao_Paulo",
                "2018-11-04T03:00:00.000Z",
            ),
            ("2020-11-01", "America/Havana", "2020-11-01T04:00:00.000Z"),
        ] {
            assert_eq!(utc(text, zone).as_deref(), Ok(expected), "{text}");
        }
    }

    #[test]
    fn refusals_say_what_to_type() {
        for (text, advice) in [
            ("06/11/2020", "2020-06-11 or 2020-11-06"),
            ("06/11/20", "year first"),
            (
                "2020-11-01 01:30",
                "2020-11-01T01:30:00.000-08:00 for the second",
            ),
            ("2020-03-08 02:30", "'2020-03-08 03:30'"),
            ("2020-02-30", "no such day"),
            ("2020-06-11 14:61", "no such time"),
            ("2020-06-11 14-03", "could be"),
            ("2020-06-11 13pm", "1 to 12"),
            ("11 ju 2020", "no month"),
            ("yesterday", "write it like"),
        ] {
            let message = utc(text, "America/Los_Angeles").unwrap_err();
            assert!(message.contains(advice), "{text}: {message}");
        }
    }
}
