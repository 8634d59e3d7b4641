//! Which piece goes where in the new archive.

use std::ops::Range;
use std::path::PathBuf;

use super::copies::{FoundPiece, LossCounts, Sifted};
use super::fragment::Fragment;
use super::join::{Recording, cameras_of};
use super::sets::Sets;
use crate::disk::Bytes;
use crate::format::{PictureSize, Time};
use crate::view::Moment;

/// No index entry, and no row of `recovered.csv`, is longer than this.
const ENTRY_BYTES: u64 = 24;
const TRACE_BYTES: u64 = 160;

pub struct Plan {
    /// They are in the order of their files, and within each in order of time.
    pub(super) pieces: Vec<FoundPiece>,
    pub(super) files: Vec<NewFile>,
    /// They are in the order of their first frames, which is that of their folders' numbers.
    pub cameras: Vec<FoundCamera>,
    pub losses: LossCounts,
    /// How many records were left out because the disk has them more than once.
    pub copies: u64,
    pub unreadable: Vec<Bytes>,
}

/// One recording's pieces that start in one hour.
pub(super) struct NewFile {
    pub camera: u32,
    pub pieces: Range<u32>,
}

pub struct FoundCamera {
    pub first: Time,
    pub last: Time,
    pub frames: u64,
    /// That of its first picture.
    pub size: PictureSize,
}

impl Plan {
    pub(super) fn new(fragments: Vec<Fragment>, sifted: Sifted, unreadable: Vec<Bytes>) -> Self {
        let Sifted {
            mut pieces,
            mut sets,
            losses,
            copies,
        } = sifted;
        let parts = sort_into_recordings(&mut pieces, &mut sets);
        let recording = |part: &Range<u32>| recording_of(slice(&pieces, part), &fragments);
        let recordings = Vec::from_iter(parts.iter().map(recording));
        drop(fragments);

        let mut plan = Self {
            pieces,
            files: Vec::new(),
            cameras: Vec::new(),
            losses,
            copies,
            unreadable,
        };
        let cameras = cameras_of(&recordings);
        for ((part, recording), camera) in parts.into_iter().zip(&recordings).zip(cameras) {
            plan.add(part, recording, camera);
        }
        plan
    }

    /// Gives `camera` the recording that has these pieces. Recordings come in the order of their starts.
    ///
    /// Two recordings never share a file. Nothing proves that they have the same layout, and a file has only one.
    fn add(&mut self, part: Range<u32>, recording: &Recording, camera: u32) {
        if camera as usize == self.cameras.len() {
            self.cameras.push(FoundCamera {
                first: recording.first,
                last: recording.first,
                frames: 0,
                size: recording.opening.size,
            });
        }
        let pieces = slice(&self.pieces, &part);
        let found = &mut self.cameras[camera as usize];
        for piece in pieces {
            found.last = found.last.max(piece.last);
            found.frames += u64::from(piece.frames);
        }
        let mut start = part.start;
        for same_hour in pieces.chunk_by(|a, b| a.first.hour() == b.first.hour()) {
            let pieces = start..start + same_hour.len() as u32;
            start = pieces.end;
            self.files.push(NewFile { camera, pieces });
        }
    }

    /// The name of the folder of the camera at this position.
    pub fn folder(camera: usize) -> String {
        format!("found-{}", camera + 1)
    }

    pub(super) fn pieces_of(&self, file: &NewFile) -> &[FoundPiece] {
        slice(&self.pieces, &file.pieces)
    }

    /// The path of its `.sdj` below the archive. No two of one camera start at the same time.
    pub(super) fn path_of(&self, file: &NewFile) -> PathBuf {
        let stem = Moment::utc_text(self.pieces_of(file)[0].first).replace(':', "-");
        PathBuf::from(Self::folder(file.camera as usize)).join(stem + ".sdj")
    }

    /// The times of its first and its last frame, if it has any.
    pub fn times(&self) -> Option<[Time; 2]> {
        let last = self.cameras.iter().map(|camera| camera.last).max()?;
        Some([self.cameras[0].first, last])
    }

    pub fn frames(&self) -> u64 {
        self.cameras.iter().map(|camera| camera.frames).sum()
    }

    pub fn bytes(&self) -> u64 {
        self.pieces
            .iter()
            .map(|piece| piece.bytes.end - piece.bytes.start)
            .sum()
    }

    /// On a disk with blocks of this size. Each file and folder may leave one nearly empty.
    pub fn room_needed(&self, block: u64) -> u64 {
        let entries = (2 * self.files.len() + self.cameras.len() + 2) as u64;
        self.bytes()
            + self.frames() * ENTRY_BYTES
            + self.pieces.len() as u64 * TRACE_BYTES
            + entries * block
    }
}

fn slice<'a>(pieces: &'a [FoundPiece], part: &Range<u32>) -> &'a [FoundPiece] {
    &pieces[part.start as usize..part.end as usize]
}

/// Puts the pieces of each set of fragments together, in order of time. Returns where each recording's pieces then
/// are, in the order of their starts.
fn sort_into_recordings(pieces: &mut [FoundPiece], sets: &mut Sets) -> Vec<Range<u32>> {
    pieces.sort_unstable_by_key(|piece| {
        let set = sets.of(piece.fragment);
        (set, piece.first, piece.fragment, piece.bytes.start)
    });
    let mut parts: Vec<Range<u32>> = Vec::new();
    let mut add = |recording: &[FoundPiece]| {
        let start = parts.last().map_or(0, |before| before.end);
        parts.push(start..start + recording.len() as u32);
    };
    for set in pieces.chunk_by_mut(|a, b| sets.of(a.fragment) == sets.of(b.fragment)) {
        // Pieces that overlap in time are of several cameras, which may have had a record in common while they had
        // no signal. Nothing that joined their fragments is then believed.
        if set.windows(2).any(|pair| pair[1].first < pair[0].last) {
            set.sort_unstable_by_key(|piece| (piece.fragment, piece.bytes.start));
            set.chunk_by(|a, b| a.fragment == b.fragment)
                .for_each(&mut add);
        } else {
            add(set);
        }
    }
    parts.sort_by_key(|part| pieces[part.start as usize].first);
    parts
}

/// `pieces` are sorted by their starts, and there is at least one.
fn recording_of(pieces: &[FoundPiece], fragments: &[Fragment]) -> Recording {
    let fragment_of = |piece: &FoundPiece| &fragments[piece.fragment as usize];
    let latest = pieces
        .iter()
        .map(fragment_of)
        .max_by_key(|fragment| fragment.last);
    let (earliest, latest) = (
        fragment_of(&pieces[0]),
        latest.unwrap_or(fragment_of(&pieces[0])),
    );
    Recording {
        first: pieces[0].first,
        last: latest.last,
        opening: earliest.opening,
        closing: latest.closing,
        steps: latest.steps,
    }
}
