//! Takes each sound record once, and counts those of which the disk has no sound copy.
//!
//! Defragmenting and copying leave the same records in several places. Copies have the same time, so all
//! fragments are gone through together in order of time, and only one moment's records are compared at once.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;
use std::collections::{BinaryHeap, HashMap, HashSet};
use std::io;

use super::fragment::Fragment;
use super::rows::{Row, RowFile, State};
use super::sets::Sets;
use crate::disk::Bytes;
use crate::format::Time;

/// A part of a fragment that is copied as it is.
pub struct FoundPiece {
    pub bytes: Bytes,
    pub first: Time,
    pub last: Time,
    pub frames: u32,
    pub fragment: u32,
}

/// What was on the disk and is not in the archive. Footage that has left no trace is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LossCounts {
    /// Frames of which only the start is in one piece.
    pub split: u64,
    /// Frames whose pictures are damaged.
    pub damaged: u64,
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
    /// Fragments that have a record in common are in one set.
    pub sets: Sets,
    pub losses: LossCounts,
    /// How many records were left out because they had been taken already.
    pub copies: u64,
}

/// A fragment's next row, and the piece that its row before went into.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Cursor {
    time: Time,
    fragment: u32,
    row: u64,
    piece: Option<usize>,
}

/// The records of one time. Each has the number of its fragment.
#[derive(Default)]
struct SameTime {
    /// The key is the record's hash, and the value has its length.
    sound: HashMap<u64, (u32, u32)>,
    others: Vec<(u32, Row)>,
}

/// Sorts `fragments` by time. Of two copies, that of the fragment which starts earlier is taken.
pub fn sift(fragments: &mut [Fragment], rows: &RowFile) -> io::Result<Sifted> {
    fragments.sort_unstable_by_key(|fragment| (fragment.first, fragment.rows.start));
    let mut sifted = Sifted {
        pieces: Vec::new(),
        sets: Sets::new(fragments.len()),
        losses: LossCounts::default(),
        copies: 0,
    };
    let mut cursors: BinaryHeap<Reverse<Cursor>> = BinaryHeap::new();
    let (mut begun, mut now, mut moment) = (0, None, SameTime::default());
    loop {
        while let Some(next) = fragments.get(begun)
            && cursors
                .peek()
                .is_none_or(|Reverse(cursor)| next.first <= cursor.time)
        {
            let (time, fragment, row) = (next.first, begun as u32, next.rows.start);
            cursors.push(Reverse(Cursor {
                time,
                fragment,
                row,
                piece: None,
            }));
            begun += 1;
        }
        let Some(Reverse(mut cursor)) = cursors.pop() else {
            sifted.count_losses(moment);
            return Ok(sifted);
        };
        if now.replace(cursor.time) != Some(cursor.time) {
            sifted.count_losses(std::mem::take(&mut moment));
        }
        let fragment = &mut fragments[cursor.fragment as usize];
        cursor.piece = sifted.take(rows.get(cursor.row)?, &cursor, fragment, &mut moment);
        cursor.row += 1;
        if cursor.row < fragment.rows.end {
            cursor.time = rows.get(cursor.row)?.time;
            cursors.push(Reverse(cursor));
        }
    }
}

impl Sifted {
    /// Returns the piece that `row` has gone into, if it is taken.
    fn take(
        &mut self,
        row: Row,
        cursor: &Cursor,
        fragment: &mut Fragment,
        moment: &mut SameTime,
    ) -> Option<usize> {
        let State::Sound(hash) = row.state else {
            moment.others.push((cursor.fragment, row));
            return None;
        };
        match moment.sound.entry(hash) {
            Entry::Vacant(free) => _ = free.insert((cursor.fragment, row.len)),
            Entry::Occupied(taken) => {
                self.sets.unite(taken.get().0, cursor.fragment);
                self.copies += 1;
                // What comes before it is then the other fragment's to have or to lack.
                fragment.lacks_beginning &= cursor.row != fragment.rows.start;
                return None;
            }
        }
        let number = cursor.piece.unwrap_or(self.pieces.len());
        if number == self.pieces.len() {
            self.pieces.push(FoundPiece {
                bytes: row.offset..row.offset,
                first: row.time,
                last: row.time,
                frames: 0,
                fragment: cursor.fragment,
            });
        }
        let piece = &mut self.pieces[number];
        piece.bytes.end = row.offset + row.len.into();
        piece.last = row.time;
        piece.frames += 1;
        Some(number)
    }

    /// A record that is not sound is no loss if a copy of its recording has one of the same time and length.
    fn count_losses(&mut self, SameTime { sound, others }: SameTime) {
        if others.is_empty() {
            return;
        }
        let mut known = HashSet::new();
        known.extend(
            sound
                .into_values()
                .map(|(fragment, len)| (self.sets.of(fragment), len)),
        );
        for (fragment, row) in others {
            match row.state {
                _ if !known.insert((self.sets.of(fragment), row.len)) => {}
                State::Damaged => self.losses.damaged += 1,
                _ => self.losses.split += 1,
            }
        }
    }
}
