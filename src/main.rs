mod archive;
mod format;
mod mount;
mod recording;
mod support;
mod video;
mod view;

fn main() {}
