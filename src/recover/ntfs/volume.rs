//! Works out where on the disk each file's clusters are counted from, and how large they are.
//!
//! A file's own sizes tell the size of a cluster. The start of the volume is the one that puts record headers at the
//! starts of most files. It is the same for all records in one stretch of a file table, also for those whose
//! footage has been overwritten.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io;

use super::claims::DiskExtent;
use super::record::{ClusterRun, FileRecord};
use crate::format::{FileOffset, MAX_FILE};
use crate::recover::headers::Headers;

/// So many files of a table vote. Each votes for the starts that lie nearest before its record, up to so many.
const VOTERS: usize = 32;
const VOTES_OF_FILE: usize = 1 << 15;

/// So many starts with the most votes are tested, each by following so many records.
const TESTED: usize = 64;
const STEPS: usize = 4096;

/// Only so many tables get a vote. The others lie in one of the volumes that have been found.
const MOST_VOTES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub start: u64,
    cluster: u64,
}

/// How well a start fits some files.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct StartFit {
    /// How often a record leads from one run into the next, or just to the end of its file. Neither is chance.
    proofs: u64,
    /// How many records follow each other from the starts of the files on.
    records: u64,
    votes: usize,
}

/// A file whose first run and size of cluster are known.
#[derive(Clone, Copy)]
struct Voter<'a> {
    file: &'a FileRecord,
    cluster: u64,
    /// The bytes from the start of the volume to that of the file.
    distance: u64,
}

impl Geometry {
    /// Where the `run` of the file with this number lies, as far as that is within the `len` bytes of the disk.
    pub fn extent(self, file: u32, run: &ClusterRun, len: u64) -> Option<DiskExtent> {
        let on_disk = self
            .start
            .checked_add(run.in_volume.checked_mul(self.cluster)?)?;
        let in_file = run
            .in_file
            .checked_mul(self.cluster)
            .filter(|offset| *offset < MAX_FILE)?;
        let len = run
            .len
            .saturating_mul(self.cluster)
            .min(len.checked_sub(on_disk)?);
        (len > 0).then_some(DiskExtent {
            file,
            in_file,
            on_disk: FileOffset(on_disk),
            len,
        })
    }
}

impl<'a> Voter<'a> {
    fn of(file: &'a FileRecord) -> Option<Self> {
        let cluster = file.cluster_size()?;
        let first = file.runs.first().filter(|run| run.in_file == 0)?;
        let distance = first.in_volume.checked_mul(cluster)?;
        Some(Self {
            file,
            cluster,
            distance,
        })
    }

    fn begins_with_header(self, start: u64, headers: &Headers) -> bool {
        headers
            .starts
            .binary_search(&(FileOffset(start) + self.distance))
            .is_ok()
    }

    /// The starts of a volume that would put a header at the start of this file.
    fn votes(self, headers: &Headers) -> impl Iterator<Item = u64> {
        let before = headers
            .starts
            .partition_point(|header| *header <= self.file.at + self.distance);
        let nearest = headers.starts[..before].iter().rev().take(VOTES_OF_FILE);
        nearest.map_while(move |header| header.0.checked_sub(self.distance))
    }

    /// Follows up to `steps` headers from the start of the file on, and adds what that shows to `fit`.
    fn follow(
        self,
        start: u64,
        steps: usize,
        headers: &Headers,
        fit: &mut StartFit,
    ) -> io::Result<()> {
        let geometry = Geometry {
            start,
            cluster: self.cluster,
        };
        let mut extents = self
            .file
            .runs
            .iter()
            .filter_map(|run| geometry.extent(0, run, u64::MAX))
            .peekable();
        let mut position = 0;
        for _ in 0..steps {
            let mut has_jumped = false;
            while extents
                .next_if(|extent| extent.in_file.saturating_add(extent.len) <= position)
                .is_some()
            {
                has_jumped = true;
            }
            let Some(extent) = extents.peek().filter(|extent| extent.in_file <= position) else {
                break;
            };
            let Some(len) = headers.len_at(extent.on_disk + (position - extent.in_file))? else {
                break;
            };
            position += u64::from(len);
            fit.records += 1;
            fit.proofs += u64::from(has_jumped)
                + u64::from(self.file.sizes.is_some_and(|sizes| sizes.len == position));
        }
        Ok(())
    }
}

