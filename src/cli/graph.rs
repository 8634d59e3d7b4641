//! `sdjfs graph`: coverage, motion and triggers over time, and where in the picture the motion was.

use std::fs;
use std::path::Path;

use super::args::GraphArgs;
use super::settings::{Need, nothing_found};
use super::{Ending, Failure, Outcome, output_name, progress};
use crate::archive::has_extension;
use crate::graph;
use crate::support::paths::keep_out_of;
use crate::support::problem::{At, Problem};
use crate::view::Losses;

pub fn run(args: &GraphArgs) -> Ending {
    let out = &args.out;
    output_name::check_graph(out).map_err(Failure::usage)?;
    let view = args.view.open(&args.archive, Need::Headers)?;
    keep_out_of(&args.archive, out)?;
    if !has_extension(out, "svg") && holds_data(out) {
        let remedy = "name a file for the graph";
        return Err(Problem::new(out, "exists and is no .svg", remedy).into());
    }

    let bar = progress::stages(false);
    let show = |verb, done, total| progress::show(&bar, verb, done, total);
    let mut losses = Losses::default();
    let svg = graph::draw(&view, &mut losses, &show)?;
    let svg = svg.ok_or_else(|| Problem::new(out, "not written", nothing_found(&view, &losses)))?;
    drop(bar);
    fs::write(out, svg).at(out)?;
    Ok(Outcome::of_listing(&losses))
}

/// An empty file has nothing to lose. `/dev/stdout` is one when the shell redirects it.
fn holds_data(path: &Path) -> bool {
    let Ok(found) = path.metadata() else {
        return false;
    };
    found.is_file() && found.len() > 0
}
