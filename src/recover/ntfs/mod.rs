//! What the surviving file records of NTFS propose: for each `.sdj`, the extents of the disk that it was made of.
//! Nothing here is believed until the bytes have proved it.
//!
//! What makes it hard:
//! - A file record is untrusted input, and may lie anywhere: [`record`].
//! - A file's extents go on in further records, and its path lies in those of its folders: [`files`].
//! - A format overwrites the boot sector, which says where clusters are counted from: [`volume`].
//! - Old records point at clusters that later files have taken: [`claims`].

mod claims;
mod files;
mod record;
mod volume;

use std::cmp::Reverse;
use std::io;

pub use self::claims::DiskExtent;
pub use self::files::OldFile;
use self::record::FileRecord;
#[cfg(test)]
pub use self::record::Reference;
use super::headers::Headers;
use crate::disk::Bytes;
use crate::format::FileOffset;
use crate::support::limits::LIMITS;

/// So many records and runs are kept at most. A recorder's disk has fewer.
const MOST_RECORDS: u64 = 1 << 22;
const MOST_RUNS: u64 = 1 << 28;

/// The records of folders, and of files that may be a `.sdj`, in the order of the disk.
#[derive(Default)]
pub struct FileRecords {
    all: Vec<FileRecord>,
    runs: u64,
    is_full: bool,
}

/// The files that may hold a selected frame. No two extents share a byte.
#[derive(Default)]
pub struct Proposal {
    /// Those in use come first, and otherwise they go by path.
    pub files: Vec<OldFile>,
    /// They are in the order of the files, and within each in order.
    pub extents: Vec<DiskExtent>,
}

impl FileRecords {
    /// Takes the `bytes` from the start of a sector on.
    #[inline]
    pub fn see(&mut self, offset: FileOffset, bytes: &[u8]) {
        if bytes.starts_with(record::SIGNATURE) && !self.is_full {
            self.add(offset, bytes);
        }
    }

    fn add(&mut self, offset: FileOffset, bytes: &[u8]) {
        let Some(record) = FileRecord::parse(offset, bytes).filter(FileRecord::may_matter) else {
            return;
        };
        self.runs += record.runs.len() as u64;
        self.all.push(record);
        self.is_full = self.all.len() as u64 >= MOST_RECORDS.min(LIMITS.files)
            || self.runs >= MOST_RUNS.min(LIMITS.frames_in_memory);
        if self.is_full {
            log::warn!(
                "the file records behind offset {offset} are too many to keep, so the frames that they would join are lost; \
                 recover one partition at a time, or allow more memory"
            );
        }
    }
}

impl Proposal {
    /// The disk has `len` bytes, and these `headers` and `unreadable` stretches.
    pub fn new(
        records: FileRecords,
        headers: &Headers,
        unreadable: &[Bytes],
        len: u64,
    ) -> io::Result<Self> {
        let mut records = files::with_extensions(records.all);
        let geometries = volume::locate(&records, headers)?;
        let paths = files::Folders::of(&records);
        let mut found = Vec::new();
        for (at, (record, geometry)) in records.iter().zip(geometries).enumerate() {
            if let Some(geometry) = geometry.filter(|_| record.may_be_footage()) {
                found.push((paths.describe(record, geometry.start), at, geometry));
            }
        }
        found.sort_by(|(a, ..), (b, ..)| {
            (Reverse(a.is_in_use), &a.path).cmp(&(Reverse(b.is_in_use), &b.path))
        });

        let mut proposal = Self::default();
        for (number, (file, at, geometry)) in (0..).zip(found) {
            let runs = std::mem::take(&mut records[at].runs);
            proposal.extents.extend(
                runs.iter()
                    .filter_map(|run| geometry.extent(number, run, len)),
            );
            proposal.files.push(file);
        }
        drop(records);
        proposal.extents = claims::settle(proposal.extents, &proposal.files, unreadable);
        proposal.keep_files_with_frames(headers)?;
        proposal
            .extents
            .sort_unstable_by_key(|extent| (extent.file, extent.in_file));
        Ok(proposal)
    }

    /// The extents are in the order of the disk.
    fn keep_files_with_frames(&mut self, headers: &Headers) -> io::Result<()> {
        if self.extents.is_empty() {
            return Ok(());
        }
        let mut has_frame = vec![false; self.files.len()];
        let mut ahead = self.extents.iter().peekable();
        headers.for_each(|header| {
            while ahead
                .next_if(|extent| extent.bytes().end <= header.offset)
                .is_some()
            {}
            if let Some(extent) = ahead
                .peek()
                .filter(|extent| extent.on_disk <= header.offset)
            {
                has_frame[extent.file as usize] |= header.is_wanted;
            }
        })?;
        self.extents
            .retain(|extent| has_frame[extent.file as usize]);
        Ok(())
    }

    pub fn bytes(&self) -> u64 {
        self.extents.iter().map(|extent| extent.len).sum()
    }
}
