//! Finds the frames of one section, reading as little as it can.
//!
//! A section whose entries raise no doubt, or only doubts that a few records dispel, is taken from the
//! index. Any other is verified: every record is read, and [`judge`] decides. So a sound index costs
//! hardly a read, and damage costs the headers of one page.

use std::cmp::Reverse;
use std::io;
use std::ops::Range;

use super::ends::Ends;
use super::index::{Index, Numbered};
use super::judge::pace::{self, FramePace};
use super::judge::{Case, Judgement, Verdict, judge};
use super::walk::{Extent, Record, Records, TAIL};
use super::{Basis, Fault, FaultKind, FrameEntry, FrameInfo, LossKind, PageFrames, Section};
use crate::disk::{Bytes, ReadAhead};
use crate::format::{Entry, FileOffset, MIN_RECORD, PictureSize, PictureStart};

/// The entries in one section, and the frames that a page may have beyond those.
pub(super) const PAGE: u64 = 4096;

/// Bounds a page's memory where there is little but damage and unknown records.
const MAX_EXTENTS: usize = 1 << 16;

/// So many entries on each side of a section help to tell its pace.
const CONTEXT: u64 = 8;

/// This much of a record holds its picture's size, unless a large segment comes before that.
const RECORD_START: usize = 760;

type Visit<'a> = &'a mut dyn FnMut(&Record) -> io::Result<()>;

/// The two files of a recording.
#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    pub data: Records<'a>,
    pub index: Option<Index<'a>>,
    pub ends: &'a Ends,
}

/// A page, and for `verify` what its frames were concluded from.
pub struct Scanned {
    /// They may cover only the first part of the section that was asked for.
    pub frames: PageFrames,
    /// These two are empty if the index was taken at its word.
    pub judgement: Judgement,
    pub extents: Vec<Extent>,
}

/// An entry that its record confirms.
pub(super) struct Anchor {
    pub number: u64,
    pub record: Record,
    pub dimensions: Option<PictureSize>,
}

/// The entries of a section, with some of its neighbours'.
struct Entries {
    all: Vec<Numbered>,
    own: Range<usize>,
}

