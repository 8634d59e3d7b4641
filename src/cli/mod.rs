//! The command line: arguments, progress bars and messages, with one module for each command.
//! Knows nothing of record bytes.

mod args;
mod clock;
mod described;
mod events;
mod export;
mod graph;
mod index;
mod info;
mod logging;
mod lost;
mod ls;
mod manual;
mod mount;
mod mount_options;
mod output_name;
mod progress;
mod recover;
mod rows;
mod sample;
mod selection_folder;
mod settings;
mod times;
mod units;
mod verify;
pub mod when;

use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use self::args::{Cli, Command};
use crate::recording::LossKind;
use crate::support::limits;
use crate::support::problem::Problem;
use crate::view::Losses;

/// How a command ended that did not fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Done = 0,
    /// Part of the work failed, and that has been reported.
    Incomplete = 1,
    /// Damage was found, or frames were skipped.
    Damage = 3,
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Problem(#[from] Problem),
    /// Of standard output.
    #[error("{}", Problem::io(Path::new("standard output"), .0))]
    Output(#[from] io::Error),
}

type Ending = Result<Outcome, Failure>;

pub fn run() -> ExitCode {
    limits::prepare_process();
    let arguments = Vec::from_iter(std::env::args_os());
    let cli = Cli::parse_from(&arguments);
    if cli.command.is_some() {
        logging::start(cli.verbose);
    }
    let ending = match &cli.command {
        None => mount::run(&cli, arguments),
        Some(Command::Index(args)) => index::run(args),
        Some(Command::Sample(args)) => sample::run(args),
        Some(Command::Ls(args)) => ls::run(args),
        Some(Command::Info(args)) => info::run(args),
        Some(Command::Verify(args)) => verify::run(args),
        Some(Command::Events(args)) => events::run(args),
        Some(Command::Export(args)) => export::run(args),
        Some(Command::Graph(args)) => graph::run(args),
        Some(Command::Recover(args)) => recover::run(args),
        Some(Command::Manual(args)) => manual::run(args),
    };
    match ending {
        Ok(outcome) => ExitCode::from(outcome as u8),
        Err(Failure::Output(error)) if error.kind() == ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(failure) => {
            logging::say(log::Level::Error, &failure);
            match failure {
                Failure::Usage(_) => ExitCode::from(2),
                Failure::Problem(_) | Failure::Output(_) => ExitCode::FAILURE,
            }
        }
    }
}

impl Outcome {
    /// How a command ends that lists or counts frames. It has failed if it may have left some out.
    fn of_listing(losses: &Losses) -> Self {
        Self::Incomplete.only_if(losses.has(LossKind::fails_command))
    }

    fn only_if(self, is_so: bool) -> Self {
        if is_so { self } else { Self::Done }
    }
}

impl Failure {
    fn usage(message: impl ToString) -> Self {
        Self::Usage(message.to_string())
    }
}
