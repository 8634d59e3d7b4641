//! What the catalog keeps of a recording: its outline, its list of frames, and for each page that
//! was inspected whatever does not follow from the index.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::ends::Ends;
use super::fault::Fault;
use super::identity::Fingerprints;
use super::list::{Detail, FrameList, Page, PageFrames};
use super::{Pair, Stamp, Store};
use crate::catalog::{Filed, Kind, Subject};
use crate::format::{Entry, FileOffset, Layouts, Motion, PictureSize, Time, Triggers};
use crate::support::problem::digest;

/// The numbers of the parts. A page's goes by where it starts.
const OPENING: u64 = 0;
const LIST: u64 = 1;
const PAGES: u64 = 2;

/// What opening a recording finds out.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Outline {
    pub ends: Ends,
    pub fingerprints: Fingerprints,
    /// Of the first and the last frame in the file.
    pub first_time: Time,
    pub last_time: Time,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Opening {
    Frames(Box<Outline>),
    NoFrames { cause: String, remedy: String },
}

/// Both files of a pair, as they are at one moment.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PairState {
    pub digest: u64,
    /// Whether neither was written to just now.
    pub is_settled: bool,
}

impl PairState {
    /// `data` is the stamp of the `.sdj`. The index's matters to the catalog alone.
    pub fn of(store: &Store, pair: &Pair, data: Stamp) -> Self {
        let mut is_settled = !data.is_recent();
        let mut index = None;
        if store.catalog.is_kept()
            && let Some(name) = pair.index_path()
        {
            index = Stamp::of_path(&store.path(&name)).ok();
            is_settled &= matches!(index, Some(index) if !index.is_recent());
        }
        let digest = digest((data.state(), &pair.index, index.map(Stamp::state)));
        Self { digest, is_settled }
    }
}

/// What the catalog has for opening each of these pairs.
pub fn look_up<'a>(store: &Store, pairs: impl IntoIterator<Item = &'a Pair>) -> Vec<Filed> {
    let paths = pairs.into_iter().map(|pair| store.path(&pair.data));
    store.catalog.look_up(paths, OPENING)
}

/// The catalog's entry for a pair in one state.
pub(super) struct Stored<'a> {
    store: &'a Store,
    subject: Subject,
}

impl<'a> Stored<'a> {
    /// `None` for files that are still written to, and where options change what is found in them.
    pub fn of(store: &'a Store, pair: &Pair, state: PairState) -> Option<Self> {
        let is_plain = store.use_index && store.layouts == Layouts::ALL;
        if !(state.is_settled && is_plain && store.catalog.is_kept()) {
            return None;
        }
        let subject = Subject {
            path: store.path(&pair.data),
            state: state.digest,
        };
        Some(Self { store, subject })
    }

    /// Drops what was kept of an earlier state, and keeps the recording's `number`.
    pub fn begin(&self, number: u32) {
        self.store.catalog.clear(&self.subject.path);
        self.store
            .catalog
            .pin(Kind::Recording, &self.subject.path, number);
    }

    /// `filed` comes from [`look_up`].
    pub fn opening(&self, filed: &Filed) -> Option<Opening> {
        filed.get(&self.subject)
    }

    pub fn keep_opening(&self, opening: &Opening) {
        self.store.catalog.put(&self.subject, OPENING, opening);
    }

    pub fn list(&self) -> Option<FrameList> {
        self.get(LIST)
    }

    pub fn keep_list(&self, list: &FrameList) {
        self.store.catalog.put(&self.subject, LIST, list);
    }

    pub fn page(&self, page: &Page) -> Option<StoredPage> {
        let stored: StoredPage = self.get(PAGES + page.section.bytes.start.0)?;
        (stored.digest == digest(page)).then_some(stored)
    }

    /// Does nothing for frames without details.
    pub fn keep_page(&self, page: &Page, frames: &PageFrames, faults: &[Fault]) {
        if let Some(stored) = StoredPage::of(page, frames, faults) {
            self.store
                .catalog
                .put(&self.subject, PAGES + page.section.bytes.start.0, &stored);
        }
    }

