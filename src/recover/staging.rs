//! Puts the proposed files together in a hidden folder of DEST, where their bytes can prove them.
//!
//! A record's pieces may lie anywhere on the disk, and a seek for each would take days. So all extents are copied in
//! the order of the disk, each to its place in a *staged* file. That holds its extents without the holes between them.

use std::collections::HashSet;
use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use super::careful::CarefulReader;
use super::fragment::Fragment;
use super::image::Image;
use super::ntfs::{DiskExtent, OldFile, Proposal};
use super::rows::RowFile;
use super::{Wanted, Watch, proof};
use crate::disk::Bytes;
use crate::format::FileOffset;
use crate::support::parallel;
use crate::support::problem::{At, Result};

const FOLDER: &str = ".sdjfs-joining";

const CHUNK: u64 = 1 << 20;

/// The folder is removed when this is dropped.
pub struct Staging {
    folder: PathBuf,
    proposal: Proposal,
    /// Where each extent starts in its staged file.
    starts: Vec<u64>,
}

/// What the staged files hold.
#[derive(Default)]
pub struct Proven {
    pub fragments: Vec<Fragment>,
    /// The places on the disk of the headers that are themselves split, and that have been read whole here.
    pub cut_headers: HashSet<FileOffset>,
    /// The sectors that have gone bad since the search.
    pub unreadable: Vec<Bytes>,
}

/// One staged file.
#[derive(Clone, Copy)]
pub struct StagedFile<'a> {
    pub number: u32,
    pub old: &'a OldFile,
    extents: &'a [DiskExtent],
    starts: &'a [u64],
}

impl Staging {
    pub fn new(dest: &Path, proposal: Proposal) -> Self {
        let mut starts = Vec::with_capacity(proposal.extents.len());
        for of_file in proposal.extents.chunk_by(|a, b| a.file == b.file) {
            let mut start = 0;
            for extent in of_file {
                starts.push(start);
                start += extent.len;
            }
        }
        Self {
            folder: dest.join(FOLDER),
            proposal,
            starts,
        }
    }

    pub fn path_of(&self, number: u32) -> PathBuf {
        self.folder.join(number.to_string())
    }

    pub fn old_files(&self) -> &[OldFile] {
        &self.proposal.files
    }

    pub fn file(&self, number: u32) -> StagedFile<'_> {
        let extents = &self.proposal.extents;
        let own = extents.partition_point(|one| one.file < number)
            ..extents.partition_point(|one| one.file <= number);
        StagedFile {
            number,
            old: &self.proposal.files[number as usize],
            extents: &extents[own.clone()],
            starts: &self.starts[own],
        }
    }

    /// Copies the extents. Each file is checked on another core as soon as it is whole.
    pub fn fill(
        &self,
        image: &Image,
        wanted: &Wanted<'_>,
        rows: &RowFile,
        watch: Watch<'_>,
    ) -> Result<Proven> {
        let proven = Mutex::new(Ok(Proven::default()));
        let check = |(number, unreadable): (u32, Vec<Bytes>)| {
            let path = self.path_of(number);
            let found = proof::prove(&path, self.file(number), &unreadable, wanted, rows).at(&path);
            match (&mut *proven.lock(), found) {
                (Ok(all), Ok(found)) => {
                    all.fragments.extend(found.fragments);
                    all.cut_headers.extend(found.cut_headers);
                }
                (all, Err(problem)) => *all = Err(problem),
                (Err(_), _) => {}
            }
        };
        let unreadable = parallel::pipeline(|send| self.copy(image, watch, send), check)?;
        Ok(Proven {
            unreadable,
            ..proven.into_inner()?
        })
    }

    /// `send` gets each finished file with the bad sectors so far. Returns all of those.
    fn copy(
        &self,
        image: &Image,
        watch: Watch<'_>,
        send: &dyn Fn((u32, Vec<Bytes>)),
    ) -> Result<Vec<Bytes>> {
        let extents = &self.proposal.extents;
        let mut in_disk_order = Vec::from_iter(0..extents.len() as u32);
        in_disk_order.sort_unstable_by_key(|at| extents[*at as usize].on_disk);
        let mut extents_left = vec![0_u32; self.proposal.files.len()];
        extents
            .iter()
            .for_each(|extent| extents_left[extent.file as usize] += 1);
        if !extents.is_empty() {
            fs::create_dir(&self.folder).at(&self.folder)?;
        }

        let mut disk = CarefulReader::new(&image.file);
        let (mut buffer, mut done, all) = (vec![0; CHUNK as usize], 0, self.proposal.bytes());
        for at in in_disk_order {
            let (extent, start) = (extents[at as usize], self.starts[at as usize]);
            let path = self.path_of(extent.file);
            let out = File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(&path)
                .at(&path)?;
            for skipped in (0..extent.len).step_by(CHUNK as usize) {
                let chunk = &mut buffer[..CHUNK.min(extent.len - skipped) as usize];
                disk.read(extent.on_disk.0 + skipped, chunk)
                    .at(&image.path)?;
                out.write_all_at(chunk, start + skipped).at(&path)?;
                done += chunk.len() as u64;
                watch("Joining", done, all)?;
            }
            extents_left[extent.file as usize] -= 1;
            if extents_left[extent.file as usize] == 0 {
                send((extent.file, disk.unreadable.clone()));
            }
        }
        Ok(disk.unreadable)
    }

    pub fn remove(&self) {
        _ = fs::remove_dir_all(&self.folder);
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        self.remove();
    }
}

impl StagedFile<'_> {
    /// The parts of extents that hold these `bytes` of the staged file, in order.
    pub fn parts(self, bytes: Range<u64>) -> impl Iterator<Item = DiskExtent> {
        let first = self
            .starts
            .partition_point(|start| *start <= bytes.start)
            .saturating_sub(1);
        let all = self.extents[first..].iter().zip(&self.starts[first..]);
        all.map_while(move |(extent, start)| {
            let skipped = bytes.start.saturating_sub(*start);
            let end = bytes.end.saturating_sub(*start).min(extent.len);
            (skipped < end).then(|| DiskExtent {
                in_file: extent.in_file + skipped,
                on_disk: extent.on_disk + skipped,
                len: end - skipped,
                ..*extent
            })
        })
    }
}
