mod archive;
mod format;
mod recording;
mod support;
mod video;
mod view;

fn main() {}
