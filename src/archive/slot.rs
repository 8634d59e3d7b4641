//! One `.sdj` of a camera: the recording that it gives, or else the loss that it is.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::dir::ListedFile;
use super::file_times::FileTimes;
use super::lost_files::LostFile;
use super::{Archive, Camera, Span};
use crate::catalog::Lookup;
use crate::disk::RECENT;
use crate::format::Time;
use crate::recording::{self, Loss, LossKind, OpenError, PairStats, Recording, Serial, Store};
use crate::support::problem::{At, Problem};
use crate::support::ranges::joined;

/// A failed read may be a passing fault of a share, so the files are opened again after this long. The
/// wait doubles with each failure, up to the longest, to spare a disk that is dying.
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(16);

pub struct Slot {
    pub listed: ListedFile,
    /// Whether `--include` and `--exclude` admit it.
    pub is_included: bool,
    /// What its file time tells, in corrected time, for as long as its files do not change.
    pub file_times: Option<Box<FileTimes>>,
    pub recording: Option<Arc<Recording>>,
    spans: Vec<Span>,
    /// See [`Span::copy_group`].
    pub copy_group: Option<Serial>,
    /// Whether the recording has failed to answer. It keeps its identity then, but is not shown.
    is_set_aside: bool,
    /// It is empty unless the last attempt to read the files has failed.
    lost: Vec<Arc<LostFile>>,
    /// The state of its files just before they were last opened, and when that was.
    pub stats: Option<PairStats>,
    opened: Instant,
    retry_after: Duration,
    /// Whether it is to be opened in the next round.
    pub is_due: bool,
}

impl Slot {
    pub fn new(archive: &Archive, listed: &ListedFile) -> Self {
        Self {
            is_included: archive.include.admits(&listed.pair.data),
            listed: listed.clone(),
            file_times: None,
            recording: None,
            spans: Vec::new(),
            copy_group: None,
            is_set_aside: false,
            lost: Vec::new(),
            stats: None,
            opened: Instant::now(),
            retry_after: FIRST_RETRY,
            is_due: true,
        }
    }

    pub fn spans(&self) -> &[Span] {
        if self.is_set_aside { &[] } else { &self.spans }
    }

    pub fn written(&self) -> Option<&Range<Time>> {
        self.file_times.as_ref()?.written.as_ref()
    }

    /// Whether it is opened only when its times are asked for.
    pub fn is_waiting(&self) -> bool {
        self.file_times.as_ref().is_some_and(|times| times.may_wait)
    }

    pub fn set_copy_group(&mut self, group: Option<Serial>) {
        self.copy_group = group;
        self.spans
            .iter_mut()
            .for_each(|span| span.copy_group = group);
    }

    /// What is left out by request is no loss.
    pub fn losses(&self) -> &[Arc<LostFile>] {
        if self.is_included { &self.lost } else { &[] }
    }

    pub fn has_changed(&self, store: &Store) -> bool {
        PairStats::of(store, &self.listed.pair).ok() != self.stats
    }

    fn has_read_errors(&self) -> bool {
        self.lost.iter().any(|file| file.loss.kind.may_come_back())
            || matches!(&self.recording, Some(one) if one.has_read_errors())
    }

    /// Whether its files are to be opened again even if they have not changed. If the recorder does not
    /// come back, an unfinished end is damage after all, and the catalog can have the rest.
    pub fn has_expired(&self, now: Instant) -> bool {
        let age = now - self.opened;
        let was_in_use = matches!(&self.recording, Some(one) if !one.is_settled);
        was_in_use && age >= RECENT || self.has_read_errors() && age >= self.retry_after
    }

