//! Open files, their mappings, and the one place that reads ahead and times a device. This layer knows
//! nothing of records.

mod file;
mod open_files;
mod read_ahead;
mod source;
mod speed;
mod stat;

pub use self::file::{DiskFile, Lent};
pub use self::open_files::OpenFiles;
pub use self::read_ahead::ReadAhead;
pub use self::source::{BLOCK, Bytes, FileSource, Source, is_bad_sector, next_data_in};
pub use self::stat::{FileStat, RECENT};
