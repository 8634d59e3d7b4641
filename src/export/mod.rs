//! Writes a view to plain files: a tree of frames with their sums, a package of
//! [`evidence`], or one [`Clip`].
//! Knows nothing of arguments or the terminal.

mod clip;
mod destination;
pub mod evidence;
mod handover;
pub mod mp4;
mod names;
mod naming;
mod reruns;
mod sum_line;
mod sums;
mod tree;
mod video;
mod viewer;
mod whole;

pub use self::clip::Clip;
pub use self::handover::{Handover, Tally};

pub use self::sum_line::{Sum, line as sum_line};
pub use self::tree::{TreeSettings, write_tree};
use crate::support::Progress;
use crate::support::interrupt::Interrupt;
