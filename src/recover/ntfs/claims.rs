//! Gives each byte of the disk to one file at most. So no byte is copied twice, however many records claim it.
//!
//! A file in use beats a deleted one, and otherwise the one that was written last wins.

use std::collections::BinaryHeap;

use super::OldFile;
use crate::disk::Bytes;
use crate::format::{FileOffset, Time};

/// Bad sectors are claimed under this number, and beat every file.
const NO_FILE: u32 = u32::MAX;

/// A part of a file that lies in one piece on the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DiskExtent {
    /// The number of the file.
    pub file: u32,
    pub in_file: u64,
    pub on_disk: FileOffset,
    pub len: u64,
}

impl DiskExtent {
    pub fn bytes(&self) -> Bytes {
        self.on_disk..self.on_disk + self.len
    }
}

/// Returns what is left of each of `claims`, in the order of the disk.
pub fn settle(
    mut claims: Vec<DiskExtent>,
    files: &[OldFile],
    unreadable: &[Bytes],
) -> Vec<DiskExtent> {
    let bad = |bytes: &Bytes| DiskExtent {
        file: NO_FILE,
        in_file: 0,
        on_disk: bytes.start,
        len: bytes.end - bytes.start,
    };
    claims.extend(unreadable.iter().map(bad));
    claims.sort_unstable_by_key(|claim| (claim.on_disk, claim.file));
    let strength = |claim: &DiskExtent| match files.get(claim.file as usize) {
        Some(file) => (
            file.is_in_use,
            file.written.as_ref().map(|times| times.end),
            claim.file,
        ),
        None => (true, Some(Time(i64::MAX)), NO_FILE),
    };

    let mut settled: Vec<DiskExtent> = Vec::with_capacity(claims.len());
    // It has the position of each claim that has begun. Some may have ended.
    let mut rivals = BinaryHeap::new();
    let (mut begun, mut reached, mut last_winner) = (0, FileOffset::START, None);
    loop {
        while let Some(claim) = claims.get(begun).filter(|claim| claim.on_disk <= reached) {
            rivals.push((strength(claim), begun));
            begun += 1;
        }
        while rivals
            .peek()
            .is_some_and(|(_, at)| claims[*at].bytes().end <= reached)
        {
            rivals.pop();
        }
        let next_start = claims.get(begun).map(|claim| claim.on_disk);
        let Some(&(_, winner)) = rivals.peek() else {
            match next_start {
                Some(start) => reached = start,
                None => break,
            }
            continue;
        };
        let claim = claims[winner];
        let end = claim.bytes().end.min(next_start.unwrap_or(FileOffset::MAX));
        match settled.last_mut() {
            Some(last) if last_winner == Some(winner) => last.len = end - last.on_disk,
            _ => settled.push(DiskExtent {
                in_file: claim.in_file + (reached - claim.on_disk),
                on_disk: reached,
                len: end - reached,
                ..claim
            }),
        }
        (reached, last_winner) = (end, Some(winner));
    }
    settled.retain(|extent| extent.file != NO_FILE);
    settled
}

#[cfg(test)]
mod tests {
    use super::*;

    fn extent((file, in_file, on_disk, len): (u32, u64, u64, u64)) -> DiskExtent {
        DiskExtent {
            file,
            in_file,
            on_disk: FileOffset(on_disk),
            len,
        }
    }

    #[test]
    fn a_file_in_use_beats_a_later_deleted_one_which_beats_an_earlier() {
        let files = [(false, 1), (false, 9), (true, 5)].map(|(is_in_use, written)| OldFile {
            path: "".into(),
            home: None,
            is_in_use,
            len: None,
            written: Some(Time(0)..Time(written)),
        });
        let claims = [(0, 0, 0, 100), (1, 0, 20, 40), (2, 0, 10, 20)].map(extent);
        let settled = settle(claims.into(), &files, &[FileOffset(70)..FileOffset(80)]);
        let expected = [
            (0, 0, 0, 10),
            (2, 0, 10, 20),
            (1, 10, 30, 30),
            (0, 60, 60, 10),
            (0, 80, 80, 20),
        ];
        assert_eq!(settled, expected.map(extent));
    }
}
