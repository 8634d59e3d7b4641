//! Time zones, as the offsets that they give to instants.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{self, TimeZone};

use crate::format::{HOUR, SECOND, Time};
use crate::recording::Recording;
use crate::support::problem::Problem;

/// No offset is larger than this.
pub const MAX_ZONE_OFFSET: i64 = 26 * HOUR;

/// Seconds east of UTC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ZoneOffset(pub i32);

/// A reading of a wall clock: milliseconds since it showed 1970-01-01 00:00.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Local(pub i64);

impl ZoneOffset {
    pub fn local(self, time: Time) -> Local {
        Local(time.0 + i64::from(self.0) * SECOND)
    }

    pub fn time(self, local: Local) -> Time {
        Time(local.0 - i64::from(self.0) * SECOND)
    }

    /// `-0700` with an empty `separator`. Seconds follow where a zone had them.
    pub fn text(self, separator: &str) -> String {
        let sign = if self.0 < 0 { '-' } else { '+' };
        let hours = self.0.abs() / 3600;
        let minutes = self.0.abs() / 60 % 60;
        match self.0.abs() % 60 {
            0 => format!("{sign}{hours:02}{separator}{minutes:02}"),
            seconds => format!("{sign}{hours:02}{separator}{minutes:02}{separator}{seconds:02}"),
        }
    }

    /// The offset that `zone` has at `time`.
    pub fn in_zone(zone: &TimeZone, time: Time) -> Self {
        Self(zone.to_offset(timestamp(time)).seconds())
    }

    fn parse(text: &str) -> Option<Self> {
        let (sign, rest) = match text.split_at_checked(1)? {
            ("+", rest) => (1, rest),
            ("-", rest) => (-1, rest),
            _ => return None,
        };
        let mut digits = rest.replace(':', "");
        if digits.len() % 2 == 1 {
            digits.insert(0, '0');
        }
        let is_well_formed = (2..=6).contains(&digits.len())
            && digits.bytes().all(|byte| byte.is_ascii_digit())
            && rest.split(':').skip(1).all(|part| part.len() == 2);
        if !is_well_formed {
            return None;
        }
        let two_digits = |at: usize| digits.get(at..at + 2).unwrap_or("0").parse::<i32>().ok();
        let hours = two_digits(0)?;
        let minutes = two_digits(2)?;
        let seconds = two_digits(4)?;
        if hours >= 24 || minutes >= 60 || seconds >= 60 {
            return None;
        }
        Some(Self(sign * (hours * 3600 + minutes * 60 + seconds)))
    }
}

impl FromStr for ZoneOffset {
    type Err = String;

    /// `+05:30`, `+0530`, `-08`, `-8`, `-004430`.
    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text)
            .ok_or_else(|| format!("{text:?} is no offset; write it like +05:30 or -08:00"))
    }
}

impl Local {
    pub fn civil(self) -> DateTime {
        tz::Offset::UTC.to_datetime(timestamp(Time(self.0)))
    }

    pub fn of(civil: DateTime) -> Self {
        let since_1970 = civil.duration_since(jiff::civil::date(1970, 1, 1).into());
        Self(since_1970.as_nanos().div_euclid(1_000_000) as i64)
    }

    /// The start of the stretch of `length` that this falls into.
    pub fn floor(self, length: i64) -> Self {
        Self(self.0 - self.0.rem_euclid(length))
    }
}

pub fn timestamp(time: Time) -> Timestamp {
    match Timestamp::from_millisecond(time.0) {
        Ok(timestamp) => timestamp,
        Err(_) if time.0 < 0 => Timestamp::MIN,
        Err(_) => Timestamp::MAX,
    }
}

#[derive(Clone, Debug)]
pub enum Zone {
    Utc,
    Named(TimeZone),
    /// Each recording has the fixed offset of its first header.
    Recorded,
}

impl Zone {
    pub fn offset(&self, time: Time, recording: &Recording) -> ZoneOffset {
        self.offset_near(time, Some(recording))
    }

    /// Without a recording, the recorded zone is taken to be UTC.
    pub fn offset_near(&self, time: Time, recording: Option<&Recording>) -> ZoneOffset {
        match (self, recording) {
            (Self::Named(zone), _) => ZoneOffset::in_zone(zone, time),
            (Self::Recorded, Some(recording)) => recorded(recording),
            _ => ZoneOffset(0),
        }
    }

    /// Its name in the form that `--tz` takes.
    pub fn as_typed(&self) -> String {
        match self {
            Self::Recorded => "recorded".to_owned(),
            Self::Named(zone) if zone.iana_name().is_none() && zone.to_fixed_offset().is_err() => {
                "local".to_owned()
            }
            _ => self.to_string(),
        }
    }

    /// Whether times at `zone_offset` are marked `Z`.
    pub fn is_utc(&self, zone_offset: ZoneOffset) -> bool {
        !matches!(self, Self::Named(_)) && zone_offset.0 == 0
    }
}

fn recorded(recording: &Recording) -> ZoneOffset {
    let zone = recording.ends.first.header.zone;
    if let Some(minutes) = zone.minutes_east() {
        return ZoneOffset(minutes * 60);
    }
    let cause = format!(
        "the recorded zone ({} minutes west, dstflag {}) is implausible",
        zone.minutes_west, zone.dst
    );
    let advice = "its frames are shown in UTC; name a zone with --tz";
    Problem::new(&recording.path(), cause, advice).warn();
    ZoneOffset(0)
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const NO_LOCAL: &str = "this machine's zone is unknown; name one, like Europe/Paris";
        const NO_SUCH: &str = "no such zone; give utc, local, recorded, an offset like +05:30, \
                               or a name like America/Los_Angeles";
        let lower = text.to_ascii_lowercase();
        // `UTC+2` is two hours east, as people mean it, and not west as in POSIX.
        let offset = lower.strip_prefix("utc").or(lower.strip_prefix("gmt"));
        let offset = offset.unwrap_or(text).trim_start();
        let zone = match lower.as_str() {
            "utc" | "z" => return Ok(Self::Utc),
            "recorded" => return Ok(Self::Recorded),
            "local" => TimeZone::try_system().map_err(|_| NO_LOCAL)?,
            _ if offset.starts_with(['+', '-']) => {
                let ZoneOffset(seconds) = offset.parse()?;
                let fixed = tz::Offset::from_seconds(seconds).map_err(|error| error.to_string())?;
                TimeZone::fixed(fixed)
            }
            _ => match TimeZone::get(text) {
                Ok(zone) if !zone.is_unknown() => zone,
                _ => return Err(NO_SUCH.into()),
            },
        };
        let epoch = Timestamp::UNIX_EPOCH;
        if zone.to_offset(epoch).is_zero() && zone.following(epoch).next().is_none() {
            return Ok(Self::Utc);
        }
        Ok(Self::Named(zone))
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Utc => out.write_str("UTC"),
            Self::Recorded => out.write_str("the recorded zone"),
            Self::Named(zone) => match (zone.iana_name(), zone.to_fixed_offset()) {
                (Some(name), _) => out.write_str(name),
                (None, Ok(offset)) => write!(out, "UTC{}", ZoneOffset(offset.seconds()).text(":")),
                (None, Err(_)) => out.write_str("local time"),
            },
        }
    }
}
