//! sdjfs shows StarDot video archives as folders of JPEG files. `docs/architecture.md` explains the
//! layers; each knows only those before it: format, catalog, recording, archive, view, video,
//! viewer, the mount and the commands' engines, cli.

mod archive;
mod catalog;
mod cli;
mod export;
mod format;
mod graph;
mod mount;
mod recording;
mod sample;
mod summary;
mod support;
mod video;
mod view;
mod viewer;

fn main() -> std::process::ExitCode {
    cli::run()
}
