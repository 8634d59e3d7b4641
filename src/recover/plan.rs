//! Which piece goes where in the new archive, and beside which file each loss belongs.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::PathBuf;

use super::cameras::{Doubts, FoundRecording, cameras_of};
use super::copies::{FoundPiece, LossCounts, Sifted};
use super::fragment::Fragment;
use super::join::link_split_records;
use super::lost::{self, LostRun, NOBODY};
use super::sets::Sets;
use super::staging::Staging;
use crate::disk::Bytes;
use crate::format::{Hour, PictureSize, Time};
use crate::view::Moment;

/// No index entry, and no usual row of `recovered.csv` or `lost.csv`, is longer than this.
const ENTRY_BYTES: u64 = 24;
const ROW_BYTES: u64 = 200;

pub struct RecoveryPlan {
    /// They are in the order of their files, and within each in order of time.
    pub(super) pieces: Vec<FoundPiece>,
    pub(super) files: Vec<NewFile>,
    pub(super) lost: Vec<LostRun>,
    pub(super) staging: Staging,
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
    /// Its number among all files that start at the same time, counted from 1.
    number: u32,
}

pub struct FoundCamera {
    pub first: Time,
    pub last: Time,
    pub frames: u64,
    /// That of its first picture.
    pub size: PictureSize,
    /// The numbers of the old files that it is known to come from.
    old_files: Vec<u32>,
}

impl RecoveryPlan {
    /// There is at least one piece.
    pub(super) fn new(
        mut fragments: Vec<Fragment>,
        sifted: Sifted,
        staging: Staging,
        unreadable: Vec<Bytes>,
    ) -> Self {
        let Sifted {
            mut pieces,
            mut sets,
            mut lost,
            losses,
            copies,
            spacing,
        } = sifted;
        link_split_records(&mut fragments, &mut sets);
        for (owner, fragment) in (0..)
            .zip(&fragments)
            .filter(|(_, fragment)| fragment.lacks_beginning)
        {
            lost.push(LostRun {
                first: fragment.first,
                last: fragment.first,
                frames: 0,
                owner,
            });
        }
        let parts = sort_into_recordings(&mut pieces, &mut sets, &mut lost);
        let recording = |part: &Range<u32>| recording_of(slice(&pieces, part), &fragments);
        let recordings = Vec::from_iter(parts.iter().map(recording));
        drop((fragments, sets));

        let doubts = Doubts {
            spacing: &spacing,
            strays: strays_by_hour(&lost),
        };
        let cameras = cameras_of(&recordings, staging.old_files(), &doubts);
        let mut plan = Self {
            pieces,
            files: Vec::new(),
            lost,
            staging,
            cameras: Vec::new(),
            losses,
            copies,
            unreadable,
        };
        let mut files_of_recordings = Vec::with_capacity(parts.len());
        for ((part, recording), camera) in parts.into_iter().zip(&recordings).zip(cameras) {
            files_of_recordings.push(plan.add(part, recording, camera));
        }
        plan.number_files();
        plan.place_losses(&files_of_recordings);
        plan
    }

    /// Gives `camera` the recording that has these pieces, and returns the numbers of its files. Recordings come in
    /// the order of their starts.
    ///
    /// Two recordings never share a file. Nothing proves that they have the same layout, and a file has only one.
    fn add(&mut self, part: Range<u32>, recording: &FoundRecording, camera: u32) -> Range<u32> {
        if camera as usize == self.cameras.len() {
            self.cameras.push(FoundCamera {
                first: recording.first,
                last: recording.first,
                frames: 0,
                size: recording.opening.size,
                old_files: Vec::new(),
            });
        }
        let pieces = slice(&self.pieces, &part);
        let found = &mut self.cameras[camera as usize];
        for piece in pieces {
            found.last = found.last.max(piece.last);
            found.frames += u64::from(piece.frames);
        }
        found.old_files.extend(
            recording
                .old_file
                .filter(|file| found.old_files.last() != Some(file)),
        );
        let (first_file, mut start) = (self.files.len() as u32, part.start);
        for same_hour in pieces.chunk_by(|a, b| a.first.hour() == b.first.hour()) {
            let pieces = start..start + same_hour.len() as u32;
            start = pieces.end;
            self.files.push(NewFile {
                camera,
                pieces,
                number: 1,
            });
        }
        first_file..self.files.len() as u32
    }

