//! `sdjfs [mount] ARCHIVE MOUNTPOINT`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser};
use sha2::{Digest, Sha256};

use super::args::{Cli, ViewArgs};
use super::settings::{NOTHING_MATCHES, no_recordings};
use super::{Ending, Failure, Outcome, logging, mount_options};
use crate::mount::daemon::{self, Inherited, Side};
use crate::mount::{Janitor, Mountpoint, Options, Plan};
use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Problem};

pub fn run(cli: &Cli) -> Ending {
    let inherited = Inherited::list();
    let (mut options, more) = mount_options::parse(&cli.mount_options).map_err(Failure::Usage)?;
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    arguments.splice(1..1, more.into_iter().map(OsString::from));
    let cli = Cli::parse_from(arguments);
    logging::start(cli.verbose);
    let (archive, path) = operands(&cli)?;
    let view_options = cli.view.options()?;

    let mut background = None;
    if !cli.foreground {
        match daemon::start().at(&path)? {
            Side::Parent { succeeded: true } => return Ok(Outcome::Done),
            Side::Parent { succeeded: false } => return Ok(Outcome::Incomplete),
            Side::Child(child) => background = Some(child),
        }
    }
    let point = Mountpoint::new(&path, &archive)?;
    let mut janitor = None;
    if options.auto_unmount && point.is_ours_to_unmount() {
        janitor = Some(Janitor::start(&point.path, &inherited).at(&path)?);
    }
    let view = cli
        .view
        .view(view_options, &archive, Some(point.path.clone()))?;
    if !cli.allow_empty && !view.archive.has_recordings() {
        let remedy =
            "the archive comes first and the mountpoint second; --allow-empty mounts it anyway";
        return Err(no_recordings(&archive, remedy).into());
    }
    if !cli.view.source.include.is_empty()
        && !view.archive.has_recordings_below(&view.archive.root())?
    {
        log::warn!("{NOTHING_MATCHES}");
    }
    // By its whole path `mount -a` recognises the mount.
    let source = resolve(&archive, None).at(&archive)?;
    options
        .name
        .get_or_insert(source.to_string_lossy().into_owned());
    options.video = cli.view.videos();

    let request = request(&source, &cli.view, &options);
    let plan = Plan {
        view,
        point,
        options,
        request,
        always_mounts: cli.foreground,
        janitor,
    };
    let mounted = plan.mount()?;
    let (archive, shown_path) = (printable(&archive), printable(&path));
    match &mounted {
        Some(_) => log::info!("{archive} is mounted on {shown_path}"),
        None => logging::say(
            log::Level::Info,
            &format!("{archive} is already mounted on {shown_path}"),
        ),
    }
    let ready = || {
        let Some(background) = background else {
            return Ok(());
        };
        logging::switch_to_syslog();
        background.detach(&inherited)
    };
    match mounted {
        Some(mounted) => mounted.serve(ready)?,
        None => ready().at(&path)?,
    }
    Ok(Outcome::Done)
}

/// ARCHIVE and MOUNTPOINT. Of three words the first is `mount`; of two it is a folder of that name.
fn operands(cli: &Cli) -> Result<(PathBuf, PathBuf), Failure> {
    let first = cli.archive.clone().unwrap_or_default();
    let second = cli.mountpoint.clone().unwrap_or_default();
    let says_mount = first.as_os_str() == "mount";
    if let (true, Some(third)) = (says_mount, &cli.third) {
        return Ok((second, third.clone()));
    }
    if (cli.third.is_some() || !first.exists()) && Cli::command().find_subcommand(&first).is_some()
    {
        let command = printable(&first);
        return Err(Failure::Usage(format!(
            "the command comes before its options: sdjfs {command} ..."
        )));
    }
    if let Some(third) = &cli.third {
        let extra = printable(third);
        return Err(Failure::Usage(format!(
            "unexpected argument '{extra}'; give one ARCHIVE and one MOUNTPOINT"
        )));
    }
    if says_mount && !first.exists() {
        return Err(Problem::new(
            &first,
            "no such archive",
            "write `sdjfs mount ARCHIVE MOUNTPOINT`",
        )
        .into());
    }
    Ok((first, second))
}

/// Sums up what is asked for, however the options were ordered or spelled.
fn request(archive: &Path, view: &ViewArgs, options: &Options) -> String {
    let digest = Sha256::digest(format!("{archive:?} {view:?} {options:?}"));
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}
