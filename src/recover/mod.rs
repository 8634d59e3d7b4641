//! Finds footage on a disk whose files are deleted or whose filesystem is gone, and writes it as an ordinary
//! archive. Knows nothing of arguments or the terminal.
//!
//! A *fragment* is a stretch of the disk in which whole records follow each other. The work has four steps:
//! 1. [`survey`] reads the disk once, forward, through a [`window`]. It keeps each fragment in memory, and
//!    each record in a temporary file: [`rows`].
//! 2. [`copies`] leaves out records that are damaged or that another fragment has too.
//! 3. [`join`] puts fragments together as recordings, and recordings as cameras.
//! 4. [`write`] reads the footage a second time, again forward, and copies it to its places.

mod copies;
mod disks;
mod fragment;
mod image;
mod join;
mod plan;
mod rows;
mod search;
mod sets;
mod survey;
pub mod trace;
mod window;
mod write;

use std::fs::{self, File};
use std::io;
use std::path::Path;

use indicatif::HumanBytes;

pub use self::copies::LossCounts;
use self::image::Image;
pub use self::plan::{FoundCamera, Plan};
use self::rows::RowFile;
pub use self::survey::Wanted;
use self::window::Window;
use crate::support::Progress;
use crate::support::interrupt::Interrupt;
use crate::support::problem::{At, Problem, Result};
use crate::support::system_files::is_empty;
use crate::view::Moment;

/// It is in DEST until all is copied.
const NOTE: &str = "INCOMPLETE.txt";
const NOTE_TEXT: &str = "This recovery is not finished. The recordings here are sound, but the disk has more.\n\
                         To get all of it, run sdjfs recover again, into an empty folder.\n";

/// It lists the bad sectors, if there were any.
pub const UNREADABLE: &str = "unreadable.csv";

/// Returns what it has written.
pub fn recover(
    image: &Path,
    dest: &Path,
    wanted: &Wanted<'_>,
    progress: Progress<'_>,
) -> Result<Plan> {
    let image = Image::open(image)?;
    disks::keep_off(&image, dest)?;
    let is_new = !dest.exists();
    begin(dest)?;
    let remedy =
        "what was copied is sound; to get the rest, run the command again into an empty folder";
    let interrupt = Interrupt::catch(dest)?.with_remedy(remedy);

    let searched = |done: u64| {
        progress("Searching", done, image.len);
        interrupt.check().map_err(io::Error::other)
    };
    let scratch = scratch_file(dest).at(dest)?;
    let planned = find(&image.file, image.len, scratch, wanted, &searched);
    interrupt.check()?;
    let checked = planned.map_err(|failure| failure.at(&image.path, dest));
    let plan = match checked.and_then(|plan| check(plan, &image, dest)) {
        Ok(plan) => plan,
        // Nothing has been copied, so DEST is left as it was, ready for the next try.
        Err(problem) => {
            _ = fs::remove_file(dest.join(NOTE));
            if is_new {
                _ = fs::remove_dir(dest);
            }
            return Err(problem);
        }
    };
    let bytes = plan.bytes();
    let copied = |done: u64| {
        progress("Copying", done, bytes);
        interrupt.check()
    };
    write::write(&plan, &image, dest, wanted.layouts, &copied)?;
    rustix::fs::syncfs(File::open(dest).at(dest)?).at(dest)?;
    fs::remove_file(dest.join(NOTE)).at(dest)?;
    Ok(plan)
}

/// Which of the two files has failed.
#[derive(Debug)]
pub enum Failure {
    Image(io::Error),
    Scratch(io::Error),
}

impl Failure {
    fn at(self, image: &Path, dest: &Path) -> Problem {
        match self {
            Self::Image(error) => Problem::io(image, &error),
            Self::Scratch(error) => Problem::io(dest, &error),
        }
    }
}

/// Works out what the first `len` bytes of `image` hold, and writes nothing but `scratch`. `searched` is told
/// how far it has read, and may end it with an error.
pub fn find(
    image: &File,
    len: u64,
    scratch: File,
    wanted: &Wanted<'_>,
    searched: &dyn Fn(u64) -> io::Result<()>,
) -> std::result::Result<Plan, Failure> {
    let rows = RowFile::new(scratch);
    let window = Window::new(image, len, searched).map_err(Failure::Image)?;
    let mut fragments = survey::survey(&window, wanted, &rows)?;
    let unreadable = window.into_unreadable();
    let mut sifted = copies::sift(&mut fragments, &rows).map_err(Failure::Scratch)?;
    join::link_split_records(&mut fragments, &mut sifted.sets);
    sifted.losses.beginnings = fragments.iter().filter(|one| one.lacks_beginning).count() as u64;
    Ok(Plan::new(fragments, sifted, unreadable))
}

fn begin(dest: &Path) -> Result<()> {
    fs::create_dir_all(dest).at(dest)?;
    if !is_empty(dest).at(dest)? {
        let remedy = "name a new or empty folder";
        return Err(Problem::new(dest, "is not empty", remedy));
    }
    fs::write(dest.join(NOTE), NOTE_TEXT).at(dest)
}

/// It has no name, so nothing is left of it however the process ends.
fn scratch_file(dest: &Path) -> io::Result<File> {
    let path = dest.join(".sdjfs-rows");
    let file = File::options()
        .read(true)
        .write(true)
        .create_new(true)
        .open(&path)?;
    fs::remove_file(path)?;
    Ok(file)
}

/// Refuses a plan that has no frame, or more than there is room for.
fn check(plan: Plan, image: &Image, dest: &Path) -> Result<Plan> {
    let Some(times) = plan.times() else {
        let mut cause = "no whole frame was found".to_owned();
        let mut remedy =
            "check that this is the recorder's disk, and any --from, --to and --layout";
        if !plan.losses.is_empty() {
            cause += &format!(
                ", only {} that are split or damaged",
                plan.losses.split + plan.losses.damaged
            );
        }
        if !plan.unreadable.is_empty() {
            cause += ", and parts of it could not be read";
            remedy = "copy it with ddrescue first, and recover from that image";
        }
        return Err(Problem::new(&image.path, cause, remedy));
    };
    let disk = rustix::fs::statvfs(dest).at(dest)?;
    let (room, needed) = (
        disk.f_bavail.saturating_mul(disk.f_frsize),
        plan.room_needed(disk.f_frsize),
    );
    // Some shares tell no size at all.
    if room < needed && disk.f_blocks > 0 {
        let [first, last] = times.map(Moment::utc_text);
        let cause = format!(
            "has room for {}, and the footage needs {}",
            HumanBytes(room),
            HumanBytes(needed)
        );
        let remedy =
            format!("choose a larger disk, or with --from and --to a part of {first} to {last}");
        return Err(Problem::new(dest, cause, remedy));
    }
    Ok(plan)
}