    /// No two files get the same name, so that the lists still name them when they are moved to other folders.
    fn number_files(&mut self) {
        let mut counts: HashMap<Time, u32> = HashMap::new();
        for file in &mut self.files {
            let count = counts
                .entry(self.pieces[file.pieces.start as usize].first)
                .or_default();
            *count += 1;
            file.number = *count;
        }
    }

    /// Hands each loss from its recording on to the file that it belongs beside.
    fn place_losses(&mut self, files_of_recordings: &[Range<u32>]) {
        let mut lost = std::mem::take(&mut self.lost);
        lost.retain(|run| run.owner != NOBODY || run.frames > 0);
        for run in lost.iter_mut().filter(|run| run.owner != NOBODY) {
            let numbers = &files_of_recordings[run.owner as usize];
            let files = &self.files[numbers.start as usize..numbers.end as usize];
            let begun = files.partition_point(|file| self.pieces_of(file)[0].first <= run.first);
            run.owner = numbers.start + begun.saturating_sub(1) as u32;
            if run.frames == 0 {
                // The missing footage may reach back to the piece before it, or else to the start of the hour.
                let pieces = self.pieces_of(&self.files[run.owner as usize]);
                let before =
                    pieces[..pieces.partition_point(|piece| piece.last < run.first)].last();
                run.last = (run.first - 1).max(Time::VALID.start);
                run.first = before
                    .map_or(run.last.hour().times().start, |piece| piece.last + 1)
                    .min(run.last);
                self.losses.beginnings += 1;
            }
        }
        lost::condense(&mut lost);
        self.lost = lost;
    }

    /// Takes note of frames that were planned for a file, and are not in it.
    pub(super) fn withdraw(&mut self, file: u32, run: LostRun) {
        self.cameras[self.files[file as usize].camera as usize].frames -= u64::from(run.frames);
        self.lost.push(run);
    }

    /// The name of the folder of the camera at this position.
    pub fn folder(camera: usize) -> String {
        format!("found-{}", camera + 1)
    }

    /// The old paths of a camera's footage, as far as they are known.
    pub fn old_paths<'a>(&'a self, camera: &'a FoundCamera) -> impl Iterator<Item = &'a str> {
        let path = |number: &u32| &*self.staging.old_files()[*number as usize].path;
        camera
            .old_files
            .iter()
            .map(path)
            .filter(|path| !path.is_empty())
    }

    /// Whether any footage has been put together by its file records.
    pub fn has_used_file_records(&self) -> bool {
        self.pieces
            .iter()
            .any(|piece| piece.source.staged().is_some())
    }

    pub(super) fn pieces_of(&self, file: &NewFile) -> &[FoundPiece] {
        slice(&self.pieces, &file.pieces)
    }

    /// The path of its `.sdj` below the archive.
    pub(super) fn path_of(&self, file: &NewFile) -> PathBuf {
        let mut stem = Moment::utc_text(self.pieces_of(file)[0].first).replace(':', "-");
        if file.number > 1 {
            stem += &format!("_{}", file.number);
        }
        PathBuf::from(Self::folder(file.camera as usize)).join(stem + ".sdj")
    }

    /// The times of its first and its last frame.
    pub fn times(&self) -> [Time; 2] {
        let first = self.cameras.first().map(|camera| camera.first);
        [first, self.cameras.iter().map(|camera| camera.last).max()].map(Option::unwrap_or_default)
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

    /// How much more it takes than the staged files do, on a disk with blocks of this size. Each file and folder may
    /// leave one nearly empty, and a staged file may be there twice for a moment.
    pub fn room_needed(&self, block: u64) -> u64 {
        let (mut from_disk, mut largest_staged, mut rows) = (0, 0, self.lost.len() as u64);
        for piece in &self.pieces {
            let bytes = piece.bytes.start.0..piece.bytes.end.0;
            match piece.source.staged() {
                Some(file) => {
                    largest_staged = largest_staged.max(bytes.end - bytes.start);
                    rows += self.staging.file(file).parts(bytes).count() as u64;
                }
                None => (from_disk, rows) = (from_disk + (bytes.end - bytes.start), rows + 1),
            }
        }
        let entries = (2 * self.files.len() + self.cameras.len() + 3) as u64;
        from_disk
            + largest_staged
            + self.frames() * ENTRY_BYTES
            + rows * ROW_BYTES
            + entries * block
    }
}

fn slice<'a>(pieces: &'a [FoundPiece], part: &Range<u32>) -> &'a [FoundPiece] {
    &pieces[part.start as usize..part.end as usize]
}

