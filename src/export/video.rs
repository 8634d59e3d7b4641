//! Writes a video, whose tables come before its pictures.
//!
//! The tables are made from a first walk over the headers, so that each picture is read only once, by a second
//! walk. If that one cannot read a picture, the tables are wrong. The video is then begun again, from a first
//! walk that tries each picture too.

use std::ops::Range;
use std::path::Path;

use sha2::{Digest, Sha256};

use super::{Interrupt, Sum};
use crate::format::Scrutiny;
use crate::support::parallel;
use crate::support::problem::{Problem, Result};
use crate::video::Video;
use crate::view::{Depth, Frame, Item, Losses, Walk};

/// The depth of the second walk.
pub const PICTURES: Depth = Depth::Pictures(Scrutiny::Search);

/// Calls `attempt` with the depth for its first walk, until it returns something. It returns `None` if its two
/// walks have had different frames.
pub fn until_walks_agree<T>(
    dest: &Path,
    mut attempt: impl FnMut(Depth) -> Result<Option<T>>,
) -> Result<T> {
    for depth in [Depth::Headers, PICTURES, PICTURES] {
        if let Some(done) = attempt(depth)? {
            return Ok(done);
        }
    }
    let cause = "not written, because the archive gave other frames each time that it was read";
    let remedy = "run the command again, or export to a folder";
    Err(Problem::new(dest, cause, remedy))
}

/// Passes all of `video` to `write`, with the pictures of `walk`. Returns its sum and the walk's losses, or
/// `None` if the walk has other frames than the video.
pub fn write_video(
    video: &Video,
    mut walk: Walk,
    mut on_frame: impl FnMut(&Frame),
    interrupt: &Interrupt,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<Option<(Sum, Losses)>> {
    let mut sum = Sha256::new();
    let mut write = |bytes: &[u8]| {
        interrupt.check()?;
        sum.update(bytes);
        write(bytes)
    };
    let [before, behind] = video.around_pictures();
    copy(video, before, &mut write)?;
    let (mut frames, mut losses) = (0, Losses::default());
    let mut step = walk.step();
    while let Some(items) = step {
        let mut pictures = Vec::new();
        for item in items {
            match item {
                Item::Picture(frame, jpeg) => {
                    if !video.has_at(frames, &frame, jpeg.bytes.len()) {
                        return Ok(None);
                    }
                    frames += 1;
                    on_frame(&frame);
                    pictures.push(jpeg.bytes);
                }
                Item::Loss(loss) => losses.add(loss),
                _ => {}
            }
        }
        let written;
        (step, written) = parallel::beside(
            || walk.step(),
            || pictures.iter().try_for_each(|jpeg| write(jpeg)),
        );
        written?;
    }
    copy(video, behind, &mut write)?;
    Ok((frames == video.frames()).then(|| (sum.finalize().into(), losses)))
}

fn copy(
    video: &Video,
    bytes: Range<u64>,
    write: &mut impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    const CHUNK: u64 = 1 << 20;
    for start in bytes.clone().step_by(CHUNK as usize) {
        let mut buffer = vec![0; CHUNK.min(bytes.end - start) as usize];
        video.read(start, &mut buffer)?;
        write(&buffer)?;
    }
    Ok(())
}
