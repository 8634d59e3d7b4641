//! Reads what it takes to list a recording's frames, page by page.
//!
//! A section whose entries raise no doubt, or only doubts that a few records dispel, is listed from
//! the index. In any other, every record is read and [`judge`] decides. So a sound index costs
//! hardly a record, and damage costs the headers of one page.

use std::cmp::Reverse;
use std::io;

use super::ends::Ends;
use super::index::{Index, Numbered};
use super::joints::Joints;
use super::judge::pace::{self, Pace};
use super::judge::{Case, Judged, Judgement, Verdict, judge};
use super::list::{Detail, FrameList, Keep, ListEntry, Page, PageFrames, Section};
use super::sections::{Anchor, PAGE, sections};
use super::source::Bytes;
use super::walk::{Data, Record, Step};
use crate::format::{Entry, FileOffset, MIN_RECORD};

/// Bounds a page's memory where there is little but damage and unknown records.
const MAX_STEPS: usize = 1 << 16;

/// Entries on each side of a section that help to tell its pace.
const CONTEXT: u64 = 8;

#[derive(Clone, Copy)]
pub struct Lister<'a> {
    pub data: Data<'a>,
    pub index: Option<Index<'a>>,
    pub ends: &'a Ends,
}

/// A section, or the first part of one, with its frames.
pub struct Listing {
    pub section: Section,
    pub frames: PageFrames,
    pub is_as_indexed: bool,
    /// `None` if the index was taken at its word.
    pub judgement: Option<Judgement>,
    /// What was walked, if anything was.
    pub steps: Vec<Step>,
}

impl Listing {
    pub fn page(&self) -> Option<Page> {
        Page::of(
            self.section.clone(),
            &self.frames.entries,
            self.is_as_indexed,
        )
    }

    /// What it leaves of `whole`.
    fn rest_of(&self, whole: &Section) -> Option<Section> {
        let rest = Section {
            entries: self.section.entries.end..whole.entries.end,
            bytes: self.section.bytes.end..whole.bytes.end,
        };
        (!rest.bytes.is_empty()).then_some(rest)
    }
}

/// The entries of a section, with some of its neighbours'.
struct Entries {
    all: Vec<Numbered>,
    own: std::ops::Range<usize>,
}

