//! `sdjfs ARCHIVE MOUNTPOINT`.

use std::ffi::OsString;
use std::path::Path;

use clap::{CommandFactory, Parser};

use super::args::Cli;
use super::settings::{NOTHING_MATCHES, no_recordings};
use super::{Ending, Failure, Outcome, logging, mount_options};
use crate::mount::daemon::{self, Side};
use crate::mount::{self, Mountpoint};
use crate::support::paths::{printable, resolve};
use crate::support::problem::At;

pub fn run(cli: &Cli) -> Ending {
    let (mut options, more) = mount_options::parse(&cli.mount_options).map_err(Failure::Usage)?;
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    arguments.splice(1..1, more.into_iter().map(OsString::from));
    let cli = Cli::parse_from(arguments);
    logging::start(cli.verbose);
    let (archive, path) = (cli.archive.unwrap_or_default(), cli.mountpoint.unwrap_or_default());
    if !archive.exists() && Cli::command().find_subcommand(&archive).is_some() {
        return Err(Failure::Usage(format!(
            "the command comes before its options: sdjfs {} ...",
            printable(&archive)
        )));
    }
    let view_options = cli.view.options()?;

    let background = match (!cli.foreground).then(daemon::fork).transpose().at(&path)? {
        Some(Side::Parent { mounted }) => {
            return Ok(if mounted { Outcome::Done } else { Outcome::Incomplete });
        }
        Some(Side::Child(background)) => Some(background),
        None => None,
    };
    let point = Mountpoint::new(&path, &archive)?;
    let view = cli.view.view(view_options, &archive, Some(point.path.clone()))?;
    if !cli.allow_empty && !view.archive.has_recordings() {
        let remedy = "the archive comes first and the mountpoint second; --allow-empty mounts it anyway";
        return Err(no_recordings(&archive, remedy).into());
    }
    if !cli.view.source.include.is_empty() && !view.archive.has_recordings_below(&view.archive.root())? {
        log::warn!("{NOTHING_MATCHES}");
    }
    options.video = cli.view.videos();
    options.name.get_or_insert(source_name(&archive)?);
    mount::serve(view, point, &options, || {
        log::info!("{} is mounted on {}", printable(&archive), printable(&path));
        background.map_or(Ok(()), |background| {
            logging::switch_to_syslog();
            background.detach()
        })
    })?;
    Ok(Outcome::Done)
}

/// The archive's whole path, by which `mount -a` recognises the mount.
fn source_name(archive: &Path) -> Result<String, Failure> {
    Ok(resolve(archive, None).at(archive)?.to_string_lossy().into_owned())
}
