//! `sdjfs manual DIR`: the man pages and shell completions, for whoever builds a package.

use std::fs;

use clap::CommandFactory;
use clap_complete::Shell;

use super::args::{Cli, EXAMPLES, ManualArgs};
use super::{Ending, Outcome};
use crate::support::problem::At;

pub fn run(ManualArgs { dir }: &ManualArgs) -> Ending {
    fs::create_dir_all(dir).at(dir)?;
    let command = Cli::command();
    let after_help = command.get_after_help().cloned().unwrap_or_default();
    let ending = format!("{EXAMPLES}\n\n{after_help}");
    clap_mangen::generate_to(command.after_help(ending), dir).at(dir)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut Cli::command(), "sdjfs", dir).at(dir)?;
    }
    Ok(Outcome::Done)
}
