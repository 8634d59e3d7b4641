//! Writes a view to plain files: a [`Tree`] of frames with their sums, a package of
//! [`evidence`], or one [`Clip`].
//! Knows nothing of arguments or the terminal.

mod clip;
mod destination;
pub mod evidence;
pub mod mp4;
mod names;
mod sum_line;
mod sums;
mod tree;
mod viewer;
mod whole;

use sha2::{Digest, Sha256};

pub use self::clip::{Clip, write_mov, write_mp4};
pub use self::destination::Counts;
pub use self::sum_line::{Sum, line as sum_line};
pub use self::tree::{Settings, Tree};
use crate::support::interrupt::Interrupt;
use crate::support::parallel;
use crate::support::problem::Result;
use crate::video::Video;

/// Passes all of `video` to `write`, and returns its sum. Each part comes with its offset, and holds only
/// whole JPEGs.
fn write_video(
    video: &Video,
    interrupt: &Interrupt,
    mut write: impl FnMut(u64, &[u8]) -> Result<()>,
) -> Result<Sum> {
    const CHUNK: u64 = 4 << 20;
    let mut sum = Sha256::new();
    let mut buffer = Vec::new();
    let mut part = 0..video.cut_from(CHUNK);
    video.prefetch(part.clone());
    while !part.is_empty() {
        interrupt.check()?;
        buffer.resize((part.end - part.start) as usize, 0);
        let next = part.end..video.cut_from(part.end + CHUNK);
        parallel::beside(
            || video.prefetch(next.clone()),
            || {
                video.read(part.start, &mut buffer)?;
                sum.update(&buffer);
                write(part.start, &buffer)
            },
        )?;
        part = next;
    }
    Ok(sum.finalize().into())
}
