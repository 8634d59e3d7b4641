//! Keeps what was learnt about files from one run to the next. Knows nothing of what that is.
//!
//! It is a cache, so nothing here fails: whatever goes wrong, the answer is "not known". What makes
//! it hard:
//! - A value must not outlive the state of the file that it is about, nor survive damage. One
//!   checksum over both the value and that state sees to both: [`Subject`].
//! - Many processes share it, and any may hold its lock or be killed: [`database`].
//! - Inode numbers have few bits for a file's number, which must be unique in this process whatever
//!   the catalog says: [`Catalog::number`].

mod database;
pub mod place;

use std::collections::HashSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use self::database::{Change, Database, StoredFile};
use crate::support::limits::LIMITS;
use crate::support::problem::{Problem, digest};

/// So many numbers are tried before one is taken that the catalog has for another file.
const PATIENCE: u32 = 64;

/// At most so many paths are looked up in one transaction, because all other questions wait for it.
const BATCH: usize = 10_000;

/// What is numbered. Each kind has numbers of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Camera,
    Recording,
}

impl Kind {
    /// Its numbers are below this, and above 0.
    pub const fn limit(self) -> u32 {
        match self {
            Self::Camera => 1 << 18,
            Self::Recording => 1 << 22,
        }
    }

    /// How many of this kind a process can take on.
    pub fn most(self) -> u64 {
        LIMITS.files.min((self.limit() - 1).into())
    }

    fn id(self, number: u32) -> i64 {
        (self as i64) << 32 | i64::from(number)
    }

    /// A camera is no file, so its key must not look like a path.
    fn key(self, path: &Path) -> Vec<u8> {
        let prefix: &[u8] = if self == Self::Camera {
            b"camera "
        } else {
            b""
        };
        [prefix, path.as_os_str().as_bytes()].concat()
    }
}

/// A recording in one state.
pub struct Subject {
    pub path: PathBuf,
    /// A digest of whatever changes when its files do.
    pub state: u64,
}

impl Subject {
    fn checksum(&self, part: u64, value: &[u8]) -> [u8; 8] {
        xxh3_64_with_seed(value, digest((&self.path, self.state, part))).to_le_bytes()
    }

    /// The value in `stored`, if that is whole and about this state.
    fn value<T: DeserializeOwned>(&self, part: u64, stored: &[u8]) -> Option<T> {
        let (checksum, value) = stored.split_first_chunk()?;
        if *checksum != self.checksum(part, value) {
            return None;
        }
        postcard::from_bytes(value).ok()
    }
}

/// A recording's number and one part, as they were when they were looked up.
#[derive(Default)]
pub struct Lookup {
    part: u64,
    row: Option<StoredFile>,
}

impl Lookup {
    pub fn has_value(&self) -> bool {
        self.row.as_ref().is_some_and(|row| row.value.is_some())
    }
    pub fn get<T: DeserializeOwned>(&self, subject: &Subject) -> Option<T> {
        subject.value(self.part, self.row.as_ref()?.value.as_ref()?)
    }
}

pub struct Catalog {
    database: Option<Mutex<Database>>,
    /// The ids that this process has given out.
    taken: Mutex<HashSet<i64>>,
    /// The keys of the files whose values this process does not read. It may still replace them.
    disbelieved: Mutex<HashSet<Vec<u8>>>,
}

