//! Runs another program so that it can neither keep us waiting for ever nor outlive us.

use std::io::{self, BufRead, BufReader, ErrorKind, PipeWriter, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};

use crate::support::problem::{At, Problem, ProblemKind, Result};

/// How often it is asked whether the program has ended or should.
const POLL: Duration = Duration::from_millis(5);

/// A program that keeps us waiting without a sign of life is named after the first of these times, and ended
/// after the second. The first start of ffmpeg may take a minute, to list the system's fonts.
pub const PATIENCE: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(120)];

const SHELL: &str = "/bin/sh";

pub struct Supervision<'a> {
    /// The file that the program is wanted for, which messages name.
    pub dest: &'a Path,
    /// A file that it changes while it works.
    pub output: Option<&'a Path>,
    pub patience: [Duration; 2],
    /// An error from this ends it.
    pub check: &'a (dyn Fn() -> Result<()> + Sync),
}

pub struct Ended {
    pub status: ExitStatus,
    /// Whether it has taken all its input.
    pub is_fed: bool,
}

/// What the thread that feeds the program tells the one that watches it.
#[derive(Default)]
struct Feeding {
    writes: AtomicU64,
    /// Whether we wait for the program, and not the program for us.
    is_waiting: AtomicBool,
    has_failed: AtomicBool,
}

struct Input<'a>(PipeWriter, &'a Feeding);

impl Write for Input<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Self(pipe, feeding) = self;
        feeding.is_waiting.store(true, Relaxed);
        let written = pipe.write(bytes);
        feeding.is_waiting.store(false, Relaxed);
        feeding.writes.fetch_add(1, Relaxed);
        written
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A process group that ends with this value, or with our process even if that is killed. Its leader is a shell
/// that waits for the end of a pipe from us. In it a program also does not get the terminal's Ctrl-C, on which
/// ffmpeg would finish its file.
struct ProcessGroup(Child);

impl ProcessGroup {
    fn new() -> Result<Self> {
        let leader = Command::new(SHELL)
            .args(["-c", "read line; kill -s KILL 0"])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn();
        leader.map(Self).at(Path::new(SHELL))
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
        _ = self.0.wait();
    }
}

impl Supervision<'_> {
    /// Runs `command` on what `feed` writes, and gives each line that it prints to `hear`.
    pub fn run(
        &self,
        mut command: Command,
        feed: impl FnOnce(&mut dyn Write) -> Result<()>,
        mut hear: impl FnMut(&str) + Send,
    ) -> Result<Ended> {
        let (printed, printing) = io::pipe().at(self.dest)?;
        let (reading, input) = io::pipe().at(self.dest)?;
        let program = &Path::new(command.get_program()).to_owned();
        let group = ProcessGroup::new()?;
        let mut child = command
            .process_group(group.0.id() as i32)
            .stdin(reading)
            .stdout(printing.try_clone().at(self.dest)?)
            .stderr(printing)
            .spawn()
            .at(program)?;
        // It holds the program's ends of the pipes open.
        drop(command);

        let feeding = &Feeding::default();
        let (fed, status) = thread::scope(|scope| {
            scope.spawn(|| {
                for line in BufReader::new(printed)
                    .split(b'\n')
                    .map_while(io::Result::ok)
                {
                    hear(&String::from_utf8_lossy(&line));
                }
            });
            let watcher = scope.spawn(move || {
                let status = self.watch(&mut child, program, feeding);
                drop(group);
                _ = child.wait();
                status
            });
            let fed = feed(&mut Input(input, feeding));
            feeding.is_waiting.store(true, Relaxed);
            let is_our_fault =
                |problem: &Problem| problem.kind != ProblemKind::Io(ErrorKind::BrokenPipe);
            feeding
                .has_failed
                .store(fed.as_ref().is_err_and(is_our_fault), Relaxed);
            (fed, watcher.join().expect("watching does not panic"))
        });
        (self.check)()?;
        if feeding.has_failed.load(Relaxed) {
            fed.clone()?;
        }
        Ok(Ended {
            status: status?,
            is_fed: fed.is_ok(),
        })
    }

    /// Returns when the program has ended, or with an error when it should.
    fn watch(&self, child: &mut Child, program: &Path, feeding: &Feeding) -> Result<ExitStatus> {
        let [until_warning, until_end] = self.patience;
        let silence = |time: Duration| {
            format!(
                "{} has done nothing for {} s",
                program.display(),
                time.as_secs()
            )
        };
        // Polls are counted in place of time, which would also pass while we are stopped by Ctrl-Z.
        let (mut idle, mut last_sign) = (Duration::ZERO, None);
        loop {
            (self.check)()?;
            if feeding.has_failed.load(Relaxed) {
                return Err(Problem::new(
                    program,
                    "has lost its input",
                    "run the command again",
                ));
            }
            if let Some(status) = child.try_wait().at(program)? {
                return Ok(status);
            }
            let is_waiting = feeding.is_waiting.load(Relaxed);
            let writes = feeding.writes.load(Relaxed);
            // A share is not asked about the file while the pictures flow.
            let is_flowing = last_sign.is_none_or(|(earlier, _)| earlier != writes);
            let output = self.output.filter(|_| is_waiting && !is_flowing);
            let sign = Some((
                writes,
                output.and_then(|file| file.metadata().and_then(|found| found.modified()).ok()),
            ));
            idle = if is_waiting && sign == last_sign {
                idle + POLL
            } else {
                Duration::ZERO
            };
            last_sign = sign;
            if idle >= until_end {
                let remedy = "it was ended; try it by itself, or export a .mov, which needs none";
                return Err(Problem::new(self.dest, silence(until_end), remedy));
            }
            if idle == until_warning {
                let remedy = format!(
                    "it is given up after {} s, or with Ctrl-C",
                    until_end.as_secs()
                );
                Problem::new(self.dest, silence(until_warning), remedy).warn();
            }
            thread::sleep(POLL);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(script: &str, feed: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Ended> {
        let supervision = Supervision {
            dest: Path::new("clip.mp4"),
            output: None,
            patience: [POLL, 100 * POLL],
            check: &|| Ok(()),
        };
        let mut command = Command::new(SHELL);
        command.args(["-c", script]);
        supervision.run(command, feed, |_| {})
    }

    #[test]
    fn a_program_that_hangs_is_ended_whether_or_not_it_has_its_input() {
        for len in [0, 1 << 20] {
            let feed = |pipe: &mut dyn Write| pipe.write_all(&vec![0; len]).at(Path::new("pipe"));
            let problem = run("sleep 1000 & wait", feed).err().unwrap();
            assert!(problem.cause.contains("has done nothing"), "{problem}");
        }
    }

    #[test]
    fn a_program_that_waits_for_us_is_not_blamed() {
        let slow = |_: &mut dyn Write| {
            thread::sleep(200 * POLL);
            Err(Problem::new(Path::new("a.sdj"), "ours", "none"))
        };
        assert_eq!(run("cat; sleep 1000", slow).err().unwrap().cause, "ours");
    }
}
