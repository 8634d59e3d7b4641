//! Writes a view to plain files: a [`Tree`] of frames with their sums, a package of
//! [`evidence`], or one [`Clip`].
//! Knows nothing of arguments or the terminal.

mod clip;
mod destination;
pub mod evidence;
mod interrupt;
mod sum_line;
mod sums;
mod tree;
mod viewer;
mod whole;

use sha2::{Digest, Sha256};

pub use self::clip::{Clip, cameras_with_frames, write_clip};
pub use self::destination::Counts;
use self::interrupt::Interrupt;
pub use self::sum_line::{Sum, line as sum_line};
pub use self::tree::{Settings, Tree};
use crate::support::parallel;
use crate::support::problem::Result;
use crate::video::Video;

/// Passes all of `video` to `write`, and returns its sum.
fn write_video(
    video: &Video,
    interrupt: &Interrupt,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<Sum> {
    const CHUNK: u64 = 4 << 20;
    let mut sum = Sha256::new();
    let mut buffer = Vec::new();
    video.prefetch(0..CHUNK);
    for offset in (0..video.len()).step_by(CHUNK as usize) {
        interrupt.check()?;
        buffer.resize(CHUNK.min(video.len() - offset) as usize, 0);
        let fetch_next = || video.prefetch(offset + CHUNK..offset + 2 * CHUNK);
        parallel::beside(fetch_next, || {
            video.read(offset, &mut buffer)?;
            sum.update(&buffer);
            write(&buffer)
        })?;
    }
    Ok(sum.finalize().into())
}
