//! Takes each sound record once, and counts those of which the disk has no sound copy.
//!
//! Defragmenting and copying leave the same records in several places, and a staged file has those of the disk
//! again. Copies have the same time, so all fragments are gone through together in order of time, and only one
//! moment's records are compared at once.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};
use std::io;

use super::cameras::FrameSpacing;
use super::fragment::{Fragment, Source};
use super::lost::LostRun;
use super::rows::{RecordState, Row, RowFile};
use super::sets::Sets;
use crate::disk::Bytes;
use crate::format::{FileOffset, Time};

/// A record is compared with so many others of its time and length at most.
const MOST_COMPARED: usize = 64;

/// A part of a fragment that is copied as it is.
pub struct FoundPiece {
    /// They lie in its source.
    pub bytes: Bytes,
    pub source: Source,
    pub first: Time,
    pub last: Time,
    pub frames: u32,
    pub fragment: u32,
}

/// What was on the disk and is not sound in the archive. Footage that has left no trace is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LossCounts {
    /// Frames of which only a part was found.
    pub split: u64,
    /// Frames whose pictures fail the check, and were left out or kept.
    pub damaged: u64,
    pub kept_damaged: u64,
    /// Frames whose headers make no sense in the layout of their file.
    pub misfits: u64,
    /// Fragments that start in the middle of a file, where what came before was not found.
    pub beginnings: u64,
}

impl LossCounts {
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }
}

pub struct Sifted {
    pub pieces: Vec<FoundPiece>,
    /// Fragments that have a record in common, or are of one old file, are in one set.
    pub sets: Sets,
    pub lost: Vec<LostRun>,
    pub losses: LossCounts,
    /// How many records were left out because the disk has them more than once.
    pub copies: u64,
    pub spacing: FrameSpacing,
}

/// A fragment's next row. Among those of one time, the better record comes first, and then the better source.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Cursor {
    order: (Time, u8, Source),
    fragment: u32,
    number: u64,
    row: Row,
    /// Where the row before it has gone.
    last: Last,
}

/// A position among the pieces, or among the lost runs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Last {
    Nowhere,
    Piece(usize),
    Lost(usize),
}

/// A record of the present time that has been taken or counted.
#[derive(Clone, Copy)]
struct Seen {
    row: Row,
    fragment: u32,
    is_first: bool,
}

struct Sifter<'a> {
    fragments: &'a mut [Fragment],
    cut_headers: &'a HashSet<FileOffset>,
    keeps_damaged: bool,
    now: Option<Time>,
    /// The records of that time, by their lengths.
    seen: HashMap<u32, Vec<Seen>>,
    sifted: Sifted,
}

/// Sorts `fragments` by time. Of two copies, that of the fragment which starts earlier is taken. `cut_headers` are
/// the places on the disk whose records can be read only in a staged file.
pub fn sift(
    fragments: &mut [Fragment],
    rows: &RowFile,
    cut_headers: &HashSet<FileOffset>,
    keeps_damaged: bool,
) -> io::Result<Sifted> {
    fragments
        .sort_unstable_by_key(|fragment| (fragment.first, fragment.source, fragment.rows.start));
    let sifted = Sifted {
        pieces: Vec::new(),
        sets: sets_by_old_file(fragments),
        lost: Vec::new(),
        losses: LossCounts::default(),
        copies: 0,
        spacing: FrameSpacing::default(),
    };
    let mut sifter = Sifter {
        fragments,
        cut_headers,
        keeps_damaged,
        now: None,
        seen: HashMap::new(),
        sifted,
    };
    let cursor =
        |fragment: u32, source: Source, number: u64, last: Last| -> io::Result<Reverse<Cursor>> {
            let row = rows.get(number)?;
            let rank = match row.state {
                RecordState::Sound(_) => 0,
                RecordState::Damaged(_) => 1,
                RecordState::Split | RecordState::Undated => 2,
            };
            Ok(Reverse(Cursor {
                order: (row.time, rank, source),
                fragment,
                number,
                row,
                last,
            }))
        };
    let mut cursors: BinaryHeap<Reverse<Cursor>> = BinaryHeap::new();
    let mut begun = 0;
    loop {
        while let Some(next) = sifter.fragments.get(begun)
            && cursors
                .peek()
                .is_none_or(|Reverse(cursor)| next.first <= cursor.row.time)
        {
            cursors.push(cursor(
                begun as u32,
                next.source,
                next.rows.start,
                Last::Nowhere,
            )?);
            begun += 1;
        }
        let Some(Reverse(at)) = cursors.pop() else {
            return Ok(sifter.sifted);
        };
        let last = sifter.sift(&at);
        let fragment = &sifter.fragments[at.fragment as usize];
        if at.number + 1 < fragment.rows.end {
            cursors.push(cursor(at.fragment, fragment.source, at.number + 1, last)?);
        }
    }
}

