//! The entries of a folder that holds folders, together with the loss that may keep a name out of them.
//!
//! The losses come from a [walk](super::Walk) that enters no folder. It reads nothing while all is well and goes by what
//! has been found so far, so it runs after the entries have been listed, on the timeline that they were listed from.

use std::ops::Range;
use std::sync::Arc;

use super::{Depth, Folder, Footage, Item, View, Zone};
use crate::archive::Camera;
use crate::format::Time;
use crate::recording::Loss;
use crate::support::problem::Result;
use crate::support::ranges::without;

pub struct Listing {
    /// The days, hours or minutes, in order. Days and hours that are known to hold unreadable footage are among them.
    pub folders: Vec<Folder>,
    pub cameras: Vec<Arc<Camera>>,
    /// The loss because of which a name may be missing. A loss within one of the entries is left to that entry's listing.
    pub incomplete: Option<Loss>,
}

impl View {
    pub fn list(self: &Arc<Self>, camera: &Arc<Camera>) -> Result<Listing> {
        let footage = self.footage(camera)?;
        let (folders, cameras) = (footage.listed_days()?, self.cameras(camera)?);
        Ok(Listing {
            incomplete: footage.failure_between(&folders),
            folders,
            cameras,
        })
    }
}

impl Folder {
    /// A folder that holds frames has no entries here, and is incomplete if any of its frames may be missing.
    pub fn list(&self) -> Result<Listing> {
        let folders = self.children()?;
        Ok(Listing {
            incomplete: self.footage_in_reach().failure_between(&folders),
            folders,
            cameras: Vec::new(),
        })
    }

    /// The loss because of which any frame in or below it may be missing.
    pub fn failure(&self) -> Option<Loss> {
        self.footage_in_reach().failure()
    }

    /// The same for a folder of frames, unless at least one of them can be listed.
    pub fn failure_if_empty(&self) -> Option<Loss> {
        let mut failure = None;
        for item in self.walk(Depth::Index) {
            match item {
                Item::Folder(_) => return None,
                Item::Loss(loss) if loss.kind.fails_folder() => _ = failure.get_or_insert(loss),
                _ => {}
            }
        }
        failure
    }
}

impl Footage {
    /// Whether anything in or near it has failed at all. This is much quicker than [`Self::failure`], and true whenever
    /// that finds something.
    pub fn may_have_failure(&self) -> bool {
        [self.timeline.clone(), self.camera.latest_timeline()]
            .iter()
            .any(|timeline| {
                timeline
                    .lost
                    .skipped
                    .near(&self.times)
                    .any(|loss| loss.kind.fails_folder())
                    || timeline
                        .around(&self.times)
                        .any(|span| span.recording.has_unread_parts())
            })
    }

    /// The first known loss that counts for it and leaves its folders incomplete.
    pub fn failure(&self) -> Option<Loss> {
        let mut losses = self
            .may_have_failure()
            .then(|| self.known_losses(Depth::Index))?;
        losses.find(|loss| loss.kind.fails_folder())
    }

    /// How many of its camera's files and folders are unreadable and of unknown time, whether or not they count for it.
    pub fn undated_unreadable_files(&self) -> u64 {
        let undated = self
            .timeline
            .lost
            .skipped
            .near(&Time::VALID)
            .take_while(|loss| loss.times.is_none());
        undated.filter(|loss| loss.kind.may_come_back()).count() as u64
    }

    /// Like [`Self::failure`], for its times outside the `listed` ones.
    pub fn failure_outside(&self, listed: Vec<Range<Time>>) -> Option<Loss> {
        let parts = self
            .may_have_failure()
            .then(|| without(&self.times, listed))?;
        parts.iter().find_map(|times| self.within(times).failure())
    }

    fn failure_between(&self, folders: &[Folder]) -> Option<Loss> {
        // A recording that cannot be read does not tell its zone, and so not its folder either.
        if matches!(self.view.options.zone, Zone::Recorded) {
            return self.failure();
        }
        let listed = || {
            folders
                .iter()
                .map(|folder| folder.footage().times)
                .collect()
        };
        self.may_have_failure()
            .then(|| self.failure_outside(listed()))?
    }
}
