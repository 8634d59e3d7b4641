//! What the catalog keeps of a recording: its outline, its list of pages, and for each verified page
//! whatever does not follow from the index. None of it tells of damage.

use std::io;

use serde::{Deserialize, Serialize};

use super::identity::Fingerprints;
use super::pages::PageList;
use super::{FrameInfo, Pair, PairStats, Serial, Store};
use crate::catalog::{Kind, Lookup, Subject};
use crate::disk::Source;
use crate::format::{Entry, FileOffset, Layouts, Motion, PictureSize, Time, Triggers};
use crate::scan::ends::Ends;
use crate::scan::{Basis, Page, PageFrames};
use crate::support::problem::digest;

/// The numbers of the parts. A page's goes by where it starts.
const OUTLINE: u64 = 0;
const LIST: u64 = 1;
const PAGES: u64 = 2;

/// What opening a recording finds out.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Outline {
    pub ends: Ends,
    pub fingerprints: Fingerprints,
    /// The times of the first and the last frame in the file.
    pub first_time: Time,
    pub last_time: Time,
}

impl Outline {
    pub fn of(ends: Ends, data: &dyn Source) -> io::Result<Self> {
        Ok(Self {
            ends,
            fingerprints: Fingerprints::of(&ends, data)?,
            first_time: ends.first.header.time,
            last_time: ends.last.header.time,
        })
    }
}

/// What the catalog knows of a pair in one state.
#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "it is never kept")]
pub(super) enum Known {
    /// The files were never opened in this state.
    Nothing,
    /// They were, but their ends are damaged, and so must be read each time.
    Unsound,
    Sound(Outline),
}

/// What the catalog has for opening each of these pairs.
///
/// Another disk may have files of the same names, sizes and times. So if it `compares`, one record is read, and
/// unless that is the one that the catalog knows, nothing is believed about any of the pairs.
pub fn look_up(store: &Store, pairs: &[&Pair], compares: bool) -> Vec<Lookup> {
    let paths = || pairs.iter().map(|pair| store.path(&pair.data));
    let lookups = store.catalog.look_up(Kind::Recording, paths(), OUTLINE);
    let known = pairs
        .iter()
        .zip(&lookups)
        .filter(|(_, one)| compares && one.has_value());
    if known
        .rev()
        .find_map(|(pair, lookup)| is_as_known(store, pair, lookup))
        != Some(false)
    {
        return lookups;
    }
    store.catalog.disbelieve(paths());
    store.catalog.look_up(Kind::Recording, paths(), OUTLINE)
}

/// `None` if the catalog does not know the pair in its present state, or its record cannot be read.
fn is_as_known(store: &Store, pair: &Pair, lookup: &Lookup) -> Option<bool> {
    let stored = Stored::of(store, pair, PairStats::of(store, pair).ok()?)?;
    let Known::Sound(outline) = stored.outline(lookup) else {
        return None;
    };
    let file = pair.open_data(store).ok()?;
    let source = file.source();
    let is_same = outline.fingerprints.last.is_in(&source).ok()?;
    source.unreadable().is_empty().then_some(is_same)
}

/// The catalog's entry for a pair in one state.
pub(super) struct Stored<'a> {
    store: &'a Store,
    subject: Subject,
}

impl<'a> Stored<'a> {
    /// `None` if no catalog is kept, or options change what is found in the files.
    pub fn of(store: &'a Store, pair: &Pair, stats: PairStats) -> Option<Self> {
        let is_plain = store.use_index && store.layouts == Layouts::ALL;
        if !(is_plain && store.catalog.is_kept()) {
            return None;
        }
        let subject = Subject {
            path: store.path(&pair.data),
            state: digest((&pair.index, stats.state())),
        };
        Some(Self { store, subject })
    }

    /// Drops what was kept of an earlier state, and keeps the recording's `serial`.
    pub fn begin(&self, serial: Serial) {
        let catalog = &self.store.catalog;
        catalog.clear(&self.subject.path);
        catalog.pin(Kind::Recording, &self.subject.path, serial.0);
    }

    /// `lookup` comes from [`look_up`].
    pub fn outline(&self, lookup: &Lookup) -> Known {
        match lookup.get::<Option<Outline>>(&self.subject) {
            Some(kept) => kept.map_or(Known::Unsound, Known::Sound),
            None => Known::Nothing,
        }
    }

    /// `None` stands for [`Known::Unsound`].
    pub fn keep_outline(&self, outline: Option<Outline>) {
        self.store.catalog.put(&self.subject, OUTLINE, &outline);
    }

    pub fn list(&self) -> Option<PageList> {
        self.store.catalog.get(&self.subject, LIST)
    }

    pub fn keep_list(&self, list: &PageList) {
        self.store.catalog.put(&self.subject, LIST, list);
    }

    pub fn page(&self, page: &Page) -> Option<StoredPage> {
        let stored: StoredPage = self.store.catalog.get(&self.subject, part_of(page))?;
        (stored.digest == digest(page)).then_some(stored)
    }

    /// Does nothing for a page that has not been verified.
    pub fn keep_page(&self, frames: &PageFrames) {
        if let Some(stored) = StoredPage::of(frames) {
            let part = part_of(&frames.page);
            self.store.catalog.put(&self.subject, part, &stored);
        }
    }
}

