//! When each camera's pictures show in the clip, and what their captions remark.

use std::ops::Range;

use super::clock::Clock;
use crate::format::{Flaw, SECOND, Time};
use crate::recording::{Loss, LossKind};
use crate::support::ranges::hull;
use crate::video::Pace;
use crate::view::{Frame, GAP_AT_LEAST, Item, Jpeg, Moment, Walk};

/// Frames of different cameras that lie closer than this show at the same instant. Otherwise eight cameras
/// would make more pictures a second than a phone decodes.
const TOGETHER: i64 = SECOND / 30;

/// At a fixed rate each instant costs a step of the clip, so cameras move on together if they are less than this
/// apart. Even then no frame shows before an earlier one of another camera.
const TOGETHER_AT_FIXED_RATE: i64 = SECOND;

/// ffmpeg holds back all other cameras' pictures until it has seen the next one of each camera. So an idle
/// camera's picture is sent again after this many instants.
const REPEAT_AFTER: u64 = 16;

/// One picture that is sent to ffmpeg.
pub struct Cue {
    pub camera: usize,
    /// Milliseconds into the stream, which begins [`super::clock::LEAD`] before the clip.
    pub at: i64,
    pub showing: Showing,
    /// When the picture was taken. A black one has no time.
    pub moment: Option<Moment>,
    pub remark: Option<Remark>,
}

pub enum Showing {
    Black,
    New(Frame, Jpeg),
    /// The camera's last picture once more.
    Again,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Remark {
    /// The picture is damaged inside.
    Damaged,
    /// The other cameras have moved far beyond it.
    Old,
    /// What the camera has recorded since is lost.
    Lost,
}

pub struct Schedule {
    feeds: Vec<CameraFeed>,
    clock: Clock,
    stage: Stage,
}

enum Stage {
    Lead,
    Pictures,
    Ended,
}

/// One camera's pictures that are still to come, and what it shows now.
pub struct CameraFeed {
    walk: Walk,
    is_masked: bool,
    next: Option<(Frame, Jpeg)>,
    shown: Option<Shown>,
    /// The times of what is lost behind the picture that is shown.
    lost: Option<Range<Time>>,
    /// The number of the instant at which it was last sent, and why it had nothing newer then.
    sent: Option<(u64, Option<Remark>)>,
}

#[derive(Clone, Copy)]
struct Shown {
    moment: Moment,
    placed: Time,
    is_sound: bool,
}

impl Schedule {
    pub fn new(feeds: Vec<CameraFeed>, pace: Pace) -> Self {
        Self {
            feeds,
            clock: Clock::new(pace),
            stage: Stage::Lead,
        }
    }

    /// The pictures of the next instant, or `None` behind the end. `note` gets the walks' other items.
    pub fn next_cues(&mut self, note: &mut impl FnMut(Item)) -> Option<Vec<Cue>> {
        match self.stage {
            Stage::Lead => {
                self.stage = Stage::Pictures;
                self.feeds.iter_mut().for_each(|feed| feed.fill(note));
                Some((0..self.feeds.len()).map(lead).collect())
            }
            Stage::Pictures => match self.feeds.iter().filter_map(CameraFeed::next_time).min() {
                Some(time) => Some(self.cues_at(time, note)),
                None => self.last_cues(),
            },
            Stage::Ended => None,
        }
    }

    fn cues_at(&mut self, time: Time, note: &mut impl FnMut(Item)) -> Vec<Cue> {
        let instant = self.clock.instants;
        let at = self.clock.advance(time);
        let mut until = match self.clock.pace {
            Pace::Recorded => time + TOGETHER,
            Pace::Fixed(_) => time + TOGETHER_AT_FIXED_RATE,
        };
        let mut feeds = Vec::from_iter(self.feeds.iter_mut().enumerate());
        feeds.sort_by_key(|(_, feed)| feed.next_time());
        let mut cues = Vec::new();
        for (camera, feed) in feeds {
            if let Some((frame, jpeg)) = feed.next.take_if(|(frame, _)| frame.placed < until) {
                feed.show(&frame, &jpeg, instant);
                feed.fill(note);
                let following = feed.next_time().unwrap_or(until);
                until = until.min(following.max(time + TOGETHER));
                cues.push(Cue {
                    camera,
                    at,
                    moment: Some(frame.moment()),
                    remark: jpeg.flaw.map(|_| Remark::Damaged),
                    showing: Showing::New(frame, jpeg),
                });
                continue;
            }
            let remark = feed.remark_at(time);
            let is_current = |(sent, said): (u64, Option<Remark>)| {
                said == remark && instant - sent < REPEAT_AFTER
            };
            if !feed.sent.is_some_and(is_current) {
                feed.sent = Some((instant, remark));
                cues.push(feed.repeated(camera, at, remark));
            }
        }
        cues
    }