impl Lister<'_> {
    pub(super) fn record_at(self, offset: FileOffset) -> io::Result<Option<Record>> {
        match [self.ends.first, self.ends.last]
            .into_iter()
            .find(|end| end.offset == offset)
        {
            None => self.data.record_at(offset),
            known => Ok(known),
        }
    }

    /// The whole list. `earlier` is that of the same recording when it was shorter: all but its last
    /// pages still hold.
    pub fn frame_list(self, earlier: Option<&FrameList>, keep: Keep<'_>) -> io::Result<FrameList> {
        let mut list = FrameList {
            form: self.index.map(|index| index.form),
            ..FrameList::default()
        };
        let mut corrected = Vec::new();
        if let Some(earlier) = earlier
            && earlier.form == list.form
        {
            let (settled, open) = earlier
                .pages
                .split_at(earlier.pages.len().saturating_sub(2));
            list.pages = settled.to_vec();
            list.faults = earlier.faults.clone();
            corrected.extend(
                open.iter()
                    .filter(|page| !page.is_as_indexed)
                    .map(|page| page.section.bytes.start),
            );
        }
        let (entry, offset) = match list.pages.last() {
            Some(page) => (page.section.entries.end, page.section.bytes.end),
            None => (0, FileOffset::START),
        };
        list.faults.retain(|fault| fault.bytes.end <= offset);
        for section in sections(self, entry, offset)? {
            let first = if corrected.contains(&section.bytes.start) {
                self.inspect(&section)?
            } else {
                self.list(&section)?
            };
            self.complete(first, &section, &mut |listing| list.take(listing, keep))?;
        }
        Ok(list)
    }

    /// Hands `take` the `first` listing of `section` and those of what it leaves, while it returns true.
    pub fn complete(
        self,
        first: Listing,
        section: &Section,
        take: &mut dyn FnMut(Listing) -> bool,
    ) -> io::Result<()> {
        let mut listing = first;
        loop {
            let rest = listing.rest_of(section);
            match rest {
                _ if !take(listing) => return Ok(()),
                Some(rest) => listing = self.inspect(&rest)?,
                None => return Ok(()),
            }
        }
    }

    /// Lists `section` from the index if that can be trusted, and else by reading every record.
    fn list(self, section: &Section) -> io::Result<Listing> {
        let entries = self.entries(section)?;
        if let Some(listing) = as_indexed(section, &entries)
            && self.dispels_doubts(&listing, &entries)?
        {
            return Ok(listing);
        }
        self.judge(section, entries)
    }

    /// Lists `section` by reading every record.
    pub fn inspect(self, section: &Section) -> io::Result<Listing> {
        self.judge(section, self.entries(section)?)
    }

    /// Lists `page` again, reading no record unless it has to.
    pub fn reload(self, page: &Page) -> io::Result<Listing> {
        let entries = self.entries(&page.section)?;
        match as_indexed(&page.section, &entries) {
            Some(listing) if listing.page().as_ref() == Some(page) => Ok(listing),
            _ => self.judge(&page.section, entries),
        }
    }

    fn entries(self, section: &Section) -> io::Result<Entries> {
        let numbers = &section.entries;
        let all = match self.index {
            Some(index) => {
                index.read(numbers.start.saturating_sub(CONTEXT)..numbers.end + CONTEXT)?
            }
            None => Vec::new(),
        };
        let place = |number: u64| all.partition_point(|entry| entry.number < number);
        let own = place(numbers.start)..place(numbers.end);
        Ok(Entries { all, own })
    }

    fn dispels_doubts(self, listing: &Listing, entries: &Entries) -> io::Result<bool> {
        let frames = &listing.frames;
        let pace = Pace::of(&entries.all);
        let mut out_of_line: Vec<usize> = (0..frames.entries.len()).collect();
        out_of_line.retain(|at| pace.is_doubtful[entries.own.start + at]);
        let mut doubts = pace::with_room_to_spare(&frames.entries, frames.end);
        doubts.extend(&out_of_line);
        let doubts: Vec<ListEntry> = doubts.into_iter().map(|at| frames.get(at)).collect();
        if glance(self.data, &doubts)?.is_none() {
            return Ok(false);
        }
        // These are shown only if their records are intact.
        out_of_line.push(0);
        if frames.end == self.data.source.end() {
            out_of_line.push(frames.entries.len() - 1);
        }
        for at in out_of_line {
            let entry = frames.entries[at];
            if !matches!(self.record_at(entry.offset)?, Some(record) if record.entry() == entry) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn judge(self, section: &Section, mut entries: Entries) -> io::Result<Listing> {
        let own = &entries.all[entries.own.clone()];
        let mut offsets: Vec<FileOffset> = own.iter().map(|own| own.entry.offset).collect();
        offsets.retain(|offset| section.bytes.contains(offset));
        if !offsets.is_empty() {
            offsets.push(section.bytes.end);
        }
        offsets.sort_unstable();
        offsets.dedup();
        let joints = Joints::fetch(self.data, &offsets);
        let data = Data {
            source: &joints,
            ..self.data
        };

        let mut anchors = Vec::with_capacity(own.len());
        for Numbered { number, entry } in own {
            if section.bytes.contains(&entry.offset)
                && let Some(record) = data.record_for(*entry)?
                && record.entry() == *entry
                && record.end() <= section.bytes.end
            {
                anchors.push(Anchor {
                    number: *number,
                    record,
                });
            }
        }
        // Of two entries for one place, the later was written after the earlier's frame was lost.
        anchors.sort_by_key(|anchor| (anchor.record.offset, Reverse(anchor.number)));
        let steps = walk_between(data, &section.bytes, &anchors)?;

        let mut section = section.clone();
        if let Some(last) = steps.last()
            && last.bytes().end < section.bytes.end
        {
            section.bytes.end = last.bytes().end;
            anchors.retain(|anchor| anchor.record.offset < section.bytes.end);
            let next = anchors.iter().map(|anchor| anchor.number + 1).max();
            section.entries.end = next.unwrap_or(section.entries.start);
            entries = self.entries(&section)?;
        }
        let judgement = judge(&Case {
            entries: &entries.all,
            own: entries.own.clone(),
            is_index_whole: as_indexed(&section, &entries).is_some(),
            shift: self.index.map_or(0, |index| index.form.shift),
            steps: &steps,
            bytes: section.bytes.clone(),
            file_end: data.source.end(),
        });
        let mut frames = with_details(data, &joints, &judgement, section.bytes.end)?;
        let indexed = entries.all[entries.own].iter().map(|own| own.entry);
        let is_as_indexed = indexed.eq(frames.entries.iter().copied());
        if !is_as_indexed
            && let Some(Judged {
                record: Some(last), ..
            }) = judgement.frames.last()
        {
            frames.end = last.end();
        }
        Ok(Listing {
            section,
            frames,
            is_as_indexed,
            judgement: Some(judgement),
            steps,
        })
    }
}

/// The section as the index has it, unless an entry is missing or out of place.
fn as_indexed(section: &Section, entries: &Entries) -> Option<Listing> {
    let own: Box<[Entry]> = entries.all[entries.own.clone()]
        .iter()
        .map(|own| own.entry)
        .collect();
    let end = section.bytes.end;
    let is_sound = own.len() as u64 == section.entries.end - section.entries.start
        && own.first()?.offset == section.bytes.start
        && (0..own.len()).all(|at| pace::room(&own, at, end) >= MIN_RECORD);
    is_sound.then(|| Listing {
        section: section.clone(),
        frames: PageFrames {
            entries: own,
            end,
            details: None,
        },
        is_as_indexed: true,
        judgement: None,
        steps: Vec::new(),
    })
}

/// Covers `bytes` with the anchors' records and with what a walk finds between them. It stops early
/// once there is a page's worth of those.
fn walk_between(data: Data<'_>, bytes: &Bytes, anchors: &[Anchor]) -> io::Result<Vec<Step>> {
    let mut steps = Vec::with_capacity(anchors.len());
    let mut unlisted = 0;
    let mut reached = bytes.start;
    for next in anchors
        .iter()
        .map(|anchor| Some(anchor.record))
        .chain([None])
    {
        let stop = next.map_or(bytes.end, |record| record.offset);
        if stop < reached {
            continue;
        }
        let mut walk = data.walk(reached..stop);
        while let Some(step) = walk.step()? {
            if unlisted == PAGE || steps.len() >= MAX_STEPS + anchors.len() {
                return Ok(steps);
            }
            unlisted += u64::from(matches!(step, Step::Frame(_)));
            steps.push(step);
        }
        if let Some(record) = next {
            steps.push(Step::Frame(record));
            reached = record.end();
        }
    }
    Ok(steps)
}

fn with_details(
    data: Data<'_>,
    joints: &Joints<'_>,
    judgement: &Judgement,
    end: FileOffset,
) -> io::Result<PageFrames> {
    let mut entries = Vec::with_capacity(judgement.frames.len());
    let mut details = Vec::with_capacity(judgement.frames.len());
    for frame in &judgement.frames {
        let detail = match (frame.verdict, frame.record) {
            (Verdict::Foreign, _) => continue,
            (_, Some(record)) => Some(Detail {
                picture: joints.picture(record.offset),
                is_mistimed: !record.is_stamped(frame.entry.time),
                ..Detail::of(&record.header)
            }),
            (_, None) => header_detail(data, frame.entry)?,
        };
        entries.push(frame.entry);
        details.push(detail);
    }
    Ok(PageFrames {
        entries: entries.into(),
        end,
        details: Some(details.into()),
    })
}

/// What the header at `entry` says, if it agrees with the entry.
fn header_detail(data: Data<'_>, entry: Entry) -> io::Result<Option<Detail>> {
    Ok(match data.layouts.parse(&data.head(entry.offset)?) {
        Some(header) if header.time == entry.time => Some(Detail::of(&header)),
        _ => None,
    })
}

/// The details of `frames`, from their headers alone. `None` if any contradicts the list, or leaves
/// room for a frame that the list lacks.
pub fn glance(data: Data<'_>, frames: &[ListEntry]) -> io::Result<Option<Vec<Option<Detail>>>> {
    let mut offsets: Vec<FileOffset> = frames.iter().map(|frame| frame.offset).collect();
    offsets.sort_unstable();
    let joints = Joints::fetch(data, &offsets);
    let data = Data {
        source: &joints,
        ..data
    };
    let mut details = Vec::with_capacity(frames.len());
    for frame in frames {
        let Some(header) = data.layouts.parse(&data.head(frame.offset)?) else {
            return Ok(None);
        };
        let end = frame.offset + header.len.into();
        if header.time != frame.time
            || end > frame.end()
            || !data.holds_no_picture(end..frame.end())?
        {
            return Ok(None);
        }
        details.push(Some(Detail::of(&header)));
    }
    Ok(Some(details))
}
