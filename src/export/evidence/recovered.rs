//! Where the originals of a recovered archive lay on the disk.

use std::path::Path;
use std::time::SystemTime;

use super::originals::Original;
use crate::export::destination::Destination;

use crate::recover::trace;
use crate::support::problem::{At, Result};

/// Gives the package the rows of `recovered.csv` that are about its `sources`. Returns whether there are any.
pub fn write(
    archive: &Path,
    sources: &[Original],
    destination: &mut Destination<'_>,
) -> Result<bool> {
    let files = sources
        .iter()
        .map(|source| (&*source.name, source.stat.len));
    let rows = trace::rows_of(archive, files)?;
    if rows.is_empty() {
        return Ok(false);
    }
    let bytes = [trace::HEAD.as_bytes(), &trace::lines(&rows).at(archive)?].concat();
    let fate = destination.place_bytes(trace::NAME.into(), SystemTime::now(), &bytes);
    destination.record(vec![fate])?;
    Ok(true)
}
