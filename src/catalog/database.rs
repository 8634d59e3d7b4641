//! The catalog's SQLite file.
//!
//! Changes are gathered and written together. A file that is ruined is replaced by an empty one.
//! After any other failure, such as a lock or a full disk, it is left alone for a while.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, Row, TransactionBehavior};

use super::place;
use crate::support::problem::Problem;

/// The number changes with the tables, with the form of any value, and with how a value is found.
/// Versions so keep apart, and never read each other's values.
const FILE: &str = "catalog-2.sqlite";

/// Nothing is flushed to the disk: after a power cut the checksums tell what has survived.
///
/// The journal stays the default one. A write-ahead log needs a mapped file, and writing to a mapping
/// on a full disk kills the process with SIGBUS.
const SETUP: &str = "
    PRAGMA synchronous = OFF;
    PRAGMA trusted_schema = OFF;";

const TABLES: &str = "
    PRAGMA auto_vacuum = FULL;
    BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS files (key BLOB PRIMARY KEY, id INTEGER NOT NULL) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS ids (id INTEGER PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS facts (
        id INTEGER, part INTEGER, value BLOB NOT NULL, PRIMARY KEY (id, part)
    ) WITHOUT ROWID;
    PRAGMA user_version = 1;
    COMMIT;";

/// How long another process's lock is waited for.
const PATIENCE: Duration = Duration::from_millis(500);

/// After a failure, the file is left alone for this long.
const REST: Duration = Duration::from_secs(10);

/// Changes are written once there are this many, or the first is this old. Past the most, which
/// only a failure lets gather, they are dropped.
const BATCH: usize = 1024;
const BATCH_AGE: Duration = Duration::from_secs(1);
const MOST_WAITING: usize = 4 * BATCH;

pub enum Change {
    Pin {
        key: Vec<u8>,
        id: i64,
    },
    Put {
        key: Vec<u8>,
        part: u64,
        value: Vec<u8>,
    },
    Clear {
        key: Vec<u8>,
    },
    Forget {
        key: Vec<u8>,
    },
}

/// A file's number, and one of the values about it.
pub struct StoredFile {
    pub id: i64,
    pub value: Option<Vec<u8>>,
}

pub struct Database {
    folder: PathBuf,
    connection: Option<Connection>,
    /// The inode number of the file that was last connected to.
    inode: Option<u64>,
    waiting: Vec<Change>,
    waiting_since: Instant,
    reading: Option<DatabaseFailure>,
    writing: Option<DatabaseFailure>,
    /// When a ruined file was last replaced.
    replaced: Option<Instant>,
}

struct DatabaseFailure {
    at: Instant,
    problem: Problem,
}

impl Database {
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            connection: None,
            inode: None,
            waiting: Vec::new(),
            waiting_since: Instant::now(),
            reading: None,
            writing: None,
            replaced: None,
        }
    }

    pub fn is_pinned(&mut self, id: i64) -> bool {
        let query = |connection: &Connection| {
            connection
                .prepare_cached("SELECT 1 FROM ids WHERE id = ?")?
                .exists([id])
        };
        self.read(query).unwrap_or(false)
    }

    /// Looks up each key's id and one of its values. A single transaction spares the locks of many.
    pub fn rows(&mut self, keys: &[Vec<u8>], part: u64) -> Option<Vec<Option<StoredFile>>> {
        const ROW: &str = "SELECT files.id, value FROM files
            LEFT JOIN facts ON facts.id = files.id AND part = ? WHERE key = ?";
        let stored = |row: &Row<'_>| {
            let (id, value) = row.try_into()?;
            Ok(StoredFile { id, value })
        };
        self.read(|connection| {
            let transaction = connection.unchecked_transaction()?;
            let mut query = transaction.prepare_cached(ROW)?;
            let look_up = |key| query.query_row((part as i64, key), stored).optional();
            keys.iter().map(look_up).collect()
        })
    }

    /// The keys that start with `prefix`, and go on with a name of which `is_there` says no.
    pub fn keys_below(
        &mut self,
        prefix: &[u8],
        is_there: &dyn Fn(&[u8]) -> bool,
    ) -> Option<Vec<Vec<u8>>> {
        self.read(|connection| {
            let mut query =
                connection.prepare_cached("SELECT key FROM files WHERE key >= ? ORDER BY key")?;
            let mut gone = Vec::new();
            let mut from = prefix.to_vec();
            'jump: loop {
                let mut rows = query.query([&from])?;
                while let Some(row) = rows.next()? {
                    let key: Vec<u8> = row.get(0)?;
                    // Only a damaged file is out of order.
                    if !key.starts_with(prefix) || key < from {
                        break;
                    }
                    let name = key[prefix.len()..]
                        .split(|byte| *byte == b'/')
                        .next()
                        .unwrap_or_default();
                    if !is_there(name) {
                        gone.push(key);
                    } else if prefix.len() + name.len() < key.len() {
                        // This skips all that lies in the subfolder, since `0` comes right after `/`.
                        from = [prefix, name, b"0"].concat();
                        continue 'jump;
                    }
                }
                return Ok(gone);
            }
        })
    }

    pub fn queue(&mut self, change: Change) {
        if self.waiting.is_empty() {
            self.waiting_since = Instant::now();
        }
        if self.waiting.len() < MOST_WAITING {
            self.waiting.push(change);
        }
        if self.waiting.len() >= BATCH || self.waiting_since.elapsed() >= BATCH_AGE {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        if self.waiting.is_empty() || is_resting(&self.reading) || is_resting(&self.writing) {
            return;
        }
        let changes = std::mem::take(&mut self.waiting);
        self.writing = self.attempt(|connection| write(connection, &changes)).err();
        if self.writing.is_some() {
            self.waiting = changes;
        }
    }

    pub fn close(&mut self) {
        // One last try, whatever happened before.
        self.writing = None;
        self.flush();
        self.connection = None;
    }

    pub fn trouble(&mut self) -> Option<Problem> {
        self.read(|_| Ok(()));
        Some(
            self.reading
                .as_ref()
                .or(self.writing.as_ref())?
                .problem
                .clone(),
        )
    }

    fn read<T>(&mut self, query: impl Fn(&Connection) -> rusqlite::Result<T>) -> Option<T> {
        if is_resting(&self.reading) {
            return None;
        }
        self.reading = None;
        self.attempt(|connection| query(connection))
            .map_err(|failure| self.reading = Some(failure))
            .ok()
    }

    /// Runs `work`, and again on a new file if this one proves to be ruined.
    fn attempt<T>(
        &mut self,
        work: impl Fn(&mut Connection) -> rusqlite::Result<T>,
    ) -> Result<T, DatabaseFailure> {
        let problem = loop {
            if self.connection.is_none()
                && let Err(problem) = place::prepare(&self.folder, FILE)
            {
                break problem;
            }
            let error = match self.connection().and_then(&work) {
                Ok(result) => return Ok(result),
                Err(error) => error,
            };
            // Another process has replaced the file, so the error says nothing about the one that is there now.
            if self.connection.is_some() && self.inode != self.present_inode() {
                self.connection = None;
                continue;
            }
            let was_just_replaced = matches!(self.replaced, Some(at) if at.elapsed() < REST);
            if is_passing(&error) || was_just_replaced {
                break Problem::new(&self.folder.join(FILE), error, place::REMEDY);
            }
            self.replace(&error);
        };
        log::info!("{problem}");
        Err(DatabaseFailure {
            at: Instant::now(),
            problem,
        })
    }

    fn connection(&mut self) -> rusqlite::Result<&mut Connection> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.connect()?,
        };
        Ok(self.connection.insert(connection))
    }

    fn present_inode(&self) -> Option<u64> {
        Some(self.folder.join(FILE).metadata().ok()?.ino())
    }

    fn connect(&mut self) -> rusqlite::Result<Connection> {
        self.inode = self.present_inode();
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(self.folder.join(FILE), flags)?;
        // Without this setting, SQLite compiles a statement anew for each value that is bound to it.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        connection.busy_timeout(PATIENCE)?;
        connection.execute_batch(SETUP)?;
        if connection.pragma_query_value(None, "user_version", |row| row.get::<_, i64>(0))? != 1 {
            connection.execute_batch(TABLES)?;
        }
        Ok(connection)
    }

    /// A process that still has the old file open changes over when it next writes.
    fn replace(&mut self, cause: &rusqlite::Error) {
        log::info!("the catalog is damaged ({cause}), and is begun anew");
        self.connection = None;
        self.replaced = Some(Instant::now());
        for ending in ["-journal", ""] {
            _ = fs::remove_file(self.folder.join(format!("{FILE}{ending}")));
        }
    }
}

