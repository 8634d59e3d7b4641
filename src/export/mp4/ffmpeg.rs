//! Finds out whether the `ffmpeg` on the path can make a clip, and runs it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::Command;

use regex_lite::Regex;

use super::encoder::{Encoder, H264Level, Quality};
use super::messages::Log;
use super::supervise::{PATIENCE, Supervision};
use crate::export::Interrupt;
use crate::export::whole::folder_of;
use crate::support::problem::{At, Problem, ProblemKind, Result};

const PROGRAM: &str = "ffmpeg";

const GET_IT: &str = "install ffmpeg 5.1 or later, as with `sudo apt install ffmpeg`, \
                      or export a .mov, which needs none";

/// A system's package is most likely the ffmpeg that has just proved unfit.
const GET_ANOTHER: &str = "put ffmpeg 5.1 or later with libx264 and libass first on the PATH, such as one of the static \
                           builds that ffmpeg.org links to, or export a .mov, which needs none";

/// The version of libavcodec in ffmpeg 5.1, the first with `-fps_mode`. Unlike ffmpeg's own version it is
/// also stated by builds between two releases.
const OLDEST: (u32, u32) = (59, 37);

/// `-reinit_filter 0` keeps the other cameras' waiting pictures when one changes its size. The stream's header
/// says all there is to know, so it is not probed. No share of pictures that cannot be decoded ends the clip.
const INPUT: &str = "-hide_banner -nostdin -loglevel repeat+warning -max_error_rate 1 -reinit_filter 0 -noautorotate \
                     -probesize 32 -analyzeduration 1 -fpsprobesize 0 -f matroska -i pipe:0";

/// Each picture keeps its time to the millisecond, and the colours of JPEG. The tables come first.
const OUTPUT: &str = "-fps_mode passthrough -enc_time_base 1:1000 -video_track_timescale 1000 -g 60 \
                      -pix_fmt yuv420p -color_range tv -colorspace bt470bg -movflags +faststart -f mp4";

pub struct Ffmpeg {
    encoder: Encoder,
}

/// One encoding of a clip.
pub(super) struct Job<'a> {
    pub filters: String,
    pub quality: Quality,
    pub level: H264Level,
    /// The time under which galleries file the clip, in RFC 3339.
    pub created: String,
    /// ffmpeg runs in this file's folder, so that no path needs escaping.
    pub output: &'a Path,
    /// The name that the file will get, which messages use.
    pub dest: &'a Path,
}

pub(super) struct Output {
    pub size: u64,
    /// How many of each camera's pictures ffmpeg could not decode, up to the last camera that has any.
    pub undecoded: Vec<u64>,
}

impl Ffmpeg {
    /// `dest` is the file that it is wanted for.
    pub fn find(dest: &Path) -> Result<Self> {
        let refusal = |cause: &str, remedy| {
            Problem::new(dest, format!("an .mp4 is made by ffmpeg, {cause}"), remedy)
        };
        let unfit = |cause: &str| refusal(cause, GET_IT);
        let supervision = Supervision {
            dest,
            output: None,
            patience: PATIENCE,
            check: &|| Ok(()),
        };
        let mut command = Command::new(PROGRAM);
        command.arg("-encoders");
        let mut answer = String::new();
        match supervision.run(command, |_| Ok(()), |line| answer.extend([line, "\n"])) {
            Ok(ended) if ended.status.success() => {
                Self::described_by(&answer).map_err(|lack| refusal(lack, GET_ANOTHER))
            }
            Ok(ended) => Err(unfit(&format!("which fails ({})", ended.status))),
            Err(problem) if problem.file != Path::new(PROGRAM) => Err(problem),
            Err(problem) if problem.kind == ProblemKind::Io(ErrorKind::NotFound) => {
                Err(unfit("which is not on the PATH"))
            }
            Err(problem) => Err(unfit(&format!("which cannot be run: {}", problem.cause))),
        }
    }

