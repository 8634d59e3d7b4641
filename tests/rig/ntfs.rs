//! Writes a table of NTFS file records, for disks that no real driver would lay out on request.

use std::ops::Range;

const RECORD: usize = 1024;
const SECTOR: usize = 512;

/// So many runs fit into a record beside a name. The rest go on in extension records.
const RUNS_IN_RECORD: usize = 40;

/// The milliseconds from 1601 to 1970.
const EPOCH: i64 = 11_644_473_600_000;

/// A record's number and sequence, as other records name it.
pub type Reference = u64;

pub const TOP: Reference = 5 << 48 | 5;

#[derive(Default)]
pub struct Table {
    pub bytes: Vec<u8>,
}

pub struct OldFile<'a> {
    pub folder: Reference,
    pub name: &'a str,
    pub is_in_use: bool,
    /// In milliseconds since 1970.
    pub written: Range<i64>,
    pub len: usize,
    pub cluster: usize,
    /// The numbers of its clusters in the volume.
    pub runs: &'a [Range<usize>],
}

impl Table {
    pub fn add_folder(&mut self, parent: Reference, name: &str) -> Reference {
        self.add(3, 0, &[times(&(0..0)), file_name(parent, name)].concat())
    }

    pub fn add_file(&mut self, file: &OldFile) {
        let flags = u16::from(file.is_in_use);
        let mut runs = file.runs.chunks(RUNS_IN_RECORD);
        let first = runs.next().unwrap_or_default();
        let attributes = [
            times(&file.written),
            file_name(file.folder, file.name),
            data(file, 0, first),
        ];
        let base = self.add(flags, 0, &attributes.concat());
        let mut done = clusters(first);
        for more in runs {
            self.add(flags, base, &data(file, done, more));
            done += clusters(more);
        }
    }

    fn add(&mut self, flags: u16, base: Reference, attributes: &[u8]) -> Reference {
        let number = 64 + self.bytes.len() / RECORD;
        let mut record = vec![0; RECORD];
        let end = 0x38 + attributes.len();
        // Freeing a record counts its sequence up.
        let sequence = 2 - (flags & 1);
        put(&mut record, 0, b"FILE\x30\0\x03\0");
        put(
            &mut record,
            0x10,
            [sequence, 1, 0x38, flags]
                .map(u16::to_le_bytes)
                .as_flattened(),
        );
        put(
            &mut record,
            0x18,
            [end as u32 + 8, RECORD as u32]
                .map(u32::to_le_bytes)
                .as_flattened(),
        );
        put(&mut record, 0x20, &base.to_le_bytes());
        put(&mut record, 0x2C, &(number as u32).to_le_bytes());
        put(&mut record, 0x38, attributes);
        put(&mut record, end, &[0xFF; 4]);
        // The last two bytes of each sector move into the header, and a check value takes their place.
        put(&mut record, 0x30, &[7, 0]);
        for sector in 1..=RECORD / SECTOR {
            record.copy_within(sector * SECTOR - 2..sector * SECTOR, 0x30 + 2 * sector);
            put(&mut record, sector * SECTOR - 2, &[7, 0]);
        }
        self.bytes.extend(record);
        1 << 48 | number as u64
    }
}

fn put(bytes: &mut [u8], at: usize, value: &[u8]) {
    bytes[at..at + value.len()].copy_from_slice(value);
}

fn clusters(runs: &[Range<usize>]) -> usize {
    runs.iter().map(Range::len).sum()
}

fn attribute(kind: u32, is_resident: bool, rest: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0; (0x10 + rest.len()).next_multiple_of(8)];
    let len = bytes.len() as u32;
    put(
        &mut bytes,
        0,
        [kind, len].map(u32::to_le_bytes).as_flattened(),
    );
    bytes[8] = u8::from(!is_resident);
    put(&mut bytes, 0x10, rest);
    bytes
}

fn resident(kind: u32, value: &[u8]) -> Vec<u8> {
    attribute(
        kind,
        true,
        &[
            [value.len() as u32, 0x18]
                .map(u32::to_le_bytes)
                .as_flattened(),
            value,
        ]
        .concat(),
    )
}

fn times(written: &Range<i64>) -> Vec<u8> {
    let [start, end] = [written.start, written.end].map(|millis| (millis + EPOCH) * 10_000);
    resident(
        0x10,
        [start, end, end, end, 0, 0]
            .map(i64::to_le_bytes)
            .as_flattened(),
    )
}

fn file_name(folder: Reference, name: &str) -> Vec<u8> {
    let mut value = folder.to_le_bytes().to_vec();
    value.resize(0x40, 0);
    value.extend([name.encode_utf16().count() as u8, 1]);
    value.extend(name.encode_utf16().flat_map(u16::to_le_bytes));
    resident(0x30, &value)
}

/// The `runs` begin at this cluster of the file.
fn data(file: &OldFile, first: usize, runs: &[Range<usize>]) -> Vec<u8> {
    let sizes = match first {
        0 => [clusters(file.runs) * file.cluster, file.len, file.len],
        _ => [0; 3],
    };
    let words = [
        first,
        first + clusters(runs) - 1,
        0x40,
        sizes[0],
        sizes[1],
        sizes[2],
    ];
    let mut rest = Vec::from_iter(
        words
            .into_iter()
            .flat_map(|word| (word as u64).to_le_bytes()),
    );
    let mut previous = 0;
    for run in runs {
        rest.push(0x43);
        rest.extend(&(run.len() as u32).to_le_bytes()[..3]);
        rest.extend((run.start as i32 - previous).to_le_bytes());
        previous = run.start as i32;
    }
    rest.push(0);
    attribute(0x80, false, &rest)
}
