//! Reads the name of a selection folder, with the parser of `-o`.

use std::sync::{Arc, LazyLock};

use clap::Parser;
use jiff::Timestamp;
use regex_lite::Regex;

use super::args::ViewArgs;
use super::times::ChosenZone;
use super::{Failure, mount_options};
use crate::mount::SelectionParser;
use crate::view::{Group, Options, Selection};

/// These can only narrow what the mount shows.
const OPTIONS: [&str; 10] = [
    "motion", "region", "trigger", "events", "every", "from", "to", "during", "daily", "group",
];

/// The hour and the minute at the start of a frame's name. On the command line `14-03` could also end in an offset.
static MINUTE_OF_A_NAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(\d[Tt]\d\d)-(\d\d(?:$|\.\.|[Zz+]|-\d{4}))").expect("a valid expression")
});

#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true)]
struct FolderArgs {
    #[command(flatten)]
    view: ViewArgs,
}

pub fn parser(mount: &Options) -> SelectionParser {
    let mount = mount.clone();
    Arc::new(move |list| parse(list, &mount))
}

fn parse(list: &str, mount: &Options) -> Result<(Selection, Option<Group>), String> {
    let arguments: Vec<String> = mount_options::split(list)
        .iter()
        .map(|option| argument(option))
        .collect::<Result<_, _>>()?;
    let first_line = |error: clap::Error| {
        error
            .to_string()
            .lines()
            .next()
            .unwrap_or_default()
            .replace("error: ", "")
    };
    let mut args = FolderArgs::try_parse_from(&arguments)
        .map_err(first_line)?
        .view;
    args.times.tz = ChosenZone(Some(mount.zone.clone()));
    args.motion_bits = mount.selection.bit_order;
    let selection_at = |now: Timestamp| match args.selection(now) {
        Err(Failure::Usage(why)) => Err(why),
        other => other.map_err(|_| "it cannot be read".to_owned()),
    };
    let selection = selection_at(Timestamp::now())?;
    if selection_at(Timestamp::UNIX_EPOCH).as_ref() != Ok(&selection) {
        return Err("a time like `yesterday` would change its meaning, so write the date".into());
    }
    let has_group = arguments
        .iter()
        .any(|argument| argument.starts_with("--group"));
    Ok((selection, has_group.then_some(args.group)))
}

/// Windows allows no colon in a name, so a hyphen may stand for it.
fn argument(option: &str) -> Result<String, String> {
    let (name, value) = option
        .split_once('=')
        .map_or((option, None), |(name, value)| (name, Some(value)));
    Ok(match (name, value) {
        _ if !OPTIONS.contains(&name) => {
            return Err(format!(
                "write @ and any of {}, with commas between them",
                OPTIONS.join(", ")
            ));
        }
        (_, None) => format!("--{name}"),
        ("region", Some(cells)) => format!("--region={}", cells.replace('-', ":")),
        (_, Some(value)) => format!("--{name}={}", MINUTE_OF_A_NAME.replace_all(value, "$1:$2")),
    })
}