    fn get<T: DeserializeOwned>(&self, part: u64) -> Option<T> {
        self.store.catalog.get(&self.subject, part)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredPage {
    /// Of the page that it is for.
    digest: u64,
    /// Empty if the index has the frames.
    steps: Vec<Step>,
    end: FileOffset,
    /// `None` where the header is broken.
    shapes: Runs<Option<Shape>>,
    motion: Runs<Motion>,
    triggers: Runs<Triggers>,
    pub faults: Vec<Fault>,
}

/// From one frame to the next, which takes fewer bytes than an entry.
#[derive(Serialize, Deserialize)]
struct Step {
    millis: i64,
    bytes: u64,
}

/// What is alike in all frames of a healthy recording.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Shape {
    /// By how much the frame's room exceeds its JPEG.
    overhead: i64,
    picture: Option<PictureSize>,
    is_mistimed: bool,
}

impl StoredPage {
    fn of(page: &Page, frames: &PageFrames, faults: &[Fault]) -> Option<Self> {
        let mut stored = Self {
            digest: digest(page),
            steps: Vec::new(),
            end: frames.end,
            shapes: Runs(Vec::new()),
            motion: Runs(Vec::new()),
            triggers: Runs(Vec::new()),
            faults: faults[..faults.len().min(super::list::MAX_FAULTS)].to_vec(),
        };
        let mut before = Entry::default();
        for (frame, detail) in frames.iter().zip(frames.details.as_ref()?) {
            if !page.is_as_indexed {
                stored.steps.push(Step {
                    millis: frame.time - before.time,
                    bytes: frame.offset - before.offset,
                });
                before = frame.entry();
            }
            let Some(detail) = detail else {
                stored.shapes.push(None);
                continue;
            };
            stored.shapes.push(Some(Shape {
                overhead: i64::from(frame.room) - i64::from(detail.len),
                picture: detail.picture,
                is_mistimed: detail.is_mistimed,
            }));
            stored.motion.push(detail.motion);
            stored.triggers.push(detail.triggers);
        }
        Some(stored)
    }

    /// The frames of a page that is not as indexed, without their details.
    pub fn frames(&self) -> PageFrames {
        let mut entries = Vec::with_capacity(self.steps.len());
        let mut entry = Entry::default();
        for Step { millis, bytes } in &self.steps {
            entry = Entry {
                time: entry.time + *millis,
                offset: entry.offset + *bytes,
            };
            entries.push(entry);
        }
        PageFrames {
            entries: entries.into(),
            end: self.end,
            details: None,
        }
    }

    pub fn details(&self, frames: &PageFrames) -> Box<[Option<Detail>]> {
        let mut motion = self.motion.iter();
        let mut triggers = self.triggers.iter();
        let mut details = Vec::with_capacity(frames.entries.len());
        for (frame, shape) in frames.iter().zip(self.shapes.iter()) {
            details.push(shape.map(|shape| Detail {
                len: (i64::from(frame.room) - shape.overhead) as u32,
                motion: motion.next().unwrap_or_default(),
                triggers: triggers.next().unwrap_or_default(),
                picture: shape.picture,
                is_mistimed: shape.is_mistimed,
            }));
        }
        details.into()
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
    use crate::recording::list::Section;

    fn page_of(details: Vec<Option<Detail>>, is_as_indexed: bool) -> (Page, PageFrames) {
        let entry = |at: u64| Entry {
            time: Time(1_000_000 - at as i64),
            offset: FileOffset(1000 * at),
        };
        let entries: Box<[Entry]> = (0..details.len() as u64).map(entry).collect();
        let end = FileOffset(1000 * details.len() as u64);
        let section = Section {
            entries: 0..0,
            bytes: FileOffset::START..end,
        };
        let page = Page::of(section, &entries, is_as_indexed).unwrap();
        (
            page,
            PageFrames {
                entries,
                end,
                details: Some(details.into()),
            },
        )
    }

    const STILL: Detail = Detail {
        len: 948,
        motion: Motion(0),
        triggers: Triggers::from_bits(0),
        picture: Some(PictureSize {
            width: 1296,
            height: 960,
        }),
        is_mistimed: false,
    };

    #[test]
    fn a_healthy_page_takes_a_few_bytes() {
        let (page, frames) = page_of(vec![Some(STILL); 4096], true);
        let stored = StoredPage::of(&page, &frames, &[]).unwrap();
        assert!(postcard::to_stdvec(&stored).unwrap().len() < 50);
    }

    #[test]
    fn frames_and_details_come_back() {
        let odd = Detail {
            len: 5000,
            motion: Motion(u128::MAX),
            is_mistimed: true,
            ..STILL
        };
        let (page, frames) = page_of(vec![Some(STILL), None, Some(odd), Some(STILL)], false);
        let stored = StoredPage::of(&page, &frames, &[]).unwrap();
        assert_eq!(stored.frames().entries, frames.entries);
        assert_eq!(Some(stored.details(&stored.frames())), frames.details);
    }
}
