//! Tools that every layer uses and that know nothing of archives.

pub mod cache;
pub mod interrupt;
pub mod limits;
pub mod mount_table;
pub mod parallel;
pub mod paths;
pub mod problem;
pub mod ranges;
pub mod shell;
pub mod signals;
pub mod spreadsheet;
pub mod system_files;
pub mod text;

/// Long work tells this what it is doing, how much of that is done, and how much there is in all.
pub type Progress<'a> = &'a dyn Fn(&'static str, u64, u64);