impl Catalog {
    /// Touches `folder` only when it is first needed. Without one it keeps nothing, and still gives
    /// out numbers.
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self {
            database: folder.map(|folder| Mutex::new(Database::new(folder))),
            taken: Mutex::default(),
            disbelieved: Mutex::default(),
        }
    }

    pub fn is_kept(&self) -> bool {
        self.database.is_some()
    }

    /// Returns a number that this process has not given out before, and if possible the one that `path`
    /// was pinned to, which `lookup` tells. It returns `None` once there are none left.
    pub fn number(&self, kind: Kind, path: &Path, lookup: &Lookup) -> Option<u32> {
        if self.taken.lock().len() as u64 >= LIMITS.files {
            return None;
        }
        if let Some(StoredFile { id, .. }) = lookup.row
            && (kind.id(1)..kind.id(kind.limit())).contains(&id)
            && self.taken.lock().insert(id)
        {
            return Some(id as u32);
        }
        // It is made from the path, so that it nearly always lasts even without a catalog.
        let count = kind.limit() - 1;
        let preferred = (xxh3_64(&kind.key(path)) % u64::from(count)) as u32;
        for step in 0..count {
            let number = (preferred + step) % count + 1;
            let id = kind.id(number);
            let is_pinned =
                step < PATIENCE && self.ask(|database| Some(database.is_pinned(id))) == Some(true);
            if !is_pinned && self.taken.lock().insert(id) {
                return Some(number);
            }
        }
        None
    }

    /// Keeps `number` for `path`, unless either is spoken for.
    pub fn pin(&self, kind: Kind, path: &Path, number: u32) {
        self.change(Change::Pin {
            key: kind.key(path),
            id: kind.id(number),
        });
    }

    pub fn get<T: DeserializeOwned>(&self, subject: &Subject, part: u64) -> Option<T> {
        self.look_up(Kind::Recording, [subject.path.clone()], part)[0].get(subject)
    }

    /// Looks up the number and one part of each path. Many at once are much faster than one by one.
    pub fn look_up(
        &self,
        kind: Kind,
        paths: impl IntoIterator<Item = PathBuf>,
        part: u64,
    ) -> Vec<Lookup> {
        let keys = Vec::from_iter(paths.into_iter().map(|path| kind.key(&path)));
        let mut all = Vec::with_capacity(keys.len());
        for batch in keys.chunks(BATCH) {
            let rows = self.ask(|database| database.rows(batch, part));
            let mut rows = rows.unwrap_or_default();
            rows.resize_with(batch.len(), || None);
            let disbelieved = self.disbelieved.lock();
            for (key, mut row) in batch.iter().zip(rows) {
                if let Some(row) = row.as_mut().filter(|_| disbelieved.contains(key)) {
                    row.value = None;
                }
                all.push(Lookup { part, row });
            }
        }
        all
    }

    /// The subject must have been pinned.
    pub fn put(&self, subject: &Subject, part: u64, value: &impl Serialize) {
        if self.is_kept()
            && let Ok(value) = postcard::to_stdvec(value)
        {
            self.change(Change::Put {
                key: Kind::Recording.key(&subject.path),
                part,
                value: [&subject.checksum(part, &value)[..], &value].concat(),
            });
        }
    }

    /// Stops answering about these recordings, even if the catalog cannot be written to.
    pub fn disbelieve(&self, paths: impl Iterator<Item = PathBuf>) {
        let keys = paths.map(|path| Kind::Recording.key(&path));
        self.disbelieved.lock().extend(keys);
    }

    /// Drops all values about `path`, in any state.
    pub fn clear(&self, path: &Path) {
        self.change(Change::Clear {
            key: Kind::Recording.key(path),
        });
    }

    /// Forgets whatever lies in `folder`, or below it, under a name that is not among `names`.
    pub fn forget_all_but(&self, folder: &Path, names: &HashSet<&OsStr>) {
        let prefix = Kind::Recording.key(&folder.join(""));
        let is_there = |name: &[u8]| names.contains(OsStr::from_bytes(name));
        for key in self
            .ask(|database| database.keys_below(&prefix, &is_there))
            .unwrap_or_default()
        {
            self.change(Change::Forget { key });
        }
    }

    /// Writes what is waiting to be written.
    pub fn flush(&self) {
        if let Some(database) = &self.database {
            database.lock().flush();
        }
    }

    /// Writes what is waiting, and leaves the files in order. It is opened again if need be.
    pub fn close(&self) {
        if let Some(database) = &self.database {
            database.lock().close();
        }
    }

    /// Why nothing can be kept just now, if that is so.
    pub fn trouble(&self) -> Option<Problem> {
        self.database.as_ref()?.lock().trouble()
    }

    fn ask<T>(&self, question: impl FnOnce(&mut Database) -> Option<T>) -> Option<T> {
        question(&mut self.database.as_ref()?.lock())
    }

    fn change(&self, change: Change) {
        if let Some(database) = &self.database {
            database.lock().queue(change);
        }
    }
}

