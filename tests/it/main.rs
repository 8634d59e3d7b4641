//! Tests of the built program, on real mounts. They are one binary, which is linked once.

mod catalog;
mod choosing;
mod commands;
mod damage;
mod damage_model;
mod docs;
mod evidence;
mod export;
mod format;
mod history;
mod live;
mod losses;
mod manners;
mod model;
mod mount;
mod mp4;
mod pictures;
mod reads;
mod recorders;
mod sources;
mod sticks;
mod support;
mod system;
mod times;
mod video;
mod viewer;
