//! Going into the background, while errors at the start still reach the terminal.

use std::fs::{self, File};
use std::io::{self, PipeWriter, Read, Write};
use std::os::fd::RawFd;

pub enum Side {
    /// The process that the user started. If the child failed, it has said why.
    Parent {
        succeeded: bool,
    },
    Child(Background),
}

/// The child's line to the parent, which waits until [`Background::detach`] or the child's end.
pub struct Background(PipeWriter);

/// Must be called while the process has one thread.
pub fn start() -> io::Result<Side> {
    let (mut ready, writer) = io::pipe()?;
    if fork()? {
        return Ok(Side::Child(Background(writer)));
    }
    drop(writer);
    let succeeded = ready.read_exact(&mut [0]).is_ok();
    if !succeeded {
        // The line closes before the child has written its message.
        _ = rustix::process::wait(rustix::process::WaitOptions::empty());
    }
    Ok(Side::Parent { succeeded })
}

impl Background {
    /// Leaves the caller, and lets the parent end with success.
    pub fn detach(mut self, inherited: &Inherited) -> io::Result<()> {
        leave_caller(inherited)?;
        self.0.write_all(&[1])
    }
}

/// True in the child. Must be called while the process has one thread.
pub(super) fn fork() -> io::Result<bool> {
    // SAFETY: no other thread exists, so the child inherits no lock that is held and may run any code.
    match unsafe { libc::fork() } {
        -1 => Err(io::Error::last_os_error()),
        pid => Ok(pid == 0),
    }
}

/// Gives up the terminal, the working directory and the caller's descriptors, any of which may hold a
/// lock, a pipe or a disk. Must be called at most once in a process.
pub(super) fn leave_caller(inherited: &Inherited) -> io::Result<()> {
    rustix::process::setsid()?;
    std::env::set_current_dir("/")?;
    let null = File::options().read(true).write(true).open("/dev/null")?;
    rustix::stdio::dup2_stdin(&null)?;
    rustix::stdio::dup2_stdout(&null)?;
    rustix::stdio::dup2_stderr(&null)?;
    for descriptor in &inherited.0 {
        // SAFETY: it was open before this program opened anything, so no value here owns it.
        unsafe { libc::close(*descriptor) };
    }
    Ok(())
}

/// The descriptors that the caller left open, besides the standard three.
pub struct Inherited(Vec<RawFd>);

impl Inherited {
    /// Must be called while the program holds no descriptor of its own.
    pub fn list() -> Self {
        /// Tried one by one where `/proc` is missing.
        const USUAL_LIMIT: RawFd = 1024;
        let mut numbers: Vec<RawFd> = match fs::read_dir("/proc/self/fd") {
            Ok(entries) => entries
                .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
                .collect(),
            Err(_) => (0..USUAL_LIMIT).collect(),
        };
        // SAFETY: `F_GETFD` changes nothing, and fails for a number that is not open.
        numbers
            .retain(|number| *number > 2 && unsafe { libc::fcntl(*number, libc::F_GETFD) } != -1);
        Self(numbers)
    }
}