    /// A player shows the last picture for no time at all, so it comes once more.
    fn last_cues(&mut self) -> Option<Vec<Cue>> {
        self.stage = Stage::Ended;
        let at = self.clock.end()?;
        let cue = |(camera, feed): (usize, &CameraFeed)| {
            feed.repeated(camera, at, feed.sent.and_then(|(_, remark)| remark))
        };
        Some(self.feeds.iter().enumerate().map(cue).collect())
    }
}

/// ffmpeg drops all cameras' pictures until it has decoded one of each. So each begins with a black one, before
/// the clip does. That is seen only if ffmpeg cannot decode the picture behind it.
fn lead(camera: usize) -> Cue {
    Cue {
        camera,
        at: 0,
        showing: Showing::Black,
        moment: None,
        remark: Some(Remark::Lost),
    }
}

impl CameraFeed {
    /// The `walk` reads pictures, in playing order.
    pub fn new(walk: Walk, is_masked: bool) -> Self {
        Self {
            walk,
            is_masked,
            next: None,
            shown: None,
            lost: None,
            sent: None,
        }
    }

    /// Walks on until there is a picture to show, or none is left.
    fn fill(&mut self, note: &mut impl FnMut(Item)) {
        while self.next.is_none()
            && let Some(item) = self.walk.next()
        {
            let lost = match &item {
                Item::Picture(frame, _) => Some(frame.placed..frame.placed + 1),
                Item::Loss(loss) => times_without_pictures(loss),
                _ => None,
            };
            match item {
                Item::Picture(frame, jpeg) if self.may_show(&jpeg) => {
                    self.next = Some((frame, jpeg))
                }
                other => {
                    self.lose(lost);
                    note(other);
                }
            }
        }
    }

    /// Damage moves the blocks of a picture, and could so carry them out from under a mask.
    fn may_show(&self, jpeg: &Jpeg) -> bool {
        jpeg.flaw
            .is_none_or(|flaw| flaw != Flaw::Header && !self.is_masked)
    }

    fn lose(&mut self, times: Option<Range<Time>>) {
        let shown = self.shown.map(|shown| shown.placed);
        let all = self.lost.take().into_iter().chain(times);
        self.lost = hull(all.filter(|times| Some(Time::last_of(times)) > shown));
    }

    fn next_time(&self) -> Option<Time> {
        self.next.as_ref().map(|(frame, _)| frame.placed)
    }

    fn show(&mut self, frame: &Frame, jpeg: &Jpeg, instant: u64) {
        self.shown = Some(Shown {
            moment: frame.moment(),
            placed: frame.placed,
            is_sound: jpeg.flaw.is_none(),
        });
        self.sent = Some((instant, None));
        self.lose(None);
    }

    /// Why it has no new picture `now`.
    fn remark_at(&self, now: Time) -> Option<Remark> {
        let is_old = self
            .shown
            .is_some_and(|shown| now - shown.placed > GAP_AT_LEAST);
        // The times of a loss may be wide enough to hold intact frames too. Between those nothing is missing.
        let explains_wait = |lost: &Range<Time>| {
            let lies_before_next = self
                .next_time()
                .is_none_or(|next| Time::last_of(lost) <= next);
            lost.start <= now && (lies_before_next || is_old || self.shown.is_none())
        };
        match self.lost.as_ref().is_some_and(explains_wait) {
            true => Some(Remark::Lost),
            false => is_old.then_some(Remark::Old),
        }
    }

    /// A damaged picture is not sent again, since ffmpeg may be unable to decode it.
    fn repeated(&self, camera: usize, at: i64, remark: Option<Remark>) -> Cue {
        let (showing, moment, remark) = match self.shown {
            Some(shown) if shown.is_sound => (Showing::Again, Some(shown.moment), remark),
            Some(_) => (Showing::Black, None, Some(Remark::Lost)),
            None => (Showing::Black, None, remark),
        };
        Cue {
            camera,
            at,
            showing,
            moment,
            remark,
        }
    }
}

/// A loss of unknown time counts only until the camera's first picture.
fn times_without_pictures(loss: &Loss) -> Option<Range<Time>> {
    let before_all = Time::VALID.start..Time::VALID.start + 1;
    let costs_pictures = !matches!(loss.kind, LossKind::BadPicture | LossKind::Unjudged);
    costs_pictures.then(|| loss.times.clone().unwrap_or(before_all))
}