    /// Reads what `ffmpeg -encoders` prints. An error says what this ffmpeg lacks.
    fn described_by(answer: &str) -> std::result::Result<Self, &'static str> {
        let pattern = Regex::new(r"libavcodec +(\d+)\. *(\d+)").expect("a valid pattern");
        let version =
            |found: regex_lite::Captures<'_>| found[1].parse().ok().zip(found[2].parse().ok());
        if pattern.captures(answer).and_then(version) < Some(OLDEST) {
            return Err("and the one on the PATH is too old");
        }
        let has = |encoder: &Encoder| answer.contains(&format!(" {} ", encoder.name()));
        let encoder = Encoder::ALL.into_iter().find(has);
        let encoder = encoder
            .ok_or("and the one on the PATH has no H.264 encoder (libx264 or libopenh264)")?;
        if !answer.contains("--enable-libass") {
            return Err("and the one on the PATH cannot draw captions (it lacks libass)");
        }
        Ok(Self { encoder })
    }

    /// Encodes what `feed` writes.
    pub(super) fn run(
        &self,
        job: &Job<'_>,
        interrupt: &Interrupt,
        feed: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<Output> {
        let Job { output, dest, .. } = *job;
        // An earlier encoding has left it.
        _ = fs::remove_file(output);
        let mut command = Command::new(PROGRAM);
        command
            .args(INPUT.split_whitespace())
            .args(["-filter_complex", &job.filters, "-c:v", self.encoder.name()])
            .args(
                self.encoder
                    .options(job.quality, job.level)
                    .split_whitespace(),
            )
            .args(["-metadata", &format!("creation_time={}", job.created)])
            .args(OUTPUT.split_whitespace())
            .arg(output.file_name().unwrap_or_default())
            .current_dir(folder_of(output));
        let supervision = Supervision {
            dest,
            output: Some(output),
            patience: PATIENCE,
            check: &|| interrupt.check(),
        };
        let mut log = Log::default();
        let ended = supervision.run(command, feed, |line| log.add(line.trim()))?;

        let is_whole =
            ended.is_fed && ended.status.success() && is_whole_mp4(output).unwrap_or(false);
        log.conclude(ended.status, is_whole, dest)?;
        Ok(Output {
            size: output.metadata().at(dest)?.len(),
            undecoded: log.undecoded,
        })
    }
}

/// Whether the file's atoms fill it exactly, and its tables come before its pictures. ffmpeg 5.1 ends with
/// status 0 even if it could not write those tables.
fn is_whole_mp4(path: &Path) -> io::Result<bool> {
    let file = File::open(path)?;
    let (mut offset, mut has_tables) = (0, false);
    loop {
        let mut header = [[0; 4]; 4];
        file.read_exact_at(header.as_flattened_mut(), offset)?;
        let [len, kind, high, low] = header;
        let [len, high, low] = [len, high, low].map(|word| u64::from(u32::from_be_bytes(word)));
        // A length of 1 says that the true one follows.
        let len = if len == 1 { high << 32 | low } else { len };
        offset = offset.saturating_add(len);
        has_tables |= kind == *b"moov";
        if kind == *b"mdat" || len == 0 {
            return Ok(has_tables && offset == file.metadata()?.len());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANSWER: &str = "configuration: --enable-libass --enable-libx264\n  \
                          libavcodec     59. 37.100 / 59. 37.100\n V....D libx264rgb  RGB\n V....D libx264  H.264\n";

    #[test]
    fn what_an_ffmpeg_lacks_is_named() {
        let lack = |from: &str, to: &str| Ffmpeg::described_by(&ANSWER.replace(from, to)).err();
        assert_eq!(lack("59. 37", "62.  3"), None);
        assert_eq!(lack(" libx264 ", " libopenh264 "), None);
        assert!(lack("59. 37", "58.134").unwrap().contains("too old"));
        assert!(
            lack(" libx264 ", " mpeg4 ")
                .unwrap()
                .contains("no H.264 encoder")
        );
        assert!(lack("libass", "gpl").unwrap().contains("captions"));
    }
}
