//! Finds out whether the `ffmpeg` on the path can make a clip, runs it, and makes sense of how it ended.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use regex_lite::Regex;
use rustix::process::{Pid, Signal, kill_process_group};

use crate::export::Interrupt;
use crate::export::whole::folder_of;
use crate::support::paths::printable;
use crate::support::problem::{At, Problem, Result};

const PROGRAM: &str = "ffmpeg";

const GET_IT: &str = "install ffmpeg 5.1 or later, as with `sudo apt install ffmpeg`, \
                      or export a .mov, which needs none";

/// The version of libavcodec in ffmpeg 5.1, the first with `-fps_mode`. Unlike ffmpeg's own version it is
/// also stated by builds between two releases.
const OLDEST: (u32, u32) = (59, 37);

/// The encoders that are tried, each with the options for a quality at which a number plate stays legible.
/// The rates are within level 4.1. Without B-frames a player needs no edit list to get the times right.
const ENCODERS: [(&str, &str); 2] = [
    (
        "libx264",
        "-preset veryfast -crf 18 -bf 0 -level 4.1 -maxrate 40M -bufsize 50M",
    ),
    ("libopenh264", "-rc_mode quality -b:v 20M -qmin 12 -qmax 20"),
];

/// `-reinit_filter 0` keeps the other cameras' waiting pictures when one changes its size. The stream's header
/// says all there is to know, so it is not probed.
const INPUT: &str = "-hide_banner -nostdin -loglevel repeat+warning -reinit_filter 0 -noautorotate \
                     -probesize 32 -analyzeduration 1 -fpsprobesize 0 -f matroska -i pipe:0";

/// Each picture keeps its time to the millisecond, and the colours of JPEG. The tables come first.
const OUTPUT: &str = "-fps_mode passthrough -enc_time_base 1:1000 -video_track_timescale 1000 -g 60 \
                      -pix_fmt yuv420p -color_range tv -colorspace bt470bg -movflags +faststart -f mp4";

/// How often it is asked whether ffmpeg has ended or should.
const POLL: Duration = Duration::from_millis(5);

pub struct Ffmpeg {
    encoder: (&'static str, &'static str),
}

/// What ffmpeg has said.
#[derive(Default)]
struct Log {
    last_line: String,
    /// Why it could not write, if it could not.
    write_error: Option<i32>,
    undecoded_pictures: u64,
    /// The first character that no font has.
    missing_character: Option<char>,
}

impl Ffmpeg {
    /// `dest` is the file that it is wanted for.
    pub fn find(dest: &Path) -> Result<Self> {
        let unfit =
            |cause: &str| Problem::new(dest, format!("an .mp4 is made by ffmpeg, {cause}"), GET_IT);
        let asked = Command::new(PROGRAM)
            .arg("-encoders")
            .stdin(Stdio::null())
            .output();
        let answer = match asked {
            Ok(answer) if answer.status.success() => [answer.stderr, answer.stdout].concat(),
            Ok(answer) => return Err(unfit(&format!("which fails ({})", answer.status))),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return Err(unfit("which is not on the PATH"));
            }
            Err(error) => return Err(unfit(&format!("which cannot be run: {error}"))),
        };
        Self::described_by(&String::from_utf8_lossy(&answer)).map_err(unfit)
    }

    /// Reads what `ffmpeg -encoders` prints. An error says what this ffmpeg lacks.
    fn described_by(answer: &str) -> std::result::Result<Self, &'static str> {
        let pattern = Regex::new(r"libavcodec +(\d+)\. *(\d+)").expect("a valid pattern");
        let version =
            |found: regex_lite::Captures<'_>| found[1].parse().ok().zip(found[2].parse().ok());
        if pattern.captures(answer).and_then(version) < Some(OLDEST) {
            return Err("and the one on the PATH is too old");
        }
        let has = |(name, _): &(&str, &str)| answer.contains(&format!(" {name} "));
        let encoder = ENCODERS.into_iter().find(has);
        let encoder = encoder
            .ok_or("and the one on the PATH has no H.264 encoder (libx264 or libopenh264)")?;
        if !answer.contains("--enable-libass") {
            return Err("and the one on the PATH cannot draw captions (it lacks libass)");
        }
        Ok(Self { encoder })
    }

    /// Encodes what `feed` writes into the file `output`, and returns how many pictures ffmpeg could not
    /// decode. ffmpeg runs in that file's folder, so that no path needs escaping. Messages name `dest`.
    pub fn run(
        &self,
        filters: &str,
        output: &Path,
        dest: &Path,
        interrupt: &Interrupt,
        feed: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<u64> {
        let (log_reader, log_writer) = io::pipe().at(dest)?;
        let (input_reader, mut input) = io::pipe().at(dest)?;
        let (encoder, quality) = self.encoder;
        // In a process group of its own it does not get the terminal's Ctrl-C, on which it would finish the file.
        let mut child = Command::new(PROGRAM)
            .args(INPUT.split_whitespace())
            .args(["-filter_complex", filters, "-c:v", encoder])
            .args(quality.split_whitespace().chain(OUTPUT.split_whitespace()))
            .arg(output.file_name().unwrap_or_default())
            .current_dir(folder_of(output))
            .process_group(0)
            .stdin(input_reader)
            .stdout(Stdio::null())
            .stderr(log_writer)
            .spawn()
            .at(Path::new(PROGRAM))?;

        let is_given_up = AtomicBool::new(false);
        let should_stop = || is_given_up.load(Relaxed) || interrupt.check().is_err();
        let (fed, status, log) = thread::scope(|scope| {
            let log = scope.spawn(|| Log::read(log_reader));
            let status = scope.spawn(|| wait_for(&mut child, should_stop));
            let fed = feed(&mut input);
            is_given_up.store(
                fed.as_ref().is_err_and(|problem| !is_broken_pipe(problem)),
                Relaxed,
            );
            drop(input);
            (fed, status.join(), log.join().unwrap_or_default())
        });
        interrupt.check()?;
        if is_given_up.into_inner() {
            fed.clone()?;
        }
        let status = status
            .expect("waiting does not panic")
            .at(Path::new(PROGRAM))?;
        let is_whole = fed.is_ok() && status.success() && is_whole_mp4(output).unwrap_or(false);
        log.conclude(status, is_whole, dest)
    }
}

fn is_broken_pipe(problem: &Problem) -> bool {
    problem.io_kind == Some(ErrorKind::BrokenPipe)
}

fn wait_for(child: &mut Child, should_stop: impl Fn() -> bool) -> io::Result<ExitStatus> {
    loop {
        if should_stop() {
            _ = kill_process_group(Pid::from_child(child), Signal::KILL);
        }
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        thread::sleep(POLL);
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

impl Log {
    fn read(from: impl Read) -> Self {
        let mut log = Self::default();
        for line in BufReader::new(from).split(b'\n').map_while(io::Result::ok) {
            log.add(String::from_utf8_lossy(&line).trim());
        }
        log
    }

    fn add(&mut self, line: &str) {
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
        self.undecoded_pictures += u64::from(UNDECODED.iter().any(|words| line.contains(words)));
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

    fn conclude(self, status: ExitStatus, is_whole: bool, dest: &Path) -> Result<u64> {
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
        Ok(self.undecoded_pictures)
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