impl Scanner<'_> {
    /// Takes `section` from the index if that can be trusted, and else verifies it.
    pub fn list(self, section: &Section) -> io::Result<PageFrames> {
        let entries = self.entries(section)?;
        match as_indexed(section, &entries) {
            Some(frames) if self.dispels_doubts(&frames, &entries)? => Ok(frames),
            _ => Ok(self.verify(section)?.frames),
        }
    }

    /// The section as the index has it, unless an entry is missing or out of place.
    pub fn as_indexed(self, section: &Section) -> io::Result<Option<PageFrames>> {
        Ok(as_indexed(section, &self.entries(section)?))
    }

    /// Reads every record of `section`, or of its first part if it has more than a page's worth.
    pub fn verify(self, section: &Section) -> io::Result<Scanned> {
        self.verify_and_visit(section, &mut |_| Ok(()))
    }

    /// Like [`Self::verify`], and passes each intact record to `visit` as soon as it has been read.
    pub fn verify_and_visit(self, section: &Section, visit: Visit<'_>) -> io::Result<Scanned> {
        let mut entries = self.entries(section)?;
        let mut anchors = self.anchors(&section.bytes, &entries.all[entries.own.clone()], visit)?;
        let extents = walk_between(self.data, &section.bytes, &anchors, visit)?;

        let mut section = section.clone();
        if let Some(last) = extents.last()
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
            entries_end: section.entries.end,
            is_index_whole: as_indexed(&section, &entries).is_some(),
            shift: self.index.map_or(0, |index| index.form.shift),
            extents: &extents,
            bytes: section.bytes.clone(),
            file_end: self.data.source.end(),
        });
        let frames = self.page_of(section, &entries, &anchors, &judgement)?;
        Ok(Scanned {
            frames,
            judgement,
            extents,
        })
    }

    /// The intact record at `offset`. The two at the file's ends are known without a read.
    pub(super) fn record_at(self, offset: FileOffset) -> io::Result<Option<Record>> {
        let ends = [self.ends.first, self.ends.last];
        match ends.into_iter().find(|end| end.offset == offset) {
            None => self.data.record_at(offset),
            known => Ok(known),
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

    fn dispels_doubts(self, frames: &PageFrames, entries: &Entries) -> io::Result<bool> {
        let pace = FramePace::of(&entries.all);
        let mut out_of_line: Vec<usize> = (0..frames.entries.len()).collect();
        out_of_line.retain(|at| pace.is_doubtful[entries.own.start + at]);
        let mut doubts = pace::suspected_omissions(&frames.entries, frames.end);
        doubts.extend(&out_of_line);
        doubts.sort_unstable();
        let doubts: Vec<FrameEntry> = doubts.into_iter().map(|at| frames.get(at)).collect();
        if read_headers(self.data, &doubts)?.is_none() {
            return Ok(false);
        }
        // The judge would drop these frames if their records were broken, so those must be intact.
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

    /// Those of `entries` that an intact record within `bytes` confirms, in file order.
    fn anchors(
        self,
        bytes: &Bytes,
        entries: &[Numbered],
        visit: Visit<'_>,
    ) -> io::Result<Vec<Anchor>> {
        let mut entries = entries.to_vec();
        entries.retain(|own| bytes.contains(&own.entry.offset));
        // Of two entries for one place, the later was written after the earlier's frame was lost.
        entries.sort_by_key(|own| (own.entry.offset, Reverse(own.number)));
        // Each piece also has the trailer of the record before it.
        let piece = |start: FileOffset| {
            start.back(TAIL as u64).unwrap_or_default()..start + RECORD_START as u64
        };
        let starts = entries.iter().map(|own| own.entry.offset);
        let mut ahead = ReadAhead::new(self.data.source, starts.chain([bytes.end]).map(piece));
        let mut anchors = Vec::with_capacity(entries.len());
        for Numbered { number, entry } in entries {
            ahead.reach(piece(entry.offset).start);
            let mut start = [0; RECORD_START];
            self.data.source.read(entry.offset, &mut start)?;
            if let Some(record) = self.data.record_for(entry)?
                && record.entry() == entry
                && record.end() <= bytes.end
            {
                visit(&record)?;
                let jpeg = &start[record.header.size.into()..];
                let len = jpeg.len().min(record.header.jpeg_len() as usize);
                let picture = PictureStart::of(&jpeg[..len]);
                anchors.push(Anchor {
                    number,
                    record,
                    dimensions: picture.size.filter(|_| !picture.has_exif),
                });
            }
        }
        Ok(anchors)
    }

    /// The frames that `judgement` shows, with what their headers say.
    fn page_of(
        self,
        section: Section,
        indexed: &Entries,
        anchors: &[Anchor],
        judgement: &Judgement,
    ) -> io::Result<PageFrames> {
        let dimensions = |offset: FileOffset| {
            let found = anchors.binary_search_by_key(&offset, |anchor| anchor.record.offset);
            anchors[found.ok()?].dimensions
        };
        let mut faults = judgement.faults.clone();
        // Without an index, every frame is left out of it.
        faults.retain(|fault| self.index.is_some() || fault.kind != FaultKind::LeftOut);
        let mut entries = Vec::with_capacity(judgement.frames.len());
        let mut infos = Vec::with_capacity(judgement.frames.len());
        for frame in &judgement.frames {
            let Entry { time, offset } = frame.entry;
            let info = match (frame.verdict, frame.record) {
                (Verdict::Foreign, _) => continue,
                (_, Some(record)) => Some(FrameInfo {
                    dimensions: dimensions(offset),
                    is_mistimed: !record.is_stamped(time),
                    ..FrameInfo::of(&record.header)
                }),
                (_, None) => self
                    .data
                    .header_for(frame.entry)?
                    .as_ref()
                    .map(FrameInfo::of),
            };
            if info.is_none() {
                faults.push(Fault::of_frame(
                    FaultKind::Lost(LossKind::NoHeader),
                    offset..offset,
                    time,
                ));
            }
            entries.push(frame.entry);
            infos.push(info);
        }

        let own = &indexed.all[indexed.own.clone()];
        let is_as_indexed = own.iter().map(|own| &own.entry).eq(&entries);
        let end = match judgement.frames.last().and_then(|last| last.record) {
            Some(last) if !is_as_indexed => last.end(),
            _ => section.bytes.end,
        };
        let basis = if as_indexed(&section, indexed).is_some() && is_as_indexed && faults.is_empty()
        {
            Basis::Index
        } else {
            Basis::Records
        };
        Ok(PageFrames {
            infos: Some(infos.into()),
            ..PageFrames::new(section, basis, entries.into(), end, faults)
        })
    }
}

impl Section {
    /// What is left of it behind its first `part`.
    pub fn behind(&self, part: &Self) -> Option<Self> {
        let rest = Self {
            entries: part.entries.end..self.entries.end,
            bytes: part.bytes.end..self.bytes.end,
        };
        (!rest.bytes.is_empty()).then_some(rest)
    }
}

fn as_indexed(section: &Section, entries: &Entries) -> Option<PageFrames> {
    let own = &entries.all[entries.own.clone()];
    let own: Box<[Entry]> = own.iter().map(|own| own.entry).collect();
    let end = section.bytes.end;
    let is_sound = own.len() as u64 == section.entries.end - section.entries.start
        && own.first()?.offset == section.bytes.start
        && (0..own.len()).all(|at| pace::distance(&own, at, end) >= MIN_RECORD);
    is_sound.then(|| PageFrames::new(section.clone(), Basis::Index, own, end, Vec::new()))
}

/// Covers `bytes` with the anchors' records and with what a walk finds between them. It stops early
/// once the walk has found a page's worth, but not next to damage, whose times the frames on both sides tell.
fn walk_between(
    data: Records<'_>,
    bytes: &Bytes,
    anchors: &[Anchor],
    visit: Visit<'_>,
) -> io::Result<Vec<Extent>> {
    let mut extents = Vec::with_capacity(anchors.len());
    let mut unlisted = 0;
    let mut follows_damage = false;
    let mut reached = bytes.start;
    let records = anchors.iter().map(|anchor| Some(anchor.record));
    for next in records.chain([None]) {
        let stop = next.map_or(bytes.end, |record| record.offset);
        if stop < reached {
            continue;
        }
        let mut walk = data.walk(reached..stop);
        while let Some(extent) = walk.next_extent()? {
            let may_stop = matches!(extent, Extent::Frame(_)) && !follows_damage;
            if unlisted >= PAGE && may_stop || extents.len() >= MAX_EXTENTS + anchors.len() {
                return Ok(extents);
            }
            match &extent {
                Extent::Frame(record) => {
                    visit(record)?;
                    unlisted += 1;
                    follows_damage = false;
                }
                Extent::Damage(_) => follows_damage = true,
                Extent::Unknown { .. } => {}
            }
            extents.push(extent);
        }
        if let Some(record) = next {
            extents.push(Extent::Frame(record));
            reached = record.end();
        }
    }
    Ok(extents)
}

/// What the headers of `frames` say. `None` if one of them contradicts its entry, or leaves room for a
/// frame that the entries lack.
pub fn read_headers(
    data: Records<'_>,
    frames: &[FrameEntry],
) -> io::Result<Option<Vec<FrameInfo>>> {
    let header = |frame: &FrameEntry| frame.offset..frame.offset + data.layouts.head_len() as u64;
    let mut ahead = ReadAhead::new(data.source, frames.iter().map(header));
    let mut infos = Vec::with_capacity(frames.len());
    for frame in frames {
        ahead.reach(frame.offset);
        let Some(header) = data.header_for(frame.entry())? else {
            return Ok(None);
        };
        let end = frame.offset + header.len.into();
        if end > frame.end() || !data.holds_no_picture(end..frame.end())? {
            return Ok(None);
        }
        infos.push(FrameInfo::of(&header));
    }
    Ok(Some(infos))
}
