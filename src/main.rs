mod archive;
mod format;
mod recording;
mod support;

fn main() {}
