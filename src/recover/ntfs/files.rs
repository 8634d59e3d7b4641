//! Puts a file together from its records: its extensions, and the folders above it.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use super::record::{FileRecord, Reference};
use crate::format::{FileOffset, Time};
use crate::support::paths::printable;

/// The number of the record of a volume's top folder.
const TOP_FOLDER: u32 = 5;

/// A path is followed up through so many folders at most. Damaged records may lead in a circle.
const DEEPEST: usize = 32;

/// A file as its records describe it.
pub struct OldFile {
    /// Its path as far as it is known, as text to be shown. It is never used as a path.
    pub path: Box<str>,
    /// The start of its volume, and the folder that `path` starts in. That is `None` for a file without a name.
    pub home: Option<(u64, Reference)>,
    pub is_in_use: bool,
    pub len: Option<u64>,
    pub written: Option<Range<Time>>,
}

/// Finds records by their references. Two volumes, or an old copy of a table, may use the same, so the nearest
/// on the disk counts.
struct RecordLookup(Vec<(Reference, FileOffset, usize)>);

impl RecordLookup {
    fn of(records: &[FileRecord], is_meant: impl Fn(&FileRecord) -> bool) -> Self {
        let meant = records
            .iter()
            .enumerate()
            .filter(|(_, record)| is_meant(record));
        let mut all =
            Vec::from_iter(meant.map(|(position, record)| (record.id, record.at, position)));
        all.sort_unstable();
        Self(all)
    }

    fn find(&self, id: Reference, near: FileOffset) -> Option<usize> {
        let behind = self
            .0
            .partition_point(|(other, at, _)| (*other, *at) < (id, near));
        let around = self.0.iter().skip(behind.saturating_sub(1)).take(2);
        let nearest = around
            .filter(|(other, ..)| *other == id)
            .min_by_key(|(_, at, _)| at.0.abs_diff(near.0));
        nearest.map(|(.., position)| *position)
    }
}

/// Moves what each extension record has into its base. The extensions of a base that is gone stand in for it.
pub fn with_extensions(mut records: Vec<FileRecord>) -> Vec<FileRecord> {
    let bases = RecordLookup::of(&records, |record| record.base.is_none());
    let mut stand_ins: HashMap<Reference, usize> = HashMap::new();
    for position in 0..records.len() {
        let Some(id) = records[position].base else {
            continue;
        };
        let base = bases.find(id, records[position].at);
        let base = base.unwrap_or_else(|| *stand_ins.entry(id).or_insert(position));
        match records.get_disjoint_mut([base, position]) {
            Ok([base, extension]) => extend(base, extension),
            Err(_) => records[position].base = None,
        }
    }
    records.retain(|record| record.base.is_none());
    for record in &mut records {
        record.runs.sort_by_key(|run| run.in_file);
        record
            .runs
            .dedup_by(|later, earlier| later.in_file < earlier.in_file.saturating_add(earlier.len));
    }
    records
}

fn extend(base: &mut FileRecord, extension: &mut FileRecord) {
    let runs = std::mem::take(&mut extension.runs);
    // A file in use has given this one up, as when it was defragmented.
    if base.is_in_use && !extension.is_in_use {
        return;
    }
    base.runs.extend(runs);
    base.clusters = base.clusters.max(extension.clusters);
    base.sizes = base.sizes.or(extension.sizes);
    base.name = base.name.take().or(extension.name.take());
}

pub struct Folders<'a> {
    records: &'a [FileRecord],
    lookup: RecordLookup,
}

impl<'a> Folders<'a> {
    pub fn of(records: &'a [FileRecord]) -> Self {
        let lookup = RecordLookup::of(records, |record| record.is_folder);
        Self { records, lookup }
    }

    /// The file lies in the volume that begins at `volume`.
    pub fn describe(&self, file: &FileRecord, volume: u64) -> OldFile {
        let (mut names, mut home) = (Vec::new(), None);
        let mut name = file.name.as_ref();
        while let Some(known) = name.filter(|_| names.len() < DEEPEST) {
            names.push(as_text(&known.text));
            home = Some((volume, known.folder));
            let folder = self
                .lookup
                .find(known.folder, file.at)
                .filter(|_| known.folder.number != TOP_FOLDER);
            name = folder.and_then(|position| self.records[position].name.as_ref());
        }
        names.reverse();
        OldFile {
            path: names.join("/").into(),
            home,
            is_in_use: file.is_in_use,
            len: file.sizes.map(|sizes| sizes.len),
            written: file.written.clone(),
        }
    }
}

/// Escapes what would steer a terminal, turn the text around, or pass for the end of a folder's name.
fn as_text(name: &str) -> String {
    let mut text = String::new();
    for character in printable(Path::new(name)).chars() {
        match character {
            '/' | '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
                text.extend(character.escape_unicode())
            }
            _ => text.push(character),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_steers_nothing() {
        assert_eq!(
            as_text("../a\x1b[2J\u{202E}\n.sdj"),
            r"..\u{2f}a\u{1b}[2J\u{202e}\n.sdj"
        );
    }
}
