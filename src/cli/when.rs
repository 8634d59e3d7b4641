//! Times as people type them, for `--from` and `--to`.

use std::sync::LazyLock;

use jiff::civil::Date;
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

/// The ways to write a time of day. A `-` joins its parts only if all three are there, as in a
/// frame's name, because `14-07` could end in an offset.
const CLOCKS: [&str; 3] = [
    r"(?<h>\d\d)-(?<min>\d\d)-(?<s>\d\d)(?:[.,](?<f>\d+))?",
    concat!(
        r"(?<h>\d\d?)(?:[:.](?<min>\d\d)(?::(?<s>\d\d)(?:[.,](?<f>\d+))?)?)?",
        r" ?(?:(?<half>[ap])\.?m\.?)?"
    ),
    r"(?<h>\d\d)(?<min>\d\d)(?:(?<s>\d\d)(?:[.,](?<f>\d+))?)?",
];

static FORMS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let weekday = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?";
    let zone = r"(?: ?(?<utc>z|utc|gmt)? ?(?<offset>[-+][\d:]+)?)";
    let mut forms = Vec::new();
    for date in DATES {
        for clock in CLOCKS {
            let time = format!(r"(?:(?:t|_|,? (?:at )?){clock}{zone})?");
            let form = format!(r"^{weekday}{date}{time}(?:_\d+)?(?:\.jpg)?$");
            if let Ok(form) = Regex::new(&form) {
                forms.push(form);
            }
        }
    }
    forms
});

const HELP: &str = "write it like 2020-06-11, '2020-06-11 14:03' or 2020-06-11T14:03:27-07:00";

pub fn parse(text: &str, zone: &Zone) -> Result<Bound, String> {
    let text = normalise(text);
    let Some(found) = FORMS.iter().find_map(|form| form.captures(&text)) else {
        return Err(format!("this is no date or time; {HELP}"));
    };
    let midnight = Local::of(date(&found)?.into());
    let local = Local(midnight.0 + clock(&found)?);
    if let Some(zone_offset) = zone_offset(&found)? {
        return Ok(Bound::Instant(zone_offset.time(local)));
    }
    match zone {
        Zone::Utc => Ok(Bound::Instant(Time(local.0))),
        Zone::Recorded => Ok(Bound::Local(local)),
        Zone::Named(named) => {
            let ambiguity = named.to_ambiguous_timestamp(local.civil()).offset();
            let has_clock = found.name("h").is_some();
            resolve(local, has_clock, ambiguity, zone).map(Bound::Instant)
        }
    }
}

/// In lower case and with single spaces. Of a frame's path only the name is left.
fn normalise(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().collect();
    let text = words.join(" ").to_lowercase();
    if text.ends_with(".jpg")
        && let Some((_, name)) = text.rsplit_once(['/', '\\'])
    {
        return name.to_owned();
    }
    text
}

fn number(found: &Captures<'_>, name: &str) -> Option<i16> {
    found.name(name)?.as_str().parse().ok()
}

/// The offset that is written behind the time, if any.
fn zone_offset(found: &Captures<'_>) -> Result<Option<ZoneOffset>, String> {
    let Some(text) = found.name("offset") else {
        return Ok(found.name("utc").map(|_| ZoneOffset(0)));
    };
    let zone_offset = text.as_str().parse()?;
    // `14-03` is more likely 14:03 than 14:00 at three hours west.
    let is_bare_hour = found.name("min").is_none() && found.name("half").is_none();
    if is_bare_hour && text.len() == 3 {
        return Err(format!(
            "this could be a time or an hour with an offset; {HELP}"
        ));
    }
    Ok(Some(zone_offset))
}