    /// The stats are taken first, so that a frame which is written meanwhile counts as a change.
    pub fn open(
        &self,
        archive: &Archive,
        lookup: &Lookup,
        previous: Option<&Recording>,
    ) -> (Option<PairStats>, Result<Arc<Recording>, OpenError>) {
        let (store, pair) = (&archive.store, &self.listed.pair);
        let stats = match PairStats::of(store, pair) {
            Ok(stats) => stats,
            Err(error) => return (None, Err(error)),
        };
        let opened = recording::open(store, pair, stats, lookup, previous);
        if let Ok(recording) = &opened
            && !recording.is_placed_by_ends
        {
            // Placing it will need its index, which is best read here, beside those of other files.
            _ = recording.pages();
        }
        (Some(stats), opened.map(Arc::new))
    }

    pub fn note_attempt(
        &mut self,
        archive: &Archive,
        camera: &Camera,
        stats: Option<PairStats>,
        result: Result<Arc<Recording>, OpenError>,
    ) {
        self.retry_after = match self.has_read_errors() {
            true => LONGEST_RETRY.min(2 * self.retry_after),
            false => FIRST_RETRY,
        };
        let is_unchanged = stats.is_some() && self.stats == stats;
        match &mut self.file_times {
            Some(times) if is_unchanged || stats.is_none() => times.may_wait = false,
            _ => self.file_times = None,
        }
        self.stats = stats;
        self.opened = Instant::now();
        self.is_due = false;
        let earlier = std::mem::take(&mut self.lost);
        let loss = match result {
            Ok(recording) => return self.put(archive, camera, recording),
            Err(OpenError::Lost(loss)) => Some(*loss),
            Err(OpenError::NothingThere) => {
                let name = &self.listed.pair.data;
                let gone = archive.bounds.confirm_gone(name);
                gone.at(&archive.store.path(name)).err().map(Loss::from)
            }
        };
        // The recording that it had stands until the files answer again.
        if !matches!(&loss, Some(loss) if loss.kind.may_come_back()) {
            self.recording = None;
            self.spans.clear();
        }
        if let Some(loss) = loss {
            self.fail(camera, loss);
        }
        // Files that fail again in the same way keep their dates, so their index is not read at each retry.
        if is_unchanged
            && earlier
                .iter()
                .map(|file| (&file.loss, file.awaits_index()))
                .eq(self.lost.iter().map(|file| (&file.loss, false)))
        {
            self.lost = earlier;
        }
    }

    pub fn put(&mut self, archive: &Archive, camera: &Camera, recording: Arc<Recording>) {
        let clock = archive.clock.unwrap_or_default();
        self.spans.clear();
        self.is_set_aside = false;
        match Span::all_of(&recording, clock, self.is_included, self.written().cloned()) {
            Ok(spans) => self.spans = spans,
            Err(error) => self.fail(camera, Problem::from(error).into()),
        }
        self.set_copy_group(self.copy_group);
        if self.spans.is_empty()
            && let Some(problem) = clock.unnamed_frames(&recording)
        {
            self.fail(camera, Loss::new(LossKind::PastLimit, problem));
        }
        self.recording = Some(recording);
    }

    pub fn set_aside(&mut self, camera: &Camera, problem: Problem) {
        self.is_set_aside = true;
        self.opened = Instant::now();
        self.fail(camera, problem.into());
    }

    /// The loss has the times that the recording is known to span. If the files may have grown, it has their whole
    /// hours, and their index has to tell of any others.
    fn fail(&mut self, camera: &Camera, loss: Loss) {
        if self.is_included {
            loss.problem.warn();
        }
        let loss = loss.of_camera(&camera.name);
        self.lost.clear();
        let is_unchanged =
            matches!(&self.spans[..], [span, ..] if self.stats == Some(span.recording.stats));
        let reach = |span: &Span| match is_unchanged {
            true => span.extent(),
            false => span.extent().start..span.hour.times().end,
        };
        for times in joined(self.spans.iter().map(reach).collect()) {
            let known = Loss {
                times: Some(times),
                ..loss.clone()
            };
            self.lost.push(LostFile::new(known, None));
        }
        if !is_unchanged {
            let index = self.listed.pair.index_path();
            let expected = self.file_times.as_ref().map(|times| times.expected.clone());
            self.lost.push(LostFile::expected_at(loss, index, expected));
        }
    }
}
