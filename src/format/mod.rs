//! Bytes to values: layouts, index entries, record headers, detection. Knows nothing of files.
//! `docs/format.md` describes the format.

mod activity;
mod detect;
mod exif;
mod header;
mod infer;
mod jpeg;
mod layout;
mod offset;
mod picture;
mod time;

pub use self::exif::Exif;
pub use activity::{BitOrder, Cells, Motion, Triggers};
pub use detect::{Evidence, IndexPiece, Layouts, Sample};
pub use header::{
    FRAME_TYPES, Framing, HEAD, Head, Header, JPEG_START, MAX_FRAME, MIN_RECORD, RecordedZone,
    TRAILER,
};
pub use infer::Inferred;
pub use jpeg::{Flaw, Scrutiny, check_picture, quantisation_tables};
pub use layout::{Entry, EntryLayout, LAYOUTS, Layout};
pub use offset::{FileOffset, MAX_FILE};
pub use picture::{CAMERA_STAMP, PictureSize, PictureStart, camera_stamp};
pub use time::{DAY, HOUR, Hour, MINUTE, SECOND, Time};

/// The `N` bytes at `at`. Callers have checked the length.
fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    let mut value = [0; N];
    value.copy_from_slice(&bytes[at..at + N]);
    value
}
