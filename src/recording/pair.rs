//! The two files of a recording, and why they may hold none.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use super::{LossKind, OpenError, Store};
use crate::disk::{DiskFile, FileStat, Source};
use crate::format::{FileOffset, Framing, Layouts, MAX_FILE, MAX_FRAME};
use crate::scan::ends::{Ends, FileStart, index_pieces};
use crate::scan::framing;
use crate::scan::unlisted::Census;
use crate::scan::walk::Records;
use crate::support::problem::{At, Problem};

/// The topic of every message which says that a file holds no frame.
const NO_FRAMES: &str = "no frames";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pair {
    /// The path of the `.sdj` below the archive.
    pub data: PathBuf,
    /// The name of the `.stx` beside it.
    pub index: Option<OsString>,
}

/// The sizes and times of both files. Comparing them is the one way to tell that a recording has changed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PairStats {
    pub data: FileStat,
    pub index: Option<FileStat>,
}

impl PairStats {
    /// The index is measured first. A recorder writes a record before its entry, so the `.sdj` then has every record
    /// that the index lists.
    pub fn of(store: &Store, pair: &Pair) -> Result<Self, OpenError> {
        let path = store.path(&pair.data);
        let index = pair.index.as_ref().map(|name| path.with_file_name(name));
        let index = index.and_then(|path| FileStat::of_path(&path).ok());
        let data = FileStat::of_path(&path).map_err(|error| OpenError::io(&path, &error))?;
        Ok(Self { data, index })
    }

    /// The same without the inode numbers, which some filesystems change by themselves.
    pub(super) fn state(self) -> Self {
        Self {
            data: self.data.state(),
            index: self.index.map(FileStat::state),
        }
    }

    pub(super) fn total_len(self) -> u64 {
        self.data.len + self.index.map_or(0, |index| index.len)
    }

    /// Whether both files are known not to have been written to just now.
    pub(super) fn is_settled(self, pair: &Pair) -> bool {
        let is_index_settled = self.index.is_some_and(|index| !index.is_recent());
        !self.data.is_recent() && (is_index_settled || pair.index.is_none())
    }
}

pub(super) struct FoundEnds {
    /// `None` if there is no intact frame.
    pub ends: Option<Ends>,
    pub has_index_failed: bool,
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
    pub fn probe(&self, store: &Store) -> Result<FileStat, OpenError> {
        let path = store.path(&self.data);
        let file = self.open_data(store)?;
        let source = file.source();
        let data = Records {
            source: &source,
            layouts: store.layouts,
        };
        let start = FileStart::of(&mut data.walk(FileOffset::START..FileOffset::MAX));
        if start.at(&path)?.first.is_some() {
            return Ok(file.stat);
        }
        let found = Self::beside(store, &self.data).find_ends(store, &source);
        match found.at(&path)?.ends {
            Some(_) => Ok(file.stat),
            None => Err(self.no_frames(store, &source, file.stat)),
        }
    }

    pub(super) fn open_data(&self, store: &Store) -> Result<DiskFile, OpenError> {
        let path = store.path(&self.data);
        let file = DiskFile::open(&path).map_err(|error| OpenError::io(&path, &error))?;
        if file.stat.len > MAX_FILE {
            let problem = Problem::new(&path, "larger than the limit of 1 TiB", "it is skipped");
            return Err(OpenError::lost(LossKind::Oversized, problem));
        }
        Ok(file)
    }

    /// `None` if no index is to be used. A failure is logged here, since callers go on without an index.
    pub(super) fn open_index(&self, store: &Store) -> Result<Option<DiskFile>, Problem> {
        let Some(name) = self.index_path().filter(|_| store.use_index) else {
            return Ok(None);
        };
        let path = store.path(&name);
        let file = DiskFile::open(&path).at(&path).inspect_err(Problem::warn)?;
        Ok(Some(file))
    }

    pub(super) fn find_ends(&self, store: &Store, data: &dyn Source) -> io::Result<FoundEnds> {
        let mut has_index_failed = false;
        let read_index = || match self.open_index(store) {
            Ok(Some(file)) => {
                let source = file.source();
                let pieces = index_pieces(&source);
                has_index_failed = pieces.is_err() || !source.unreadable().is_empty();
                pieces.unwrap_or_default()
            }
            nothing => {
                has_index_failed = nothing.is_err();
                Vec::new()
            }
        };
        Ok(FoundEnds {
            ends: Ends::find(data, store.layouts, read_index)?,
            has_index_failed,
        })
    }

    /// Explains why no frame was found in `data`, which is the `.sdj` in the state `stat`.
    pub(super) fn no_frames(&self, store: &Store, data: &dyn Source, stat: FileStat) -> OpenError {
        let path = store.path(&self.data);
        if !data.unreadable().is_empty() {
            return OpenError::io(&path, &io::Error::from_raw_os_error(libc::EIO));
        }
        let because = |cause: &str, remedy: &str| {
            let problem = Problem::new(&path, cause, remedy).about(NO_FRAMES);
            OpenError::lost(LossKind::NoLayout, problem)
        };
        let head = match framing::head(data, FileOffset::START, 16) {
            Ok(head) => head,
            Err(error) => return OpenError::io(&path, &error),
        };
        let claimed = u64::from(Framing::parse(&head).len);
        let is_begun = match stat.len {
            0 => Self::beside(store, &self.data).index.is_some(),
            1..8 => head.starts_with(b"J"),
            len => {
                store.layouts.is_picture_type(&head)
                    && (len + 1..=MAX_FRAME.into()).contains(&claimed)
            }
        };
        if is_begun && stat.is_recent() {
            return OpenError::NothingThere;
        }
        if stat.len == 0 {
            return because("empty file", "it is skipped until it has a frame");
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
            return because(&cause, remedy);
        }
        let start = &head[..stat.len.min(16) as usize];
        let mut tried = "any known layout".to_owned();
        if store.layouts != Layouts::ALL {
            tried = format!("layout {}", store.layouts.names());
        }
        let cause = format!(
            "no intact frame in {tried}; it starts {} (\"{}\")",
            spell(start),
            start.escape_ascii()
        );
        because(&cause, remedy)
    }
}

/// Writes bytes the way that a bug report shows them.
pub(super) fn spell(bytes: &[u8]) -> String {
    let digits: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    digits.join(" ")
}
