//! Decides what a package holds of the recorder's files: the selected records as an excerpt, or a whole file.
//!
//! A file is copied whole if nothing in it lies outside the selection, or if the user asks for that. An excerpt has the
//! selected records unchanged and a new index. The report gives their offsets and the sum of the whole file, so whoever
//! has the disk can prove where each byte came from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indicatif::HumanBytes;

use super::copy::{Copier, Original};
use super::package::Earlier;
use crate::archive::Timeline;
use crate::disk::{Bytes, FileStat};
use crate::export::Progress;
use crate::export::destination::Destination;
use crate::format::{Entry, FileOffset, Time};
use crate::recording::{self, FrameEntry, Loss, LossKind, Recording};
use crate::support::problem::{Problem, ProblemKind, Result};
use crate::support::ranges::joined;
use crate::support::text::count;
use crate::view::{Footage, Frame, View};

/// The selected frames of one recording.
pub struct Taken {
    pub recording: Arc<Recording>,
    /// Where the first of them lies on the camera's timeline.
    placed: Time,
    /// How many are selected, whether or not they could be read.
    selected: u64,
    /// Those that the package holds, each as it was read. The recording's list may have been corrected before or since.
    held: Vec<FrameEntry>,
}

impl Taken {
    pub fn new(frame: &Frame) -> Self {
        Self {
            recording: Arc::clone(&frame.recording),
            placed: frame.placed,
            selected: 0,
            held: Vec::new(),
        }
    }

    pub fn add(&mut self, frame: &Frame, is_held: bool) {
        // A later frame may come from a corrected recording, which lists the earlier frames too.
        if !Arc::ptr_eq(&self.recording, &frame.recording) {
            self.recording = Arc::clone(&frame.recording);
        }
        self.selected += 1;
        self.held.extend(is_held.then_some(frame.entry));
    }

    /// Its recording with the corrections that were made after its last frame was taken.
    fn corrected<'a>(&'a self, timeline: &'a Timeline) -> &'a Arc<Recording> {
        let own = &self.recording;
        timeline
            .spans(&(self.placed..self.placed + 1))
            .flat_map(|span| {
                [&span.recording]
                    .into_iter()
                    .chain(timeline.copies_of(&span.recording))
            })
            .find(|other| other.name() == own.name() && other.stats == own.stats)
            .unwrap_or(own)
    }

    fn unselected(&self, timeline: &Timeline) -> u64 {
        let listed = self
            .corrected(timeline)
            .known_pages()
            .iter()
            .map(|page| u64::from(page.count));
        listed.sum::<u64>().saturating_sub(self.selected)
    }

    /// Whether every picture in the file is selected, also what is left of those that are lost.
    fn is_all(&self, footage: &Footage) -> bool {
        let recording = self.corrected(&footage.timeline);
        let holds_no_other = self.unselected(&footage.timeline) == 0
            && matches!(recording.has_stray_bytes(), Ok(false));
        holds_no_other
            && footage
                .losses_in(recording)
                .iter()
                .all(|loss| footage.selects_all_of(loss))
    }

    /// The stretches of the held records, and the index of a file that consists of them.
    fn excerpt(&self, timeline: &Timeline) -> recording::Result<(Vec<Bytes>, Vec<u8>)> {
        let recording = self.corrected(timeline);
        let (reader, layout) = (recording.reader()?, recording.entry_layout()?);
        let mut held = self.held.clone();
        held.sort_unstable_by_key(|frame| frame.offset);
        held.dedup_by_key(|frame| frame.offset);
        let (mut records, mut index, mut offset) = (Vec::new(), Vec::new(), FileOffset::START);
        for frame in held {
            let record = reader.picture(frame)?.record();
            index.extend(layout.encode(Entry {
                time: frame.time,
                offset,
            }));
            offset += record.end - record.start;
            records.push(record);
        }
        Ok((joined(records), index))
    }
}

/// One camera's part of the archive, and what was taken from it.
pub type Camera<'a> = (Footage, &'a BTreeMap<PathBuf, Taken>);

pub struct Originals {
    /// They are sorted by name.
    pub sources: Vec<Original>,
    /// What they hold beyond the selection, as a sentence.
    pub surplus: Option<String>,
}

/// A `.sdj` with its index, or an index alone.
struct Wanted<'a> {
    footage: &'a Footage,
    files: Vec<PathBuf>,
    taken: Option<&'a Taken>,
    is_all_selected: bool,
}

