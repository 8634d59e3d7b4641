//! Makes sense of what ffmpeg says, and of how it ends.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;

use super::MAX_CAMERAS;
use crate::support::paths::printable;
use crate::support::problem::{Problem, Result};

#[derive(Default)]
pub struct Log {
    last_line: String,
    /// Why it could not write, if it could not.
    write_error: Option<i32>,
    /// The first character that no font has.
    missing_character: Option<char>,
    /// How many pictures it could not decode, for each camera up to the last that has any.
    pub undecoded: Vec<u64>,
}

impl Log {
    pub fn add(&mut self, line: &str) {
        /// These are the words of ffmpeg 5 and 6, and the two forms of later versions.
        const UNDECODED: [&str; 3] = [
            "Error while decoding stream",
            "Error submitting packet to decoder",
            "Decoding error",
        ];
        const WRITE_ERRORS: [(&str, i32); 4] = [
            ("No space left on device", libc::ENOSPC),
            ("Disk quota exceeded", libc::EDQUOT),
            ("File too large", libc::EFBIG),
            ("Input/output error", libc::EIO),
        ];
        log::debug!("ffmpeg: {line}");
        if UNDECODED.iter().any(|words| line.contains(words)) {
            let camera = camera_in(line).unwrap_or(0);
            self.undecoded
                .resize(self.undecoded.len().max(camera + 1), 0);
            self.undecoded[camera] += 1;
        }

        let write_error = WRITE_ERRORS.iter().find(|(words, _)| line.contains(words));
        self.write_error = self.write_error.or(write_error.map(|(_, number)| *number));
        if let Some((_, rest)) = line.split_once("failed to find any fallback with glyph 0x") {
            let digits = rest.split(' ').next().unwrap_or_default();
            let character = u32::from_str_radix(digits, 16)
                .ok()
                .and_then(char::from_u32);
            self.missing_character = self.missing_character.into_iter().chain(character).min();
        }
        if !line.is_empty() {
            self.last_line = printable(Path::new(line));
        }
    }

    pub fn conclude(&self, status: ExitStatus, is_whole: bool, dest: &Path) -> Result<()> {
        let is_too_large = status.signal() == Some(libc::SIGXFSZ);
        if let Some(number) = self.write_error.or(is_too_large.then_some(libc::EFBIG)) {
            return Err(Problem::io(dest, &io::Error::from_raw_os_error(number)));
        }
        if !is_whole {
            let cause = format!(
                "ffmpeg did not finish it ({status}), and said: {}",
                self.last_line
            );
            let remedy = "-vv shows all that it said; a .mov needs no ffmpeg";
            return Err(Problem::new(dest, cause, remedy));
        }
        if let Some(character) = self.missing_character {
            let cause = format!("no font here has the character {character:?} for the captions");
            let problem = Problem::new(
                dest,
                cause,
                "install one, such as fonts-noto, and export again",
            );
            // A clip whose times cannot be read is of no use.
            if character.is_ascii() {
                return Err(problem);
            }
            problem.warn();
        }
        Ok(())
    }
}

/// The camera that a line is about. All versions of ffmpeg name its stream as `#0:3`.
fn camera_in(line: &str) -> Option<usize> {
    let (_, rest) = line.split_once("#0:")?;
    let digits = rest.split(|one: char| !one.is_ascii_digit()).next()?;
    digits.parse().ok().filter(|camera| *camera < MAX_CAMERAS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pictures_that_were_not_decoded_are_counted_for_their_camera() {
        let mut log = Log::default();
        log.add("Error while decoding stream #0:2: Invalid data found when processing input");
        log.add("[vist#0:2/mjpeg @ 0x55] [dec:mjpeg @ 0x56] Error submitting packet to decoder: Invalid data");
        log.add("[mjpeg @ 0x55] overread 8");
        assert_eq!(log.undecoded, [0, 0, 2]);
    }
}