fn is_resting(failure: &Option<DatabaseFailure>) -> bool {
    matches!(failure, Some(failure) if failure.at.elapsed() < REST)
}

/// Whether the fault lies outside the file.
fn is_passing(error: &rusqlite::Error) -> bool {
    use ErrorCode::*;
    matches!(
        error.sqlite_error_code(),
        Some(
            DatabaseBusy
                | DatabaseLocked
                | DiskFull
                | SystemIoFailure
                | CannotOpen
                | OutOfMemory
                | FileLockingProtocolFailed
                | PermissionDenied
        )
    )
}

fn write(connection: &mut Connection, changes: &[Change]) -> rusqlite::Result<()> {
    const CLEAR: &str = "DELETE FROM facts WHERE id = (SELECT id FROM files WHERE key = ?)";
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let statement = |text: &str| transaction.prepare_cached(text);
    for change in changes {
        match change {
            Change::Pin { key, id } => {
                let pin = "INSERT OR IGNORE INTO files SELECT ?1, ?2 WHERE ?2 NOT IN ids";
                if statement(pin)?.execute((key, id))? > 0 {
                    statement("INSERT INTO ids VALUES (?)")?.execute([id])?;
                }
            }
            Change::Put { key, part, value } => {
                let put = "INSERT OR REPLACE INTO facts SELECT id, ?, ? FROM files WHERE key = ?";
                statement(put)?.execute((*part as i64, value, key))?;
            }
            Change::Clear { key } => _ = statement(CLEAR)?.execute([key])?,
            Change::Forget { key } => {
                statement(CLEAR)?.execute([key])?;
                statement("DELETE FROM ids WHERE id = (SELECT id FROM files WHERE key = ?)")?
                    .execute([key])?;
                statement("DELETE FROM files WHERE key = ?")?.execute([key])?;
            }
        }
    }
    transaction.commit()
}
