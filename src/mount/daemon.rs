//! Going into the background, while errors at the start still reach the terminal.

use std::fs::File;
use std::io::{self, PipeWriter, Read, Write};

pub enum Side {
    /// The process that the user started. If the mount failed, the child has said why.
    Parent {
        mounted: bool,
    },
    Child(Background),
}

/// The child's line to the parent, which waits until [`Background::detach`] or the child's end.
pub struct Background(PipeWriter);

/// Must be called while the process has one thread.
pub fn fork() -> io::Result<Side> {
    let (mut ready, writer) = io::pipe()?;
    // SAFETY: no other thread exists yet, so the child inherits no lock that is held and may run any code.
    match unsafe { libc::fork() } {
        -1 => Err(io::Error::last_os_error()),
        0 => Ok(Side::Child(Background(writer))),
        _ => {
            drop(writer);
            let mounted = ready.read_exact(&mut [0]).is_ok();
            if !mounted {
                // The line closes before the child has written its message.
                _ = rustix::process::wait(rustix::process::WaitOptions::empty());
            }
            Ok(Side::Parent { mounted })
        }
    }
}

impl Background {
    /// Leaves the terminal and the working directory, and lets the parent end with success.
    pub fn detach(mut self) -> io::Result<()> {
        rustix::process::setsid()?;
        std::env::set_current_dir("/")?;
        let null = File::options().read(true).write(true).open("/dev/null")?;
        rustix::stdio::dup2_stdin(&null)?;
        rustix::stdio::dup2_stdout(&null)?;
        rustix::stdio::dup2_stderr(&null)?;
        self.0.write_all(&[1])
    }
}
