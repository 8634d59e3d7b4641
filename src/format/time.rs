//! Instants as the recorder stamps them.

use std::fmt;
use std::ops::{Add, Range, Sub};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

pub const SECOND: i64 = 1000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// Milliseconds since 1970, UTC.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(pub i64);

impl Time {
    /// The times that a frame can have: from 1970 to 9999-12-25, which leaves every zone, and the
    /// end of every folder, a four-digit year.
    pub const VALID: Range<Self> = Self(0)..Self(253_401_696_000 * SECOND);

    /// `None` for a time that no calendar can show.
    pub fn from_parts(seconds: u64, millis: u16) -> Option<Self> {
        let valid = seconds < (Self::VALID.end.0 / SECOND) as u64 && millis < 1000;
        valid.then(|| Self(seconds as i64 * SECOND + i64::from(millis)))
    }

    /// The last millisecond within `times`, whose own end lies just behind it.
    pub fn last_of(times: &Range<Self>) -> Self {
        times.end - 1
    }

    pub fn seconds(self) -> i64 {
        self.0.div_euclid(SECOND)
    }

    pub fn millis(self) -> u16 {
        self.0.rem_euclid(SECOND) as u16
    }

    pub fn hour(self) -> Hour {
        Hour(self.0.div_euclid(HOUR))
    }
}

/// As RFC 3339 in UTC, for messages about what a file holds.
impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match jiff::Timestamp::from_millisecond(self.0) {
            Ok(timestamp) => write!(out, "{timestamp:.3}"),
            Err(_) => write!(out, "{} ms", self.0),
        }
    }
}

impl Add<i64> for Time {
    type Output = Self;

    fn add(self, millis: i64) -> Self {
        Self(self.0 + millis)
    }
}

impl Sub<i64> for Time {
    type Output = Self;

    fn sub(self, millis: i64) -> Self {
        Self(self.0 - millis)
    }
}

impl Sub for Time {
    type Output = i64;

    fn sub(self, earlier: Self) -> i64 {
        self.0 - earlier.0
    }
}

impl From<Time> for SystemTime {
    fn from(time: Time) -> Self {
        Self::UNIX_EPOCH + Duration::from_millis(time.0.max(0) as u64)
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        Self(
            time.duration_since(SystemTime::UNIX_EPOCH)
                .unwrap_or_default()
                .as_millis() as i64,
        )
    }
}

/// An hour of UTC, counted from 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hour(pub i64);

impl Hour {
    pub fn times(self) -> Range<Time> {
        Time(self.0 * HOUR)..Time((self.0 + 1) * HOUR)
    }
}
