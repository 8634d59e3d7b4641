//! What the scripts for the archive, a camera and a day hold. `page/data.js` has the same types.
//!
//! An export keeps them, and a later one adds its own selection with [`Merge`].

use std::ffi::OsString;
use std::fmt::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::blanks::Blanks;
use crate::format::{DAY, Hour, Time};
use crate::view::{Footage, Zone, cut_at_changes};

/// The page knows a zone's changes up to about 2100. A frame's own time is right beyond that too.
const LAST_CHANGE: Time = Time(130 * 366 * DAY);

pub trait Merge {
    /// Adds what only `earlier` has.
    fn merge(&mut self, earlier: Self);
}

#[derive(Serialize, Deserialize)]
pub struct Cameras {
    /// The options that give a frame its path, time and cells.
    pub naming: String,
    pub zone: ZoneTable,
    /// The clock offset in words.
    pub clock: Option<String>,
    pub command: ExportCommand,
    /// The longest pause within an event, for the page to join them across hours.
    #[serde(default)]
    pub event_pause: i64,
    pub cameras: Vec<CameraEntry>,
}

/// The words of an `sdjfs export` with this view, quoted for a shell.
#[derive(Clone, Serialize, Deserialize)]
pub struct ExportCommand {
    pub archive: String,
    /// All but `--from`, `--to` and `--camera`.
    pub options: Vec<String>,
    /// Whether the view was made without `--camera`.
    #[serde(default)]
    pub has_all_cameras: bool,
    /// The view's `--from` and `--to`, where those are instants.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<i64>,
}

#[derive(Serialize, Deserialize)]
pub struct CameraEntry {
    /// Its folder, as a relative URL.
    pub path: String,
    pub title: String,
    /// The folder with its data.
    pub key: String,
}

/// The browser's own table of zones may differ from ours, and lacks some that we take.
#[derive(Serialize, Deserialize)]
pub struct ZoneTable {
    name: String,
    /// Empty if each recording has its own offset.
    changes: Vec<ZoneChange>,
}

/// From this time on, the zone is so many seconds east of UTC.
#[derive(Serialize, Deserialize)]
struct ZoneChange(i64, i32);

/// The numbers of the days that have footage, in order.
#[derive(Default, Serialize, Deserialize)]
pub struct Days(pub Vec<i64>);

/// What a camera has lost that no script of an hour tells of: files and folders that gave no frame at all, and in an
/// export also hours without a frame.
#[derive(Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Missing {
    /// Their times count from 1970.
    #[serde(flatten)]
    pub(super) blanks: Blanks,
    /// How many files are of unknown time, and how many of those are merely unreadable.
    pub undated: u64,
    #[serde(default)]
    pub undated_unreadable: u64,
}

/// The hours of a day that have footage, in order.
#[derive(Default, Serialize, Deserialize)]
pub struct Hours(pub Vec<HourExtent>);

/// The first and last frame of an hour, as far as the ends of its recordings tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct HourExtent {
    pub first: i64,
    pub last: i64,
}

impl HourExtent {
    pub fn hour(self) -> Hour {
        Time(self.first).hour()
    }
}

impl ZoneTable {
    pub fn of(zone: &Zone) -> Self {
        let mut changes = Vec::new();
        match zone {
            Zone::Utc => changes.push(ZoneChange(0, 0)),
            Zone::Named(named) => {
                for window in cut_at_changes(Time(0)..LAST_CHANGE, named) {
                    changes.push(ZoneChange(window.times.start.0, window.zone_offset.0));
                }
            }
            Zone::Recorded => {}
        }
        let name = zone.to_string();
        Self { name, changes }
    }
}

impl Cameras {
    pub fn sort(&mut self) {
        self.cameras
            .sort_by(|a, b| (&a.title, &a.key).cmp(&(&b.title, &b.key)));
    }
}

impl Missing {
    /// Adds what an export of `footage` has found to be missing.
    pub fn add(&mut self, found: Self, footage: &Footage) {
        let lost = |missing: &Self| missing.undated.saturating_sub(missing.undated_unreadable);
        let lost = lost(self).max(lost(&found));
        // A file that an earlier export could not read may not count for this selection, and still be unreadable.
        let still_unreadable = self
            .undated_unreadable
            .min(footage.undated_unreadable_files());
        self.undated_unreadable = found.undated_unreadable.max(still_unreadable);
        self.undated = lost + self.undated_unreadable;
        self.blanks.extend(found.blanks);
        self.blanks.sort();
    }
}

impl Merge for Hours {
    fn merge(&mut self, earlier: Self) {
        self.0.extend(earlier.0);
        self.0.sort_by_key(|extent| extent.first);
        self.0.dedup_by(|later, kept| {
            let is_same_hour = later.hour() == kept.hour();
            if is_same_hour {
                kept.last = kept.last.max(later.last);
            }
            is_same_hour
        });
    }
}

/// A path in the tree as a relative URL, in which every byte is data.
pub fn url_of(path: &Path) -> String {
    let mut url = String::new();
    for &byte in path.as_os_str().as_bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._".contains(&byte) {
            url.push(byte.into());
        } else {
            _ = write!(url, "%{byte:02X}");
        }
    }
    url
}

/// The reverse of [`url_of`].
pub fn path_of(url: &str) -> PathBuf {
    let mut pieces = url.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2).unwrap_or(("", piece));
        bytes.extend(u8::from_str_radix(digits, 16));
        bytes.extend(rest.bytes());
    }
    OsString::from_vec(bytes).into()
}

#[cfg(test)]
mod tests {
    use std::ffi::OsStr;

    use super::*;
    use crate::format::HOUR;

    #[test]
    fn a_url_keeps_only_the_slashes_between_folders() {
        let name = OsStr::from_bytes(b"a:b/c#?%\\ \xE9/01+0100");
        assert_eq!(
            url_of(Path::new(name)),
            "a%3Ab/c%23%3F%25%5C%20%E9/01%2B0100"
        );
        assert_eq!(path_of(&url_of(Path::new(name))), name);
    }

    #[test]
    fn merged_hours_cover_both_extents() {
        let extent = |first, last| HourExtent { first, last };
        let mut hours = Hours(vec![extent(50, 60), extent(2 * HOUR, 2 * HOUR)]);
        hours.merge(Hours(vec![extent(10, 20), extent(HOUR, HOUR + 5)]));
        assert_eq!(
            hours.0,
            [
                extent(10, 60),
                extent(HOUR, HOUR + 5),
                extent(2 * HOUR, 2 * HOUR)
            ]
        );
    }
}
