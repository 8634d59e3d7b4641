//! Tests of the built program, on real mounts. They are one binary, which is linked once.

mod commands;
mod damage;
mod damage_model;
mod docs;
mod export;
mod format;
mod live;
mod model;
mod mount;
mod reads;
mod support;
mod system;
mod video;