impl Drop for Catalog {
    fn drop(&mut self) {
        self.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number_of(catalog: &Catalog, kind: Kind, path: &Path) -> Option<u32> {
        let lookup = &catalog.look_up(kind, [path.to_owned()], 0)[0];
        catalog.number(kind, path, lookup)
    }

    fn subject(path: &str, state: u64) -> Subject {
        Subject {
            path: path.into(),
            state,
        }
    }

    fn filled(folder: &Path, paths: &[&str]) -> Catalog {
        let catalog = Catalog::new(Some(folder.to_owned()));
        for path in paths {
            let number = number_of(&catalog, Kind::Recording, path.as_ref()).unwrap();
            catalog.pin(Kind::Recording, path.as_ref(), number);
            catalog.put(&subject(path, 1), 0, path);
        }
        drop(catalog);
        Catalog::new(Some(folder.to_owned()))
    }

    #[test]
    fn a_value_belongs_to_one_state_and_part() {
        let dir = tempfile::tempdir().unwrap();
        let catalog = filled(dir.path(), &["/a"]);
        assert_eq!(catalog.get::<String>(&subject("/a", 1), 0).unwrap(), "/a");
        assert_eq!(catalog.get::<String>(&subject("/a", 2), 0), None);
        assert_eq!(catalog.get::<String>(&subject("/a", 1), 1), None);
    }

    #[test]
    fn many_are_looked_up_in_their_order() {
        let dir = tempfile::tempdir().unwrap();
        let catalog = filled(dir.path(), &["/a", "/c"]);
        let paths = ["/c", "/b", "/a"];
        let lookup = catalog.look_up(Kind::Recording, paths.iter().map(PathBuf::from), 0);
        let value = |at: usize, state| lookup[at].get::<String>(&subject(paths[at], state));
        assert_eq!(value(0, 1).unwrap(), "/c");
        assert_eq!(value(2, 1).unwrap(), "/a");
        assert_eq!([value(1, 1), value(2, 2)], [None, None]);
    }

    #[test]
    fn numbers_that_collide_last_in_any_order() {
        let dir = tempfile::tempdir().unwrap();
        // Enough for a dozen collisions.
        let paths: Vec<PathBuf> = (0..2500)
            .map(|camera| format!("/{camera}").into())
            .collect();
        let numbers = |paths: &[PathBuf]| {
            let catalog = Catalog::new(Some(dir.path().to_owned()));
            let mut numbers = std::collections::HashMap::new();
            for path in paths {
                let number = number_of(&catalog, Kind::Camera, path).unwrap();
                catalog.pin(Kind::Camera, path, number);
                assert!(numbers.insert(number, path.clone()).is_none());
            }
            numbers
        };
        let reversed: Vec<PathBuf> = paths.iter().rev().cloned().collect();
        assert!(numbers(&paths) == numbers(&reversed));
    }

    #[test]
    fn no_number_is_given_twice_for_one_path() {
        let catalog = Catalog::new(None);
        let number = || number_of(&catalog, Kind::Recording, Path::new("/a"));
        assert_ne!(number(), number());
    }

    #[test]
    fn only_what_is_gone_from_a_folder_is_forgotten() {
        let dir = tempfile::tempdir().unwrap();
        let paths = [
            "/a/kept",
            "/a/kept.sdj",
            "/a/sub/x",
            "/a/sub0",
            "/a/gone",
            "/a/old/x",
            "/ab/x",
        ];
        let catalog = filled(dir.path(), &paths);
        catalog.forget_all_but(
            Path::new("/a"),
            &["kept", "kept.sdj", "sub"].map(OsStr::new).into(),
        );
        catalog.flush();
        let known = paths.map(|path| catalog.get::<String>(&subject(path, 1), 0).is_some());
        assert_eq!(known, [true, true, true, false, false, false, true]);
    }

    #[test]
    fn a_file_that_another_process_has_put_in_place_is_not_taken_for_ruined() {
        let folder = tempfile::tempdir().unwrap();
        let place = folder.path().join("catalog");
        let about = |name: &str| Subject {
            path: name.into(),
            state: 1,
        };
        let keep = |catalog: &Catalog, name: &str, number: u32| {
            catalog.pin(Kind::Recording, name.as_ref(), number);
            catalog.put(&about(name), 0, &number);
            catalog.flush();
        };
        let running = Catalog::new(Some(place.clone()));
        keep(&running, "/old", 1);
        std::fs::remove_dir_all(&place).unwrap();
        keep(&Catalog::new(Some(place.clone())), "/new", 2);
        keep(&running, "/later", 3);
        let next = Catalog::new(Some(place));
        assert_eq!(
            ["/new", "/later"].map(|name| next.get(&about(name), 0)),
            [Some(2_u32), Some(3)]
        );
    }
}