/// Puts the pieces of each set of fragments together, in order of time. Returns where each recording's pieces then
/// are, in the order of their starts. The `lost` runs are handed from their fragments on to those recordings.
fn sort_into_recordings(
    pieces: &mut [FoundPiece],
    sets: &mut Sets,
    lost: &mut [LostRun],
) -> Vec<Range<u32>> {
    pieces.sort_unstable_by_key(|piece| {
        (
            sets.of(piece.fragment),
            piece.first,
            piece.fragment,
            piece.bytes.start,
        )
    });
    // Each has the fragment that stands for it.
    let mut parts: Vec<(u32, Range<u32>)> = Vec::new();
    let mut doubted: HashSet<u32> = HashSet::new();
    let mut start = 0;
    while let Some(first) = pieces.get(start) {
        let set = sets.of(first.fragment);
        let len = pieces[start..]
            .iter()
            .take_while(|piece| sets.of(piece.fragment) == set)
            .count();
        let members = &mut pieces[start..start + len];
        // Pieces that overlap in time are of several cameras, which may have had a record in common while they had
        // no signal. Nothing that joined their fragments is then believed.
        let is_doubted = members.windows(2).any(|pair| pair[1].first < pair[0].last);
        if is_doubted {
            doubted.insert(set);
            members.sort_unstable_by_key(|piece| (piece.fragment, piece.bytes.start));
        }
        for recording in members.chunk_by(|a, b| !is_doubted || a.fragment == b.fragment) {
            let fragment = if is_doubted {
                recording[0].fragment
            } else {
                set
            };
            parts.push((fragment, start as u32..(start + recording.len()) as u32));
            start += recording.len();
        }
    }
    parts.sort_by_key(|(_, part)| pieces[part.start as usize].first);

    let mut by_fragment = Vec::from_iter(
        parts
            .iter()
            .zip(0..)
            .map(|((fragment, _), number)| (*fragment, number)),
    );
    by_fragment.sort_unstable();
    for run in lost {
        let set = sets.of(run.owner);
        let fragment = if doubted.contains(&set) {
            run.owner
        } else {
            set
        };
        let found = by_fragment.binary_search_by_key(&fragment, |(fragment, _)| *fragment);
        run.owner = found.map_or(NOBODY, |at| by_fragment[at].1);
    }
    parts.into_iter().map(|(_, part)| part).collect()
}

/// `pieces` are sorted by their starts, and there is at least one.
fn recording_of(pieces: &[FoundPiece], fragments: &[Fragment]) -> FoundRecording {
    let fragment_of = |piece: &FoundPiece| &fragments[piece.fragment as usize];
    let earliest = fragment_of(&pieces[0]);
    let latest = pieces
        .iter()
        .map(fragment_of)
        .max_by_key(|fragment| fragment.last)
        .unwrap_or(earliest);
    FoundRecording {
        first: pieces[0].first,
        last: latest.last,
        frames: pieces
            .iter()
            .fold(0, |all: u32, piece| all.saturating_add(piece.frames)),
        opening: earliest.opening,
        closing: latest.closing,
        steps: latest.steps,
        old_file: pieces.iter().find_map(|piece| piece.source.owner()),
    }
}

fn strays_by_hour(lost: &[LostRun]) -> HashMap<Hour, u64> {
    let mut strays: HashMap<Hour, u64> = HashMap::new();
    for run in lost.iter().filter(|run| run.owner == NOBODY) {
        *strays.entry(run.first.hour()).or_default() += u64::from(run.frames);
    }
    strays
}
