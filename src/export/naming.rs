//! Keeps a folder from being extended under another `--tz` or `--group`, which would store frames a second time.

use std::path::{Path, PathBuf};

use jiff::tz::{self, TimeZone};

use crate::support::paths::printable;
use crate::support::problem::{Problem, Result};
use crate::support::shell;
use crate::view::{FramePath, View, Zone};

/// `examples` are the paths of one frame from each folder that `dest` holds.
pub fn check(view: &View, dest: &Path, examples: &[PathBuf]) -> Result<()> {
    let examples = Vec::from_iter(examples.iter().filter_map(|path| FramePath::parse(path)));
    let Some(other) = examples.iter().find(|example| !view.would_give(example)) else {
        return Ok(());
    };
    let cause = format!(
        "holds frames that were named under another --tz or --group, such as {}",
        printable(other.path)
    );
    let remedy = match fitting_options(view, &examples) {
        Some(options) => format!("export to a new folder, or extend this one with {options}"),
        // Such a folder holds several namings already, or the zones of its recordings.
        None if examples.iter().any(|example| view.would_give(example)) => return Ok(()),
        None => "export to a new folder, or give the options of one of the exports that have filled this one".to_owned(),
    };
    Err(Problem::new(dest, cause, remedy))
}

/// The options under which all `examples` get the paths that they have.
fn fitting_options(view: &View, examples: &[FramePath<'_>]) -> Option<String> {
    let first = examples.first()?;
    let likely = [
        view.options.zone.as_typed(),
        "utc".into(),
        "local".into(),
        first.moment.zone_offset.text(":"),
    ];
    let named = tz::db()
        .available()
        .filter(|name| TimeZone::get(name.as_str()).is_ok());
    let fits = |typed: &String| match typed.parse() {
        Ok(Zone::Recorded) | Err(_) => false,
        Ok(zone) => examples
            .iter()
            .all(|example| example.is_named_in(&zone, zone.offset_near(example.moment.time, None))),
    };
    let zone = likely
        .into_iter()
        .chain(named.map(|name| name.to_string()))
        .find(fits)?;
    let has_one_group = examples.iter().all(|example| example.group == first.group);
    has_one_group.then(|| {
        format!(
            "{} --group {}",
            shell::option("--tz", zone),
            first.group.name()
        )
    })
}
