//! Connects a filesystem to the kernel, and explains why that failed.

use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::path::Path;

use fuser::{Config, MountOption, Session, SessionACL};

use super::MountSettings;
use super::fs::Fs;
use crate::support::limits::LIMITS;
use crate::support::problem::{Problem, ProblemKind, Result};

pub fn mount(fs: Fs, path: &Path, options: &MountSettings) -> Result<Session<Fs>> {
    Session::new(fs, path, &config(options)).map_err(|error| explain(path, &error))
}

/// Serves a mount that the caller has made. Who may use it was settled then.
pub fn adopt(
    fs: Fs,
    connection: OwnedFd,
    path: &Path,
    options: &MountSettings,
) -> Result<Session<Fs>> {
    Session::from_fd(fs, connection, SessionACL::All, config(options)).map_err(|error| {
        Problem::new(
            path,
            format!("cannot serve this descriptor: {error}"),
            "mount it before sdjfs starts",
        )
    })
}

fn config(options: &MountSettings) -> Config {
    let mut config = Config::default();
    // As `MountOption::Subtype`, fuser would leave it out when it mounts as root.
    let subtype = MountOption::CUSTOM("subtype=sdjfs".into());
    config.mount_options = vec![
        MountOption::RO,
        MountOption::NoDev,
        MountOption::NoSuid,
        subtype,
    ];
    config
        .mount_options
        .extend(options.name.clone().map(MountOption::FSName));
    if options.no_exec {
        config.mount_options.push(MountOption::NoExec);
    }
    if options.checks_modes() {
        config.mount_options.push(MountOption::DefaultPermissions);
    }
    // fuser refuses a comma within an option, but it puts one between any two.
    for piece in options
        .for_kernel
        .iter()
        .flat_map(|option| option.split(','))
    {
        config
            .mount_options
            .push(MountOption::CUSTOM(piece.to_owned()));
    }
    config.acl = options.access.into();
    config.n_threads = Some(LIMITS.request_threads);
    config
}

fn explain(point: &Path, error: &io::Error) -> Problem {
    const EXPORT: &str = "`sdjfs export` writes the same files without FUSE";
    let (device, text) = (Path::new("/dev/fuse"), error.to_string());
    let text = text.trim();
    if let Err(error) = std::fs::File::options().read(true).write(true).open(device) {
        let remedy = match error.kind() {
            ErrorKind::PermissionDenied => "let this user open it (it usually has mode 0666)",
            _ => "run `modprobe fuse`, or give the container this device",
        };
        Problem::new(
            device,
            format!("FUSE cannot be used: {error}"),
            format!("{remedy}. {EXPORT}"),
        )
    } else if text.contains("no FUSE mount helper") {
        Problem::new(
            point,
            "cannot mount without fusermount3",
            format!("install the fuse3 package. {EXPORT}"),
        )
    } else if text.contains("user_allow_other") {
        Problem::new(
            point,
            "this user may not let others in",
            "add the line user_allow_other to /etc/fuse.conf, or mount as root",
        )
    } else {
        let remedy =
            format!("check the options, and that this user may write to the folder. {EXPORT}");
        Problem::new(point, format!("cannot mount: {text}"), remedy)
            .of_kind(ProblemKind::Io(error.kind()))
    }
}
