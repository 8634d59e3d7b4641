//! Where the originals of a recovered archive lay on the disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::copy::Original;
use crate::export::destination::Destination;
use crate::recover::trace::{self, Traces};
use crate::support::problem::{At, Result};

/// What a report says of the recovery that its footage comes from.
pub struct Recovery {
    /// Whether it has left no list of what it could not take.
    pub lacks_losses: bool,
    /// The path that each original had on the disk, where that is known.
    pub old_paths: BTreeMap<PathBuf, String>,
}

/// Gives the package the rows of `recovered.csv` that are about its `sources`. `None` if there are none.
pub fn write(
    archive: &Path,
    sources: &[Original],
    destination: &mut Destination<'_>,
) -> Result<Option<Recovery>> {
    let files = Vec::from_iter(
        sources
            .iter()
            .map(|source| (&*source.name, source.stat.len)),
    );
    let Traces { rows, lacks_losses } = trace::traces_of(archive, &files)?;
    let Some(head) = rows.first().map(|row| trace::head(row.was.is_some())) else {
        return Ok(None);
    };
    let known = rows.iter().filter_map(|row| {
        Some((
            row.path.clone(),
            row.was.clone().filter(|was| !was.is_empty())?,
        ))
    });
    let old_paths = known.collect();
    let bytes = [head.into_bytes(), trace::lines(rows).at(archive)?].concat();
    let fate = destination.place_bytes(trace::NAME.into(), SystemTime::now(), &bytes);
    destination.record(vec![fate])?;
    Ok(Some(Recovery {
        lacks_losses,
        old_paths,
    }))
}
