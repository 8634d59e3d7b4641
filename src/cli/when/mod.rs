//! Times as people type them, for `--from` and `--to`.

mod abbreviation;
mod relative;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::AmbiguousOffset;
use regex_lite::{Captures, Regex};

use crate::format::{DAY, HOUR, MINUTE, SECOND, Time};
use crate::support::text::MONTH_NAMES;
use crate::view::{Bound, Local, Moment, Zone, ZoneOffset};

/// The ways to write a date. `a` and `b` are a month and a day in unknown order.
const DATES: [&str; 7] = [
    r"(?<y>\d{4})[-/._:](?<m>\d\d?)[-/._:](?<d>\d\d?)",
    r"(?<near>today|yesterday|tomorrow)",
    r"(?<y>\d{4})(?<m>\d\d)(?<d>\d\d)",
    r"(?<y>\d{4})[-/ ](?<m>[a-z]+)[-/ ](?<d>\d\d?)",
    r"(?<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]*(?<m>[a-z]+)\.?[-/, ]*(?<y>\d{4})",
    r"(?<m>[a-z]+)\.?[-/ ]*(?<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?<y>\d{4})",
    r"(?<a>\d\d?)[-/.](?<b>\d\d?)[-/.](?<y>\d{4}|\d\d)",
];

/// The ways to write a month, which means its first day.
const MONTHS: [&str; 2] = [
    r"^(?<y>\d{4})[-/](?<m>\d\d?)$",
    r"^(?<m>[a-z]+)\.? (?<y>\d{4})$",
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
    let zone = r"(?: ?(?:(?<utc>z|utc|gmt)? ?(?<offset>[-+][\d:]+)?|(?<letters>[a-z]{3,5})))";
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
    forms.extend(MONTHS.iter().flat_map(|form| Regex::new(form)));
    forms
});

/// `date`, `ctime` and git put the year behind the time.
static YEAR_LAST: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let day = r"(?<day>(?:[a-z]+,? )?(?:[a-z]+ \d\d?|\d\d? [a-z]+))";
    let rest = r"(?<time>\d\d?:.*) (?<year>\d{4})(?<offset> [-+]\d{4})?";
    Regex::new(&format!("^{day} {rest}$")).ok()
});

/// The path of one of our folders, or of its video.
static FOLDER: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let day = r"(?<y>\d{4})-(?<m>\d\d)-(?<d>\d\d)";
    let time = r"[/\\](?<h>\d\d)(?<offset>[-+]\d{4,6})?(?:[/\\](?<min>\d\d))?";
    Regex::new(&format!(r"(?:^|[/\\]){day}(?:{time})?(?:\.mov|[/\\])?$")).ok()
});

const HELP: &str = "write it like 2020-06-11, '2020-06-11 14:03', 2020-06-11T14:03:27-07:00, \
                    yesterday or '2 hours ago'";

pub fn parse(text: &str, zone: &Zone, now: Timestamp) -> Result<Bound, String> {
    let text = normalise(text);
    if let Some(time) = relative::instant(&text, zone, now) {
        return Ok(Bound::Instant(time));
    }
    let folder = FOLDER.as_ref().and_then(|form| form.captures(&text));
    let is_folder = folder.is_some();
    let Some(found) = folder.or_else(|| FORMS.iter().find_map(|form| form.captures(&text))) else {
        return Err(format!("this is no date or time; {HELP}"));
    };
    let date = match found.name("near") {
        Some(word) => relative::day(word.as_str(), zone, now).ok_or(HELP)?,
        None => date(&found)?,
    };
    let local = Local(Local::of(date.into()).0 + clock(&found)?);
    let mut written = zone_offset(&found)?;
    if let Some(letters) = found.name("letters") {
        written = Some(abbreviation::offset(letters.as_str(), local, zone)?);
    }
    if let Some(zone_offset) = written {
        return Ok(Bound::Instant(zone_offset.time(local)));
    }
    match zone {
        Zone::Utc => Ok(Bound::Instant(Time(local.0))),
        Zone::Recorded => Ok(Bound::Local(local)),
        Zone::Named(named) => {
            let ambiguity = named.to_ambiguous_timestamp(local.civil()).offset();
            // Of an hour that occurs twice, the folder without an offset is the first.
            let has_clock = found.name("h").is_some() && !is_folder;
            resolve(local, has_clock, ambiguity, zone).map(Bound::Instant)
        }
    }
}

/// Whether `text` is the path of a folder or a video in the tree, and not just a date.
pub fn is_tree_path(text: &str) -> bool {
    let text = normalise(text);
    (text.contains(['/', '\\']) || text.ends_with(".mov"))
        && FOLDER.as_ref().is_some_and(|form| form.is_match(&text))
}

/// Milliseconds since midnight, from `22:00`, `10pm` or `24:00`.
pub fn time_of_day(text: &str) -> Option<i64> {
    let form = Regex::new(&format!("^{}$", CLOCKS[1])).ok()?;
    let millis = clock(&form.captures(&normalise(text))?).ok()?;
    (millis <= DAY).then_some(millis)
}

/// In lower case, with single spaces and with the year before the time. Of a frame's path only the name is left.
fn normalise(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().collect();
    let text = words.join(" ").to_lowercase();
    if text.ends_with(".jpg")
        && let Some((_, name)) = text.rsplit_once(['/', '\\'])
    {
        return name.to_owned();
    }
    match &*YEAR_LAST {
        Some(form) => form.replace(&text, "$day $year $time$offset").into_owned(),
        None => text,
    }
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
    let day = number(found, "d").unwrap_or(1);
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
    let place = MONTH_NAMES.iter().position(|name| name.starts_with(text))?;
    (text.len() >= 3).then_some(place as i8 + 1)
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