/// With `copies_whole`, every recording that feeds the package or that a loss names is copied whole.
pub fn write(
    view: &View,
    cameras: &[Camera<'_>],
    (copies_whole, earlier): (bool, &Earlier),
    destination: &mut Destination<'_>,
    progress: Progress<'_>,
) -> Result<Originals> {
    let mut all = Vec::new();
    for (footage, taken) in cameras {
        all.extend(wanted(view, footage, taken, destination)?);
    }
    all.retain(|one| one.taken.is_some() || one.is_all_selected || copies_whole);
    let len = |name: &PathBuf| {
        FileStat::of_path(&view.archive.store.path(name)).map_or(0, |stat| stat.len)
    };
    let bytes = all.iter().flat_map(|one| &one.files).map(len).sum();
    let mut copier = Copier::new(&view.archive.store, destination, progress, bytes);
    let (mut pictures, mut bytes, mut lost_files) = (0, 0, 0);
    for one in &all {
        let is_whole = earlier
            .has_whole(&one.files[0])
            .unwrap_or(one.is_all_selected || copies_whole);
        if is_whole && copy_whole(one, earlier, &mut copier)? {
            match one.taken {
                _ if one.is_all_selected => {}
                Some(taken) => {
                    let held: u64 = taken
                        .held
                        .iter()
                        .map(|frame| u64::from(frame.max_len))
                        .sum();
                    pictures += taken.unselected(&one.footage.timeline);
                    bytes += taken.recording.stats.data.len.saturating_sub(held);
                }
                None => (lost_files, bytes) = (lost_files + 1, bytes + len(&one.files[0])),
            }
        } else if let Some(taken) = one
            .taken
            .filter(|taken| !taken.held.is_empty() && earlier.may_add(&one.files[0]))
        {
            let Footage {
                camera,
                mut timeline,
                ..
            } = one.footage.latest();
            let (records, index) = view
                .archive
                .ask(&camera, &mut timeline, |timeline| taken.excerpt(timeline))?;
            copier.excerpt(&taken.recording, records, &index)?;
        }
    }
    let mut sources = copier.sources;
    sources.sort_by(|a, b| a.name.cmp(&b.name));
    let surplus = (bytes > 0).then(|| {
        let lost = (lost_files > 0).then(|| format!(", and {} that gave no selected picture", count(lost_files, "damaged file")));
        format!(
            "The originals are whole files, so they also hold {} outside the selection{}: {} in all.",
            count(pictures, "picture"),
            lost.unwrap_or_default(),
            HumanBytes(bytes)
        )
    });
    Ok(Originals { sources, surplus })
}

/// The recordings that feed the package, and the files that its losses name.
fn wanted<'a>(
    view: &View,
    footage: &'a Footage,
    taken: &'a BTreeMap<PathBuf, Taken>,
    destination: &Destination<'_>,
) -> Result<Vec<Wanted<'a>>> {
    let (store, camera) = (&view.archive.store, &footage.camera.name);
    let mut all = BTreeMap::new();
    for loss in destination
        .losses
        .items()
        .filter(|loss| loss.camera == *camera)
    {
        if !matches!(
            loss.kind,
            LossKind::Oversized
                | LossKind::NotFollowed
                | LossKind::NotRecovered
                | LossKind::NotWritten
        ) {
            all.insert(store.name_of(&loss.problem.file).to_owned(), (None, None));
        }
    }
    for pair in view.archive.pairs(&footage.camera)? {
        all.entry(pair.data.clone())
            .and_modify(|(index, _)| *index = pair.index_path());
    }
    all.extend(taken.iter().map(|(name, taken)| {
        (
            name.clone(),
            (taken.recording.pair.index_path(), Some(taken)),
        )
    }));
    // A file that gives no frame may have stretches of time that the package's own losses do not name.
    let mut is_all_selected: BTreeMap<&Path, bool> = BTreeMap::new();
    let lost_files = footage.lost_files(&Time::VALID);
    for loss in &lost_files {
        *is_all_selected
            .entry(store.name_of(&loss.problem.file))
            .or_insert(true) &= footage.selects_all_of(loss);
    }
    let describe =
        |(name, (index, taken)): (PathBuf, (Option<PathBuf>, Option<&'a Taken>))| Wanted {
            footage,
            is_all_selected: match taken {
                Some(taken) => taken.is_all(footage),
                None => is_all_selected.get(&*name) == Some(&true),
            },
            files: [name].into_iter().chain(index).collect(),
            taken,
        };
    Ok(all.into_iter().map(describe).collect())
}

/// Returns false if the first of the files cannot be read whole. A file that is left out is a loss if it feeds the package.
fn copy_whole(one: &Wanted<'_>, earlier: &Earlier, copier: &mut Copier<'_, '_>) -> Result<bool> {
    let stats = one.taken.map(|taken| taken.recording.stats);
    let opened = [
        stats.map(|stats| stats.data),
        stats.and_then(|stats| stats.index),
    ];
    let mut has_data = true;
    for (at, (name, opened)) in one.files.iter().zip(opened).enumerate() {
        if !earlier.may_add(name) {
            has_data &= at > 0;
            continue;
        }
        match copier.whole(name, opened, earlier.size_of(name)) {
            Err(problem)
                if problem.file == copier.store.path(name)
                    && matches!(problem.kind, ProblemKind::Io(_)) =>
            {
                problem.warn();
                let loss = one
                    .taken
                    .map(|_| not_copied(&problem).of_camera(&one.footage.camera.name));
                copier.destination.losses.extend(loss);
                if at == 0 && one.taken.is_some() {
                    return Ok(false);
                }
            }
            result => result?,
        }
    }
    Ok(has_data)
}

fn not_copied(problem: &Problem) -> Loss {
    let cause = format!(
        "it is not whole among the originals, because it cannot be read ({})",
        problem.cause
    );
    let remedy = "rescue the disk, as with ddrescue, and export from the copy";
    Loss {
        frames: Some(0),
        ..Loss::new(
            LossKind::Unreadable,
            Problem::new(&problem.file, cause, remedy),
        )
    }
}
