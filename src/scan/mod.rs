//! Bytes and index entries in, frames and faults out. Everything here is a plain function of the two
//! files' bytes: it keeps no cache, takes no lock and reads no clock.
//!
//! [`walk`] reads records, [`index`] reads entries, and [`judge`] decides where the two disagree.
//! [`Scanner`] puts them together, one page at a time.

pub mod ends;
mod fault;
pub mod framing;
pub mod index;
pub mod judge;
pub mod lone_index;
mod loss_kind;
mod page;
mod scanner;
mod sections;
mod time_ranges;
pub mod unlisted;
pub mod walk;

pub use self::fault::{Fault, FaultKind, LOOK_BACK};
pub use self::loss_kind::LossKind;
pub use self::page::{Basis, FrameEntry, FrameInfo, Page, PageFrames, Section};
pub use self::scanner::{Scanned, Scanner, read_headers};
pub use self::time_ranges::TimeRanges;
