//! Which folders may lack a name because footage cannot be read.
//!
//! These questions read nothing while all is well. They go by what has been found so far, so a folder is asked after
//! it has been listed, and with the timeline that it was listed from.

use std::ops::Range;
use std::sync::Arc;

use super::ledger::Ledger;
use super::{Depth, Folder, Footage};
use crate::archive::{Camera, Span};
use crate::format::Time;
use crate::recording::Loss;
use crate::support::ranges::joined;

impl Footage {
    /// The losses that count for it, and that may end when the source answers again.
    fn unreadable(&self) -> impl Iterator<Item = Loss> + use<> {
        let mut ledger = Ledger::new(self.clone(), Depth::Index);
        let spans = self.timeline.around(&self.times).iter();
        ledger.add_recordings(&self.timeline, spans.filter(has_unread_parts));
        let losses = Vec::from_iter(ledger.due(Time::VALID.end));
        losses.into_iter().filter(|loss| loss.kind.may_come_back())
    }

    /// Whether anything in or near it has failed at all.
    pub fn has_obstacles(&self) -> bool {
        let mut spans = self.timeline.around(&self.times).iter();
        self.timeline
            .lost
            .iter()
            .any(|file| file.loss.kind.may_come_back())
            || spans.any(|span| has_unread_parts(&span))
    }

    /// Why its listing may lack a name, if it has these `folders` and these `cameras`. What lies within those is for
    /// their own listings to tell.
    pub fn obstacle(&self, folders: &[Folder], cameras: &[Arc<Camera>]) -> Option<Loss> {
        let is_shown = |loss: &Loss| cameras.iter().any(|one| loss.camera.starts_with(&one.name));
        let is_of_other = |loss: &Loss| loss.camera != self.camera.name && !is_shown(loss);
        let is_whole_camera = self.times == Time::VALID;
        if !self.has_obstacles() {
            return None;
        }
        let own = self
            .times_without(folders)
            .into_iter()
            .flat_map(|times| self.within(&times).unreadable());
        let mut own = own.filter(|loss| loss.camera == self.camera.name);
        own.next()
            .or_else(|| is_whole_camera.then(|| self.unreadable().find(is_of_other))?)
    }

    /// The parts of its times that none of `folders` covers.
    fn times_without(&self, folders: &[Folder]) -> Vec<Range<Time>> {
        let covered = joined(folders.iter().map(|one| one.footage().times).collect());
        let starts = [self.times.start]
            .into_iter()
            .chain(covered.iter().map(|times| times.end));
        let ends = covered
            .iter()
            .map(|times| times.start)
            .chain([self.times.end]);
        let parts = starts.zip(ends).map(|(start, end)| start..end);
        parts.filter(|times| !times.is_empty()).collect()
    }
}

fn has_unread_parts(span: &&Span) -> bool {
    span.recording.has_unread_parts()
}
