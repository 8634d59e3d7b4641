mod format;
mod support;

fn main() {}