/// Returns the geometry of each of `records`, as far as it can be told.
pub fn locate(records: &[FileRecord], headers: &Headers) -> io::Result<Vec<Option<Geometry>>> {
    let mut by_table: BTreeMap<u64, Vec<&FileRecord>> = BTreeMap::new();
    for record in records.iter().filter(|record| record.may_be_footage()) {
        by_table.entry(record.table).or_default().push(record);
    }
    let mut tables = Vec::from_iter(by_table);
    tables.sort_by_key(|(_, files)| Reverse(files.len()));

    // A table's first record says where in its volume the table lies. After a format that is often still true.
    let own_start = |record: &FileRecord| {
        Some((
            record.table,
            record.at.0.checked_sub(Voter::of(record)?.distance)?,
        ))
    };
    let stated = BTreeMap::from_iter(
        records
            .iter()
            .filter(|record| record.is_of_table())
            .filter_map(own_start),
    );

    let mut found: BTreeMap<u64, Geometry> = BTreeMap::new();
    let mut volumes: Vec<Geometry> = Vec::new();
    let mut votes_left = MOST_VOTES;
    for (table, files) in &tables {
        let voters = voters_among(files);
        let Some(cluster) = voters.first().map(|voter| voter.cluster) else {
            continue;
        };
        let fits_most = |start: &u64| {
            2 * voters
                .iter()
                .filter(|voter| voter.begins_with_header(*start, headers))
                .count()
                > voters.len()
        };
        let mut known = volumes
            .iter()
            .map(|volume| volume.start)
            .chain(stated.get(table).copied());
        let mut start = known.find(fits_most);
        if start.is_none() && votes_left > 0 {
            votes_left -= 1;
            // Chance alone puts some file at some header, so a second opinion needs proof.
            let needs_proof = !volumes.is_empty() || stated.contains_key(table);
            start = vote(&voters, headers)?
                .filter(|(fit, _)| fit.proofs > 0 || !needs_proof)
                .map(|(_, start)| start);
        }
        if let Some(start) = start.or(stated.get(table).copied()) {
            let geometry = Geometry { start, cluster };
            found.insert(*table, geometry);
            if !volumes.contains(&geometry) && volumes.len() < MOST_VOTES {
                volumes.push(geometry);
            }
        }
    }
    let geometry_of = |record: &FileRecord| {
        let around = || {
            volumes
                .iter()
                .filter(|volume| volume.start <= record.at.0)
                .max_by_key(|volume| volume.start)
        };
        let Geometry { start, cluster } = *found.get(&record.table).or_else(around)?;
        Some(Geometry {
            start,
            cluster: record.cluster_size().unwrap_or(cluster),
        })
    };
    Ok(records.iter().map(geometry_of).collect())
}

/// The files whose footage is most likely still there.
fn voters_among<'a>(files: &[&'a FileRecord]) -> Vec<Voter<'a>> {
    let mut voters = Vec::from_iter(files.iter().filter_map(|file| Voter::of(file)));
    voters.sort_by_key(|voter| {
        Reverse((
            voter.file.is_in_use,
            voter.file.written.as_ref().map(|times| times.end),
        ))
    });
    // Half are the latest, and the others are spread over the rest, in case those are what was overwritten.
    let rest = voters.split_off(voters.len().min(VOTERS / 2));
    let stride = rest.len().div_ceil(VOTERS / 2).max(1);
    voters.extend(rest.into_iter().step_by(stride));
    voters
}

/// The start that fits best, unless another fits as well.
fn vote(voters: &[Voter<'_>], headers: &Headers) -> io::Result<Option<(StartFit, u64)>> {
    let mut votes = Vec::from_iter(voters.iter().flat_map(|voter| voter.votes(headers)));
    votes.sort_unstable();
    let mut counted = Vec::from_iter(
        votes
            .chunk_by(|a, b| a == b)
            .map(|same| (Reverse(same.len()), same[0])),
    );
    counted.sort_unstable();
    let mut tested = Vec::new();
    for (Reverse(votes), start) in counted.into_iter().take(TESTED) {
        let mut fit = StartFit {
            votes,
            ..StartFit::default()
        };
        for voter in voters {
            voter.follow(start, STEPS / voters.len(), headers, &mut fit)?;
        }
        tested.push((fit, start));
    }
    tested.sort_unstable();
    let best = tested.pop();
    Ok(best.filter(|(fit, _)| tested.last().is_none_or(|(second, _)| second < fit)))
}
