//! One file record of NTFS. The crate `mft` parses it, and this keeps the little that is needed.

use std::ops::Range;
use std::path::Path;

use mft::attribute::data_run::RunType;
use mft::attribute::header::ResidentialHeader;
use mft::attribute::{MftAttributeContent, MftAttributeType};
use mft::{MftAttribute, MftEntry};

use crate::archive::has_extension;
use crate::format::{FileOffset, Time};

pub const SIGNATURE: &[u8] = b"FILE";

/// Where a record says how large it is, which sizes there are, and where it has its own number.
const SIZE_AT: usize = 0x1C;
const SIZES: [u32; 2] = [1024, 4096];
const NUMBER_AT: usize = 0x2C;

/// How one record names another. The sequence counts up each time that the record is freed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reference {
    pub number: u32,
    pub sequence: u16,
}

/// A part of a file that lies in one piece. All three numbers count clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClusterRun {
    pub in_file: u64,
    pub in_volume: u64,
    pub len: u64,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub folder: Reference,
    pub text: Box<str>,
}

#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub len: u64,
    /// The bytes of all its clusters.
    pub allocated: u64,
}

#[derive(Clone, Debug)]
pub struct FileRecord {
    pub at: FileOffset,
    /// Records that lie in the same stretch of a file table share this number.
    pub table: u64,
    /// How others named it while it was in use.
    pub id: Reference,
    /// An extension record goes on with the attributes of this one.
    pub base: Option<Reference>,
    pub is_in_use: bool,
    pub is_folder: bool,
    pub name: Option<Name>,
    /// From when the file was made to when it was last written.
    pub written: Option<Range<Time>>,
    /// Only the record with the first run has these.
    pub sizes: Option<Sizes>,
    /// The clusters of the file up to the end of these runs, with any holes.
    pub clusters: u64,
    pub runs: Vec<ClusterRun>,
}

impl FileRecord {
    /// `bytes` lie `at` this place, and may go on behind the record. `None` unless it is whole.
    pub fn parse(at: FileOffset, bytes: &[u8]) -> Option<Self> {
        let word = |at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
        let size = word(SIZE_AT).filter(|size| SIZES.contains(size))?;
        let number = word(NUMBER_AT)?;
        let entry =
            MftEntry::from_buffer(bytes.get(..size as usize)?.to_vec(), number.into()).ok()?;
        if entry.valid_fixup != Some(true) {
            return None;
        }
        let header = &entry.header;
        let reference = |number: u64, sequence: u16| Reference {
            number: number as u32,
            sequence,
        };
        let name = entry.find_best_name_attribute().map(|name| Name {
            folder: reference(name.parent.entry, name.parent.sequence),
            text: name.name.to_utf8_string().into(),
        });
        let base = header.base_reference;
        let mut record = Self {
            at,
            table: at.0.wrapping_sub(u64::from(number) * u64::from(size)),
            id: reference(
                number.into(),
                header
                    .sequence
                    .wrapping_sub(u16::from(!entry.is_allocated())),
            ),
            base: (!header.is_base_record()).then(|| reference(base.entry, base.sequence)),
            is_in_use: entry.is_allocated(),
            is_folder: entry.is_dir(),
            name,
            written: None,
            sizes: None,
            clusters: 0,
            runs: Vec::new(),
        };
        let kinds = vec![
            MftAttributeType::StandardInformation,
            MftAttributeType::DATA,
        ];
        // An attribute that makes no sense costs only what it would have told.
        for attribute in entry.iter_attributes_matching(Some(kinds)).flatten() {
            record.take(&attribute);
        }
        record.runs.shrink_to_fit();
        Some(record)
    }

    fn take(&mut self, attribute: &MftAttribute<'_>) {
        match (&attribute.data, &attribute.header.residential_header) {
            (MftAttributeContent::AttrX10(times), _) => {
                self.written = Some(
                    Time(times.created.as_millisecond())..Time(times.modified.as_millisecond()),
                );
            }
            // A stream with a name is not the file's contents.
            (MftAttributeContent::DataRun(list), ResidentialHeader::NonResident(header))
                if attribute.header.name.is_empty() =>
            {
                let mut in_file = header.vnc_first;
                for run in &list.data_runs {
                    if run.run_type == RunType::Standard {
                        self.runs.push(ClusterRun {
                            in_file,
                            in_volume: run.lcn_offset,
                            len: run.lcn_length,
                        });
                    }
                    in_file = in_file.saturating_add(run.lcn_length);
                }
                self.clusters = self.clusters.max(in_file);
                if header.vnc_first == 0 {
                    self.sizes = Some(Sizes {
                        len: header.file_size,
                        allocated: header.allocated_length,
                    });
                }
            }
            _ => {}
        }
    }

    /// Whether it is the first record of a table, which describes that table itself.
    pub fn is_of_table(&self) -> bool {
        self.id.number == 0 && self.name.as_ref().is_some_and(|name| &*name.text == "$MFT")
    }

    /// A driver may take the name out of a record when it deletes the file, or keep it in an extension.
    fn may_be_named_as_footage(&self) -> bool {
        self.name
            .as_ref()
            .is_none_or(|name| has_extension(Path::new(&*name.text), "sdj"))
    }

    pub fn may_matter(&self) -> bool {
        let is_blank = self.name.is_none() && self.written.is_none() && self.runs.is_empty();
        !is_blank && (self.is_folder || self.is_of_table() || self.may_be_named_as_footage())
    }

    pub fn may_be_footage(&self) -> bool {
        !self.is_folder && !self.runs.is_empty() && self.may_be_named_as_footage()
    }

    /// The bytes in a cluster, unless some of its runs are missing.
    pub fn cluster_size(&self) -> Option<u64> {
        let allocated = self.sizes?.allocated;
        let size = allocated.checked_div(self.clusters)?;
        let is_possible = size.is_power_of_two() && (512..=2 << 20).contains(&size);
        (is_possible && size * self.clusters == allocated).then_some(size)
    }
}
