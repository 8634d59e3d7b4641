//! One directory as it was last read, and when to read it again.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::dir::{Bounds, Dir, DirContents};
use crate::disk::FileStat;

/// An mtime can hide a second change for this long: FAT counts in two seconds.
const MTIME_GRAIN: Duration = Duration::from_secs(3);

/// Each directory is also read again after this many times the time that reading it and those like it takes, whatever its
/// times say.
const REREAD_AFTER: u32 = 300;

/// Where a directory's times cannot be relied on, as on object stores, it is read again this often. It
/// may take up a quarter of the time at most, or a slow store would do nothing else.
const REREAD_EVERY: Duration = Duration::from_secs(1);
const REREAD_SHARE: u32 = 4;

/// The `f_type` of filesystems that always move a directory's times when its entries change: ext2 to
/// ext4, XFS, Btrfs, F2FS, ZFS, tmpfs, overlayfs, NFS.
const KEEPS_TIMES: [u32; 8] = [
    0xEF53,
    0x5846_5342,
    0x9123_683E,
    0xF2F5_2010,
    0x2FC1_2FC1,
    0x0102_1994,
    0x794C_7630,
    0x6969,
];

#[derive(Clone)]
pub struct Reading {
    pub contents: Arc<DirContents>,
    pub stat: FileStat,
    timing: Timing,
    /// Whether it has come or changed since the camera was first read.
    pub is_active: bool,
}

/// What decides when a directory is read again although its stat is the same.
#[derive(Clone, Copy)]
struct Timing {
    /// When its stat was first seen.
    first_seen: Instant,
    read: Instant,
    took: Duration,
    /// Whether its filesystem is known to move its times.
    keeps_times: bool,
    /// Whether its stat was old when it was first seen, if its clock is right.
    looks_settled: bool,
}

impl Reading {
    pub fn took(&self) -> Duration {
        self.timing.took
    }

    pub fn first(dir: &Arc<Dir>, bounds: &Bounds, is_active: bool) -> io::Result<Self> {
        let stat = FileStat::of_path(&dir.real)?;
        let keeps_times = match rustix::fs::statfs(&dir.real) {
            Ok(filesystem) => KEEPS_TIMES.contains(&(filesystem.f_type as u32)),
            Err(_) => false,
        };
        let read = Instant::now();
        let contents = Arc::new(dir.read(bounds)?);
        let timing = Timing {
            first_seen: read,
            read,
            took: read.elapsed(),
            keeps_times,
            looks_settled: !stat.changed.is_recent() && !stat.is_recent(),
        };
        Ok(Self {
            contents,
            stat,
            timing,
            is_active,
        })
    }

    /// The directory as it is now. It is read again only if its stat has changed or [`Timing::is_due`].
    pub fn again(&self, dir: &Arc<Dir>, bounds: &Bounds, cost: Duration) -> io::Result<Self> {
        let stat = FileStat::of_path(&dir.real)?;
        let is_same = stat.is_same_state(&self.stat);
        let now = Instant::now();
        let mut reading = self.clone();
        // A folder's times do not move when one of its entries can be read again.
        let mut timing = self.timing;
        timing.keeps_times &= !self
            .contents
            .skipped
            .iter()
            .any(|loss| loss.kind.may_come_back());
        if is_same && !timing.is_due(now, cost) {
            return Ok(reading);
        }
        let contents = dir.read(bounds)?;
        reading.stat = stat;
        reading.timing.read = now;
        reading.timing.took = now.elapsed();
        if !is_same {
            reading.timing.first_seen = now;
            reading.timing.looks_settled = false;
        }
        if contents != *self.contents {
            reading.contents = Arc::new(contents);
            reading.is_active = true;
        }
        Ok(reading)
    }
}

impl Timing {
    /// `cost` is the time that reading the directory, and those like it, takes.
    fn is_due(&self, now: Instant, cost: Duration) -> bool {
        if self.read <= self.first_seen + MTIME_GRAIN {
            return !self.looks_settled || now - self.read >= REREAD_EVERY;
        }
        let mut rest = cost * REREAD_AFTER;
        if !self.keeps_times {
            rest = rest.min(REREAD_EVERY.max(cost * REREAD_SHARE));
        }
        now - self.read >= rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: Duration = Duration::from_millis(1);

    /// A reading that took 100 ms, made when the directory's stat was `stat_age` old.
    fn timing(stat_age: Duration, keeps_times: bool) -> Timing {
        let first_seen = Instant::now();
        Timing {
            first_seen,
            read: first_seen + stat_age,
            took: 100 * MS,
            keeps_times,
            looks_settled: false,
        }
    }

    #[track_caller]
    fn assert_rests(timing: Timing, cost: Duration, rest: Duration) {
        assert!(!timing.is_due(timing.read + rest - MS, cost));
        assert!(timing.is_due(timing.read + rest, cost));
    }

    #[test]
    fn a_reading_is_not_trusted_while_the_mtime_can_hide_a_change() {
        let timing = timing(2000 * MS, true);
        assert!(timing.is_due(timing.read, MS));
    }

    #[test]
    fn an_old_stamp_is_doubted_less_often() {
        let timing = Timing {
            looks_settled: true,
            ..timing(2000 * MS, true)
        };
        assert_rests(timing, MS, 1000 * MS);
    }

    #[test]
    fn a_directory_with_reliable_times_is_read_rarely() {
        assert_rests(timing(4000 * MS, true), 100 * MS, 30_000 * MS);
    }

    #[test]
    fn another_is_read_each_second_unless_that_costs_too_much() {
        let timing = timing(4000 * MS, false);
        assert_rests(timing, 100 * MS, 1000 * MS);
        assert_rests(timing, 2000 * MS, 8000 * MS);
        assert_rests(timing, 60_000 * MS, 240_000 * MS);
    }
}
