//! A place in a file.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

use serde::{Deserialize, Serialize};

/// The largest `.sdj`: 1 TiB.
pub const MAX_FILE: u64 = 1 << 40;

/// Bytes from the start of a file. Adding a length saturates, since lengths come from damaged files.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct FileOffset(pub u64);

impl FileOffset {
    pub const START: Self = Self(0);
    pub const MAX: Self = Self(u64::MAX);

    /// `None` if that lies before the start.
    pub fn back(self, len: u64) -> Option<Self> {
        self.0.checked_sub(len).map(Self)
    }
}

impl Add<u64> for FileOffset {
    type Output = Self;

    fn add(self, len: u64) -> Self {
        Self(self.0.saturating_add(len))
    }
}

impl AddAssign<u64> for FileOffset {
    fn add_assign(&mut self, len: u64) {
        *self = *self + len;
    }
}

impl Sub for FileOffset {
    type Output = u64;

    /// The bytes from `earlier` on; none if it is not earlier.
    fn sub(self, earlier: Self) -> u64 {
        self.0.saturating_sub(earlier.0)
    }
}

impl fmt::Display for FileOffset {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