fn date(found: &Captures<'_>) -> Result<Date, String> {
    let year = number(found, "y").unwrap_or_default();
    if let Some(a) = number(found, "a")
        && let Some(b) = number(found, "b")
    {
        if found["y"].len() < 4 {
            return Err(format!(
                "this could be read in several ways, so put the whole year first; {HELP}"
            ));
        }
        return date_in_either_order(year, a as i8, b as i8);
    }
    let Some(month) = month(&found["m"]) else {
        return Err(format!("{:?} is no month; {HELP}", &found["m"]));
    };
    let day = number(found, "d").unwrap_or_default();
    match Date::new(year, month, day as i8) {
        Ok(date) if date < jiff::civil::date(9999, 12, 30) => Ok(date),
        _ => Err(format!("there is no such day; {HELP}")),
    }
}

/// One of `a` and `b` is the month, and the other the day.
fn date_in_either_order(year: i16, a: i8, b: i8) -> Result<Date, String> {
    match (Date::new(year, a, b), Date::new(year, b, a)) {
        (Ok(one), Ok(other)) if one != other => Err(format!(
            "this is ambiguous: the month could be first or the day; write {one} or {other}"
        )),
        (Ok(date), _) | (_, Ok(date)) => Ok(date),
        _ => Err(format!("there is no such day; {HELP}")),
    }
}

/// A number, or at least three letters of a name.
fn month(text: &str) -> Option<i8> {
    if let Ok(number) = text.parse() {
        return Some(number);
    }
    if text.len() < 3 {
        return None;
    }
    let place = MONTHS.iter().position(|name| name.starts_with(text))?;
    Some(place as i8 + 1)
}

/// Milliseconds since midnight.
fn clock(found: &Captures<'_>) -> Result<i64, String> {
    let part = |name| i64::from(number(found, name).unwrap_or(0));
    let mut hour = part("h");
    let minute = part("min");
    let second = part("s");
    if let Some(half) = found.name("half") {
        if !(1..=12).contains(&hour) {
            return Err("with am or pm the hour is 1 to 12".into());
        }
        hour %= 12;
        if half.as_str() == "p" {
            hour += 12;
        }
    }
    let mut millis = hour * HOUR + minute * MINUTE + second * SECOND;
    if let Some(digits) = found.name("f") {
        millis += fraction(digits.as_str());
    }
    if minute > 59 || second > 60 || millis > DAY + SECOND {
        return Err(format!("there is no such time of day; {HELP}"));
    }
    Ok(millis)
}

/// The decimals of a second in milliseconds, rounded up, which keeps both ends of a range exact.
fn fraction(digits: &str) -> i64 {
    let padded = format!("{digits:0<3}");
    let (millis, finer) = padded.split_at(3);
    let rounds_up = finer.bytes().any(|digit| digit != b'0');
    millis.parse().unwrap_or(0) + i64::from(rounds_up)
}

/// A date alone means the start of that day, whatever the clocks did at midnight.
fn resolve(
    local: Local,
    has_clock: bool,
    ambiguity: AmbiguousOffset,
    zone: &Zone,
) -> Result<Time, String> {
    let at = |offset: jiff::tz::Offset| {
        let zone_offset = ZoneOffset(offset.seconds());
        Moment {
            time: zone_offset.time(local),
            zone_offset,
        }
    };
    let shown = |local: Local| local.civil().strftime("%Y-%m-%d %H:%M").to_string();
    match ambiguity {
        AmbiguousOffset::Unambiguous { offset } => Ok(at(offset).time),
        AmbiguousOffset::Fold { before, .. } | AmbiguousOffset::Gap { before, .. }
            if !has_clock =>
        {
            Ok(at(before).time)
        }
        AmbiguousOffset::Fold { before, after } => Err(format!(
            "{} occurs twice in {zone}, as the clocks go back; \
             write {} for the first or {} for the second",
            shown(local),
            at(before).rfc3339(zone),
            at(after).rfc3339(zone)
        )),
        AmbiguousOffset::Gap { before, after } => Err(format!(
            "{} never occurs in {zone}, as the clocks go forward; \
             write '{}', or add an offset as in {}",
            shown(local),
            shown(ZoneOffset(after.seconds()).local(at(before).time)),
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
            zone_offset: ZoneOffset(0),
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
