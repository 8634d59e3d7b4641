//! The two files of a recording, and why they may hold none.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::ends::{Ends, Opening, index_pieces};
use super::source::{self, Source, Strict, Tolerant};
use super::unlisted::Census;
use super::walk::Data;
use super::{MAX_FILE, Stamp, Store};
use crate::format::{FileOffset, Framing, Layouts, MAX_FRAME};
use crate::support::problem::{At, Problem, Result};

/// The topic of every message which says that a file holds no frame.
pub(super) const NO_FRAMES: &str = "no frames";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pair {
    /// The path of the `.sdj` below the archive.
    pub data: PathBuf,
    /// The name of the `.stx` beside it.
    pub index: Option<OsString>,
}

/// One of the two, open.
pub(super) struct Opened {
    pub file: File,
    pub stamp: Stamp,
}

impl Opened {
    fn at(path: &Path) -> Result<Self> {
        let (file, stamp) = source::open(path).at(path)?;
        Ok(Self { file, stamp })
    }

    pub fn source(&self) -> Tolerant<Strict<'_>> {
        Tolerant::new(Strict::new(&self.file, FileOffset(self.stamp.len)))
    }
}

/// An index that cannot be opened is as good as none, except that it may be there the next time.
pub(super) enum IndexFile {
    None,
    Failed,
    Open(Opened),
}

impl IndexFile {
    pub fn source(&self) -> Option<Tolerant<Strict<'_>>> {
        match self {
            Self::Open(opened) => Some(opened.source()),
            Self::None | Self::Failed => None,
        }
    }

    /// Whether nothing has failed so far. `source` is its own.
    pub fn was_read_whole(&self, source: &Option<Tolerant<Strict<'_>>>) -> bool {
        match source {
            Some(source) => source.unreadable().is_empty(),
            None => !matches!(self, Self::Failed),
        }
    }
}

pub(super) struct FoundEnds {
    /// `None` if there is no intact frame.
    pub ends: Option<Ends>,
    pub was_index_whole: bool,
}

impl Pair {
    /// The `.sdj` at `name` with the index that it usually has, found without listing their folder.
    pub fn beside(store: &Store, name: &Path) -> Self {
        let mut pair = Self {
            data: name.to_owned(),
            index: None,
        };
        for extension in ["stx", "STX"] {
            let index = store.root.join(name).with_extension(extension);
            if index.exists() {
                pair.index = index.file_name().map(OsString::from);
                break;
            }
        }
        pair
    }

    pub fn index_path(&self) -> Option<PathBuf> {
        Some(self.data.with_file_name(self.index.as_ref()?))
    }

    /// Checks that the `.sdj` has an intact frame, and returns the state that it was in.
    pub fn probe(&self, store: &Store) -> Result<Stamp> {
        let opened = self.open_data(store)?;
        let source = opened.source();
        let data = Data {
            source: &source,
            layouts: store.layouts,
        };
        let opening = Opening::of(&mut data.walk(FileOffset::START..FileOffset::MAX));
        if opening.at(&store.path(&self.data))?.first.is_some() {
            return Ok(opened.stamp);
        }
        match Self::beside(store, &self.data)
            .find_ends(store, &source)?
            .ends
        {
            Some(_) => Ok(opened.stamp),
            None => Err(self.no_frames(store, &source, opened.stamp)),
        }
    }

    pub(super) fn open_data(&self, store: &Store) -> Result<Opened> {
        let path = store.path(&self.data);
        let opened = Opened::at(&path)?;
        if opened.stamp.len > MAX_FILE {
            return Err(Problem::new(
                &path,
                "larger than the limit of 1 TiB",
                "it is skipped",
            ));
        }
        Ok(opened)
    }

    pub(super) fn open_index(&self, store: &Store) -> IndexFile {
        let (Some(name), true) = (self.index_path(), store.use_index) else {
            return IndexFile::None;
        };
        match Opened::at(&store.root.join(name)) {
            Ok(opened) => IndexFile::Open(opened),
            Err(problem) => {
                problem.warn();
                IndexFile::Failed
            }
        }
    }

    pub(super) fn find_ends(&self, store: &Store, data: &dyn Source) -> Result<FoundEnds> {
        let mut was_index_whole = true;
        let read_index = || {
            let file = self.open_index(store);
            let source = file.source();
            let pieces = source.as_ref().map(|source| index_pieces(source));
            was_index_whole = file.was_read_whole(&source) && !matches!(pieces, Some(Err(_)));
            pieces.and_then(io::Result::ok).unwrap_or_default()
        };
        let ends = Ends::find(data, store.layouts, read_index).at(&store.path(&self.data))?;
        Ok(FoundEnds {
            ends,
            was_index_whole,
        })
    }

    pub(super) fn no_frames(
        &self,
        store: &Store,
        data: &Tolerant<Strict<'_>>,
        stamp: Stamp,
    ) -> Problem {
        let path = store.path(&self.data);
        if !data.unreadable().is_empty() {
            return Problem::io(&path, &io::Error::from_raw_os_error(libc::EIO));
        }
        let head = data.head(FileOffset::START, 16).unwrap_or([0; _]);
        let claimed = u64::from(Framing::parse(&head).len);
        let is_begun = match stamp.len {
            0 => Self::beside(store, &self.data).index.is_some(),
            1..8 => head.starts_with(b"J"),
            len => {
                store.layouts.is_picture_type(&head)
                    && (len + 1..=MAX_FRAME.into()).contains(&claimed)
            }
        };
        if is_begun && stamp.is_recent() {
            // A recorder has only just made it: there is nothing yet, and nothing to report.
            return Problem::io(&path, &ErrorKind::NotFound.into());
        }
        if stamp.len == 0 {
            return Problem::new(&path, "empty file", "it is skipped until it has a frame")
                .about(NO_FRAMES);
        }
        let mut remedy =
            "it is skipped. If a recorder wrote it, report what `sdjfs verify` prints for it";
        if store.layouts == Layouts::ALL
            && let Ok(census) = Census::of(data)
            && let Some(cause) = census.describe()
        {
            if census.is_video() {
                remedy = "it is skipped: sdjfs shows only footage that was recorded as JPEG";
            }
            return Problem::new(&path, cause, remedy).about(NO_FRAMES);
        }
        let start = &head[..stamp.len.min(16) as usize];
        let mut tried = "any known layout".to_owned();
        if store.layouts != Layouts::ALL {
            tried = format!("layout {}", store.layouts.names());
        }
        let cause = format!(
            "no intact frame in {tried}; it starts {} (\"{}\")",
            spell(start),
            start.escape_ascii()
        );
        Problem::new(&path, cause, remedy).about(NO_FRAMES)
    }
}

/// Bytes as a bug report shows them.
pub(super) fn spell(bytes: &[u8]) -> String {
    let digits: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    digits.join(" ")
}

/// Whether a failure to open a recording is about the file itself, and so holds until it changes.
pub fn is_not_a_recording(problem: &Problem) -> bool {
    matches!(
        problem.kind,
        ErrorKind::InvalidData | ErrorKind::InvalidInput | ErrorKind::NotFound
    )
}