fn sets_by_old_file(fragments: &[Fragment]) -> Sets {
    let mut sets = Sets::new(fragments.len());
    let mut first_of_file: HashMap<u32, u32> = HashMap::new();
    for (number, fragment) in (0..).zip(fragments) {
        if let Some(file) = fragment.source.owner() {
            sets.unite_by_records(*first_of_file.entry(file).or_insert(number), number);
        }
    }
    sets
}

impl Sifter<'_> {
    /// Takes the row at the `cursor`, counts it as lost, or passes it over as known.
    fn sift(&mut self, cursor: &Cursor) -> Last {
        let fragment = &self.fragments[cursor.fragment as usize];
        let (row, source) = (cursor.row, fragment.source);
        let this = Seen {
            row,
            fragment: cursor.fragment,
            is_first: cursor.number == fragment.rows.start,
        };
        if self.now.replace(row.time) != Some(row.time) {
            self.seen = HashMap::new();
        }
        let is_sound = matches!(row.state, RecordState::Sound(_));
        let is_takeable =
            is_sound || self.keeps_damaged && matches!(row.state, RecordState::Damaged(_));
        let alike = self.seen.entry(row.len).or_default();
        if let Some(copy) = alike
            .iter()
            .find(|other| is_takeable && other.row.state == row.state)
            .copied()
        {
            self.note_copy(copy, this);
            return Last::Nowhere;
        }
        // A record that is not sound is no loss if another of the same time and length stands for it.
        let sets = &mut self.sifted.sets;
        let stands_for_it = |other: &Seen| match source {
            Source::Splinters => other.row.mark == row.mark,
            _ => sets.of(other.fragment) == sets.of(this.fragment),
        };
        let is_staged_elsewhere =
            source.staged().is_none() && self.cut_headers.contains(&row.on_disk);
        // A header begins just one record, even if the bytes behind it on the disk happen to fit too.
        let is_known = alike.iter().any(|other| other.row.on_disk == row.on_disk);
        if is_known || !is_sound && (is_staged_elsewhere || alike.iter().any(stands_for_it)) {
            return if source == Source::Splinters {
                cursor.last
            } else {
                Last::Nowhere
            };
        }
        if alike.len() < MOST_COMPARED {
            alike.push(this);
        }
        if row.state != RecordState::Undated {
            self.sifted.spacing.add(row.time);
        }
        match is_takeable {
            true => self.take(cursor, source),
            false => self.lose(cursor),
        }
    }

    fn note_copy(&mut self, taken: Seen, copy: Seen) {
        let [one, other] = [taken, copy].map(|seen| self.fragments[seen.fragment as usize].source);
        let sets = &mut self.sifted.sets;
        // A fragment of the disk may run from one old file into another, if their records are equally long.
        match one.owner().and(other.owner()) {
            Some(_) => sets.unite_by_records(taken.fragment, copy.fragment),
            None => _ = sets.unite_by_likeness(taken.fragment, copy.fragment),
        }
        // A staged record that lies in one piece is found on the disk too, and is no further copy for that.
        let is_found_twice = copy.row.on_disk == taken.row.on_disk || other.staged().is_some();
        self.sifted.copies += u64::from(!is_found_twice);
        // What comes before a copy is the other fragment's to have or to lack.
        let relieved = if copy.is_first { copy } else { taken };
        self.fragments[relieved.fragment as usize].lacks_beginning &= !relieved.is_first;
    }

    fn take(&mut self, cursor: &Cursor, source: Source) -> Last {
        let (row, pieces) = (cursor.row, &mut self.sifted.pieces);
        self.sifted.losses.kept_damaged += u64::from(matches!(row.state, RecordState::Damaged(_)));
        let number = match cursor.last {
            Last::Piece(number) => number,
            _ => {
                let (bytes, fragment) = (row.offset..row.offset, cursor.fragment);
                pieces.push(FoundPiece {
                    bytes,
                    source,
                    first: row.time,
                    last: row.time,
                    frames: 0,
                    fragment,
                });
                pieces.len() - 1
            }
        };
        let piece = &mut pieces[number];
        piece.bytes.end = row.offset + row.len.into();
        piece.last = row.time;
        piece.frames += 1;
        Last::Piece(number)
    }

    fn lose(&mut self, cursor: &Cursor) -> Last {
        let Cursor { row, fragment, .. } = *cursor;
        let Sifted { lost, losses, .. } = &mut self.sifted;
        match row.state {
            RecordState::Damaged(_) => losses.damaged += 1,
            _ => losses.split += 1,
        }
        let mut run = LostRun {
            first: row.time,
            last: row.time,
            frames: 1,
            owner: fragment,
        };
        if row.state == RecordState::Undated {
            (run.first, run.last) = (
                row.time + 1,
                row.time + self.fragments[fragment as usize].reach(),
            );
        }
        match cursor.last {
            Last::Lost(number) if lost[number].is_close_to(&run) => {
                lost[number].absorb(&run);
                Last::Lost(number)
            }
            _ => {
                lost.push(run);
                Last::Lost(lost.len() - 1)
            }
        }
    }
}
