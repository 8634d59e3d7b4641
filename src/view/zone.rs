//! Time zones, as the offsets that they give to instants.

use std::fmt;
use std::ops::Range;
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
        let (sign, all) = (if self.0 < 0 { '-' } else { '+' }, self.0.abs());
        let seconds = if all % 60 == 0 {
            String::new()
        } else {
            format!("{separator}{:02}", all % 60)
        };
        format!(
            "{sign}{:02}{separator}{:02}{seconds}",
            all / 3600,
            all / 60 % 60
        )
    }
}

impl FromStr for ZoneOffset {
    type Err = String;

    /// `+05:30`, `+0530`, `-08`, `-8`, `-004430`.
    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let (sign, rest) = text.split_at_checked(1)?;
            let sign = [("+", 1), ("-", -1)]
                .into_iter()
                .find(|(mark, _)| *mark == sign)?
                .1;
            let digits = rest.replace(':', "");
            let digits = if digits.len() % 2 == 1 {
                format!("0{digits}")
            } else {
                digits
            };
            let well_formed = (2..=6).contains(&digits.len())
                && digits.bytes().all(|byte| byte.is_ascii_digit())
                && rest.split(':').skip(1).all(|part| part.len() == 2);
            let part = |at: usize| {
                digits
                    .get(at..at + 2)
                    .map_or(Some(0), |part| part.parse::<i32>().ok())
            };
            let (hours, minutes, seconds) = (part(0).filter(|_| well_formed)?, part(2)?, part(4)?);
            (hours < 24 && minutes < 60 && seconds < 60)
                .then_some(Self(sign * (hours * 3600 + minutes * 60 + seconds)))
        };
        parse().ok_or_else(|| format!("{text:?} is no offset; write it like +05:30 or -08:00"))
    }
}

impl Local {
    pub fn civil(self) -> DateTime {
        tz::Offset::UTC.to_datetime(timestamp(Time(self.0)))
    }

    pub fn of(civil: DateTime) -> Self {
        Self(
            civil
                .duration_since(jiff::civil::date(1970, 1, 1).into())
                .as_nanos()
                .div_euclid(1_000_000) as i64,
        )
    }

    /// The start of the stretch of `length` that this falls into.
    pub fn floor(self, length: i64) -> Self {
        Self(self.0 - self.0.rem_euclid(length))
    }
}

fn timestamp(time: Time) -> Timestamp {
    Timestamp::from_millisecond(time.0).unwrap_or(if time.0 < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    })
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
        match self {
            Self::Utc => ZoneOffset(0),
            Self::Named(zone) => ZoneOffset(zone.to_offset(timestamp(time)).seconds()),
            Self::Recorded => recorded(recording),
        }
    }

    /// Whether times at `offset` are marked `Z`.
    pub fn is_utc(&self, offset: ZoneOffset) -> bool {
        !matches!(self, Self::Named(_)) && offset.0 == 0
    }

    /// Cuts `times` where the offset changes. `None` for recorded zones, which go by recording.
    pub fn stretches(&self, times: Range<Time>) -> Option<Vec<(Range<Time>, ZoneOffset)>> {
        let zone = match self {
            Self::Utc => return Some(vec![(times, ZoneOffset(0))]),
            Self::Named(zone) => zone,
            Self::Recorded => return None,
        };
        let mut stretches = vec![(
            times.clone(),
            ZoneOffset(zone.to_offset(timestamp(times.start)).seconds()),
        )];
        for change in zone.following(timestamp(times.start)) {
            let (at, offset) = (
                Time(change.timestamp().as_millisecond()),
                ZoneOffset(change.offset().seconds()),
            );
            if at >= times.end {
                break;
            }
            if let Some((last, _)) = stretches.last_mut().filter(|(_, before)| *before != offset) {
                last.end = at;
                stretches.push((at..times.end, offset));
            }
        }
        Some(stretches)
    }
}

fn recorded(recording: &Recording) -> ZoneOffset {
    let zone = recording.ends.first.header.zone;
    ZoneOffset(zone.minutes_east().map_or_else(
        || {
            let cause = format!(
                "the recorded zone ({} minutes west, dstflag {}) is implausible",
                zone.minutes_west, zone.dst
            );
            Problem::new(
                &recording.path(),
                cause,
                "its frames are shown in UTC; name a zone with --tz",
            )
            .warn();
            0
        },
        |minutes| minutes * 60,
    ))
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let zone = match text.to_ascii_lowercase().as_str() {
            "utc" | "z" => return Ok(Self::Utc),
            "recorded" => return Ok(Self::Recorded),
            "local" => TimeZone::try_system().map_err(|_| "this machine's zone is unknown; name one, like Europe/Paris")?,
            _ if text.starts_with(['+', '-']) => {
                TimeZone::fixed(tz::Offset::from_seconds(text.parse::<ZoneOffset>()?.0).map_err(|error| error.to_string())?)
            }
            _ => TimeZone::get(text).ok().filter(|zone| !zone.is_unknown()).ok_or(
                "no such zone; give utc, local, recorded, an offset like +05:30, or a name like America/Los_Angeles",
            )?,
        };
        let epoch = Timestamp::UNIX_EPOCH;
        let always_utc = zone.to_offset(epoch).is_zero() && zone.following(epoch).next().is_none();
        Ok(if always_utc {
            Self::Utc
        } else {
            Self::Named(zone)
        })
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