fn part_of(page: &Page) -> u64 {
    PAGES + page.section.bytes.start.0
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredPage {
    /// A hash of the page that it is for.
    digest: u64,
    /// It is empty if the index has the frames.
    deltas: Vec<Delta>,
    end: FileOffset,
    forms: Runs<RecordForm>,
    motion: Runs<Motion>,
    triggers: Runs<Triggers>,
}

/// The way from one frame to the next, which takes fewer bytes than an entry.
#[derive(Serialize, Deserialize)]
struct Delta {
    millis: i64,
    bytes: u64,
}

/// What is alike in all records of a healthy recording.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct RecordForm {
    /// By how much the distance to the next frame exceeds the JPEG.
    overhead: i64,
    dimensions: Option<PictureSize>,
    tells_motion: bool,
    tells_triggers: bool,
}

impl StoredPage {
    fn of(frames: &PageFrames) -> Option<Self> {
        let mut stored = Self {
            digest: digest(&frames.page),
            deltas: Vec::new(),
            end: frames.end,
            forms: Runs(Vec::new()),
            motion: Runs(Vec::new()),
            triggers: Runs(Vec::new()),
        };
        let mut before = Entry::default();
        for (frame, info) in frames.iter().zip(frames.infos.as_ref()?) {
            if frames.page.basis == Basis::Records {
                stored.deltas.push(Delta {
                    millis: frame.time - before.time,
                    bytes: frame.offset - before.offset,
                });
                before = frame.entry();
            }
            let info = info.as_ref()?;
            stored.forms.push(RecordForm {
                overhead: i64::from(frame.max_len) - i64::from(info.jpeg_len),
                dimensions: info.dimensions,
                tells_motion: info.tells_motion,
                tells_triggers: info.tells_triggers,
            });
            stored.motion.push(info.motion);
            stored.triggers.push(info.triggers);
        }
        Some(stored)
    }

    /// The frames of a `page` that is not taken from the index.
    pub fn frames(&self, page: &Page) -> PageFrames {
        let mut entries = Vec::with_capacity(self.deltas.len());
        let mut entry = Entry::default();
        for Delta { millis, bytes } in &self.deltas {
            entry.time = entry.time + *millis;
            entry.offset += *bytes;
            entries.push(entry);
        }
        let section = page.section.clone();
        let mut frames = PageFrames::new(section, page.basis, entries.into(), self.end, Vec::new());
        frames.infos = Some(self.infos(&frames));
        frames
    }

    pub fn infos(&self, frames: &PageFrames) -> Box<[Option<FrameInfo>]> {
        let mut motion = self.motion.iter();
        let mut triggers = self.triggers.iter();
        let mut infos = Vec::with_capacity(frames.entries.len());
        for (frame, form) in frames.iter().zip(self.forms.iter()) {
            infos.push(Some(FrameInfo {
                jpeg_len: (i64::from(frame.max_len) - form.overhead) as u32,
                motion: motion.next().unwrap_or_default(),
                triggers: triggers.next().unwrap_or_default(),
                tells_motion: form.tells_motion,
                tells_triggers: form.tells_triggers,
                dimensions: form.dimensions,
                is_mistimed: false,
            }));
        }
        infos.into()
    }
}

/// A sequence in which equal neighbours are kept once.
#[derive(Serialize, Deserialize)]
struct Runs<T>(Vec<Run<T>>);

#[derive(Serialize, Deserialize)]
struct Run<T> {
    value: T,
    count: usize,
}

impl<T: Copy + PartialEq> Runs<T> {
    fn push(&mut self, value: T) {
        match self.0.last_mut() {
            Some(run) if run.value == value => run.count += 1,
            _ => self.0.push(Run { value, count: 1 }),
        }
    }

    fn iter(&self) -> impl Iterator<Item = T> {
        self.0
            .iter()
            .flat_map(|run| std::iter::repeat_n(run.value, run.count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scan::Section;

    fn page_of(infos: Vec<Option<FrameInfo>>, basis: Basis) -> PageFrames {
        let entry = |at: u64| Entry {
            time: Time(1_000_000 - at as i64),
            offset: FileOffset(1000 * at),
        };
        let entries: Box<[Entry]> = (0..infos.len() as u64).map(entry).collect();
        let end = FileOffset(1000 * infos.len() as u64);
        let section = Section {
            entries: 0..0,
            bytes: FileOffset::START..end,
        };
        PageFrames {
            infos: Some(infos.into()),
            ..PageFrames::new(section, basis, entries, end, Vec::new())
        }
    }

    const STILL: FrameInfo = FrameInfo {
        tells_motion: true,
        tells_triggers: true,
        jpeg_len: 948,
        motion: Motion(0),
        triggers: Triggers::from_bits(0),
        dimensions: Some(PictureSize {
            width: 1296,
            height: 960,
        }),
        is_mistimed: false,
    };

    #[test]
    fn a_healthy_page_takes_a_few_bytes() {
        let stored = StoredPage::of(&page_of(vec![Some(STILL); 4096], Basis::Index)).unwrap();
        assert!(postcard::to_stdvec(&stored).unwrap().len() < 50);
    }

    #[test]
    fn frames_and_what_their_headers_say_come_back() {
        let odd = FrameInfo {
            jpeg_len: 5000,
            motion: Motion(u128::MAX),
            dimensions: None,
            ..STILL
        };
        let frames = page_of(vec![Some(STILL), Some(odd), Some(STILL)], Basis::Records);
        let back = StoredPage::of(&frames).unwrap().frames(&frames.page);
        assert_eq!((back.page, back.entries), (frames.page, frames.entries));
        assert_eq!(back.infos, frames.infos);
    }

    #[test]
    fn a_page_with_a_broken_header_is_not_stored() {
        assert!(StoredPage::of(&page_of(vec![Some(STILL), None], Basis::Records)).is_none());
    }
}
