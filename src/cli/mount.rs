//! `sdjfs [mount] ARCHIVE MOUNTPOINT`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser};
use sha2::{Digest, Sha256};

use super::args::{Cli, ViewArgs};
use super::settings::{Need, no_recordings, nothing_matches};
use super::{Ending, Failure, Outcome, logging, mount_options, selection_folder};
use crate::mount::daemon::{self, Inherited, Side};
use crate::mount::{Janitor, MountPlan, MountSettings, Mountpoint};
use crate::support::paths::{printable, resolve};
use crate::support::problem::{At, Problem};
use crate::support::text::hex;
use crate::view::View;

pub fn run(cli: &Cli, arguments: Vec<OsString>) -> Ending {
    let inherited = Inherited::list();
    let parsed = mount_options::parse(&cli.mount_options).map_err(Failure::Usage)?;
    let mut options = parsed.options;
    let cli = parse_again_with(arguments, parsed.arguments);
    logging::start(cli.verbose);
    let (archive, mountpoint) = operands(&cli)?;
    let view_options = cli.view.options(jiff::Timestamp::now())?;

    let mut background = None;
    if !cli.foreground {
        match daemon::start().at(&mountpoint)? {
            Side::Parent { succeeded: true } => return Ok(Outcome::Done),
            Side::Parent { succeeded: false } => return Ok(Outcome::Incomplete),
            Side::Child(child) => background = Some(child),
        }
    }
    let point = Mountpoint::new(&mountpoint, &archive)?;
    let mut janitor = None;
    if options.auto_unmount && point.is_ours_to_unmount() {
        janitor = Some(Janitor::start(&point.path, &inherited).at(&mountpoint)?);
    }
    let view = cli.view.view(
        view_options,
        &archive,
        Some(point.path.clone()),
        Need::Names,
    )?;
    check_recordings(&cli, &view, &archive)?;
    // By its whole path `mount -a` recognises the mount.
    let source = resolve(&archive, None).at(&archive)?;
    if options.name.is_none() {
        options.name = Some(source.to_string_lossy().into_owned());
    }
    options.video = cli.view.videos();

    let request = request(&source, &cli.view, &options);
    let plan = MountPlan {
        viewer: cli.view.viewer(&view, &source)?,
        selection_parser: selection_folder::parser(&view.options),
        view,
        point,
        options,
        request,
        always_mounts: cli.foreground,
        janitor,
    };
    let mounted = plan.mount()?;
    let ready = || {
        let Some(background) = background else {
            return Ok(());
        };
        logging::switch_to_syslog();
        background.detach(&inherited)
    };
    let archive = printable(&archive);
    let shown = printable(&mountpoint);
    if let Some(mounted) = mounted {
        log::info!("{archive} is mounted on {shown}");
        mounted.serve(ready)?;
    } else {
        let message = format!("{archive} is already mounted on {shown}");
        logging::say(log::Level::Info, &message);
        ready().at(&mountpoint)?;
    }
    Ok(Outcome::Done)
}

/// The command line with `more` at its start, where what the user typed overrides it.
fn parse_again_with(mut arguments: Vec<OsString>, more: Vec<String>) -> Cli {
    arguments.splice(1..1, more.into_iter().map(OsString::from));
    Cli::parse_from(arguments)
}

/// Refuses an archive without recordings, or a camera that it lacks, and warns if the patterns leave none.
fn check_recordings(cli: &Cli, view: &View, archive: &Path) -> Result<(), Problem> {
    if !cli.allow_empty {
        view.archive.check_choice(archive)?;
    }
    if !cli.allow_empty && !view.archive.has_recordings() {
        let remedy =
            "the archive comes first and the mountpoint second; --allow-empty mounts it anyway";
        return Err(no_recordings(archive, remedy));
    }
    if view.archive.include.has_patterns()
        && !view.archive.has_recordings_below(&view.archive.root())?
    {
        log::warn!("{}", nothing_matches(view));
    }
    Ok(())
}

/// The archive and the mountpoint. Of three words the first is `mount`; of two it is a folder of that name.
fn operands(cli: &Cli) -> Result<(PathBuf, PathBuf), Failure> {
    let first = cli.archive.clone().unwrap_or_default();
    let second = cli.mountpoint.clone().unwrap_or_default();
    let says_mount = first.as_os_str() == "mount";
    if says_mount && let Some(third) = &cli.third {
        return Ok((second, third.clone()));
    }
    let may_be_archive = cli.third.is_none() && first.exists();
    if !may_be_archive && Cli::command().find_subcommand(&first).is_some() {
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
        let remedy = "write `sdjfs mount ARCHIVE MOUNTPOINT`";
        return Err(Problem::new(&first, "no such archive", remedy).into());
    }
    Ok((first, second))
}

/// Sums up what is asked for, however the options were ordered or spelled.
fn request(archive: &Path, view: &ViewArgs, options: &MountSettings) -> String {
    let digest = Sha256::digest(format!("{archive:?} {view:?} {options:?}"));
    hex(&digest)
}
