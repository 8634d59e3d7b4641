//! sdjfs shows StarDot video archives as folders of JPEG files.
//!
//! **This library is no public interface.** It exists so that the program, the tests and the fuzzers
//! can share the code, and anything in it may change in any release.
//!
//! `docs/architecture.md` explains the layers. Each uses only those before it: `format`, `catalog`,
//! `disk`, `scan`, `recording`, `archive`, `view`, what is made from a view, and `cli`.

mod archive;
mod catalog;
pub mod cli;
pub mod disk;
mod events;
mod export;
pub mod format;
mod graph;
mod mount;
mod recording;
pub mod recover;
mod sample;
pub mod scan;
mod summary;
mod support;
mod video;
pub mod view;
mod viewer;
