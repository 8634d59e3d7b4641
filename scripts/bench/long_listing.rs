//! `ls -l` as newer coreutils do it, whichever version is installed: they ask
//! for each file's extended attributes, until the answer is "not supported".
//!
//! The benchmark does this and nothing else when it is called as [`PROGRAM`].

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::{env, fs};

use rustix::fs::llistxattr;
use rustix::io::Errno;

pub const PROGRAM: &str = "ls-with-listxattr";

pub fn is_called() -> bool {
    let called_as = env::args_os().next().unwrap_or_default();
    Path::new(&called_as).ends_with(PROGRAM)
}

/// Lists the current folder.
pub fn run() -> io::Result<()> {
    let mut lines = Vec::new();
    let mut has_xattrs = true;
    let mut xattr_names = [0_u8; 1024];
    for entry in fs::read_dir(".")? {
        let name = entry?.file_name();
        let size = fs::symlink_metadata(&name)?.len();
        if has_xattrs {
            match llistxattr(&name, &mut xattr_names[..]) {
                Ok(_) => {}
                Err(Errno::NOTSUP) => has_xattrs = false,
                Err(errno) => return Err(errno.into()),
            }
        }
        lines.push(format!("{} {size}", name.display()));
    }
    lines.sort();
    let mut output = BufWriter::new(io::stdout().lock());
    for line in lines {
        writeln!(output, "{line}")?;
    }
    output.flush()
}
