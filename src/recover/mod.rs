//! Finds footage on a disk whose files are deleted or whose filesystem is gone, and writes it as an ordinary
//! archive. Knows nothing of arguments or the terminal.
//!
//! A *fragment* is a stretch in which whole records follow each other. The work has five steps:
//! 1. [`survey`] reads the disk once, forward, through a [`window`]. It keeps each fragment in memory, and
//!    each record in a temporary file: [`rows`]. On the way it gathers NTFS file records.
//! 2. [`ntfs`] makes lists of extents of those. [`staging`] copies them together in the order of the disk, and
//!    [`proof`] finds the fragments in each such file.
//! 3. [`copies`] takes each record once, and counts those that cannot be taken: [`lost`].
//! 4. [`join`] puts fragments together as recordings, and [`cameras`] recordings as cameras.
//! 5. [`write`] moves the footage to its places, and reads what still lies on the disk forward again.

mod cameras;
mod careful;
mod copies;
mod disks;
mod finish;
mod fragment;
mod headers;
mod image;
mod join;
mod lost;
mod ntfs;
mod plan;
mod proof;
mod rows;
mod search;
mod sets;
mod staging;
mod survey;
pub mod trace;
mod window;
mod write;

use std::cell::{Cell, RefCell};
use std::fs::{self, File};
use std::io;
use std::path::Path;

use indicatif::HumanBytes;

pub use self::copies::LossCounts;
use self::fragment::Fragment;
pub use self::image::Image;
use self::ntfs::{FileRecords, Proposal};
pub use self::plan::{FoundCamera, RecoveryPlan};
use self::rows::RowFile;
use self::staging::Staging;
pub use self::survey::Wanted;
use self::survey::{Survey, SurveyFailure};
use self::window::DiskWindow;
use crate::disk::Bytes;
use crate::format::{FileOffset, Time};
use crate::support::Progress;
use crate::support::interrupt::Interrupt;
use crate::support::problem::{At, Problem, Result};
use crate::support::ranges::joined;
use crate::support::system_files::is_empty;
use crate::view::Moment;

/// It is in DEST until all is copied.
const NOTE: &str = "INCOMPLETE.txt";
const NOTE_TEXT: &str = "This recovery is not finished. If there are recordings here, they are sound, but the disk\n\
                         may have more. To get all of it, run sdjfs recover again, into an empty folder.\n";

/// It lists the bad sectors, if there were any.
pub const UNREADABLE: &str = "unreadable.csv";

/// It is told what is being done, and how many of how many bytes are done. An error from it ends the work.
pub type Watch<'a> = &'a dyn Fn(&'static str, u64, u64) -> Result<()>;

/// Returns what it has written.
pub fn recover(
    image: &Path,
    dest: &Path,
    wanted: &Wanted<'_>,
    progress: Progress<'_>,
) -> Result<RecoveryPlan> {
    let image = Image::open(image)?;
    disks::keep_off(&image, dest)?;
    let interrupt =
        Interrupt::catch(dest)?.with_remedy("nothing was recovered yet, so run the command again");
    let is_new = !dest.exists();
    begin(dest)?;
    let found = find(&image, dest, wanted, &watching(progress, &interrupt));
    let mut plan = found.inspect_err(|_| {
        // DEST is left as it was, ready for the next try.
        _ = fs::remove_file(dest.join(NOTE));
        if is_new {
            _ = fs::remove_dir(dest);
        }
    })?;

    let remedy =
        "what was copied is sound; to get the rest, run the command again into an empty folder";
    let interrupt = interrupt.with_remedy(remedy);
    write::write(
        &mut plan,
        &image,
        dest,
        wanted.layouts,
        &watching(progress, &interrupt),
    )?;
    rustix::fs::syncfs(File::open(dest).at(dest)?).at(dest)?;
    fs::remove_file(dest.join(NOTE)).at(dest)?;
    Ok(plan)
}

fn watching<'a>(
    progress: Progress<'a>,
    interrupt: &'a Interrupt,
) -> impl Fn(&'static str, u64, u64) -> Result<()> + 'a {
    move |verb, done, all| {
        progress(verb, done, all);
        interrupt.check()
    }
}

/// Works out what `image` holds. It writes only hidden files into `dest`, which go with the plan. It fails if
/// there is no frame, or more than there is room for.
pub fn find(
    image: &Image,
    dest: &Path,
    wanted: &Wanted<'_>,
    watch: Watch<'_>,
) -> Result<RecoveryPlan> {
    let rows = RowFile::new(scratch_file(dest).at(dest)?);
    let Searched {
        survey,
        file_records,
        mut unreadable,
        encryption,
    } = search(image, dest, wanted, &rows, watch)?;
    let Survey {
        mut fragments,
        headers,
    } = survey;
    let proposal = Proposal::new(file_records, &headers, &unreadable, image.len).at(dest)?;
    check_room(dest, proposal.bytes(), &fragments)?;
    let staging = Staging::new(dest, proposal);
    let proven = staging.fill(image, wanted, &rows, watch)?;
    unreadable = joined([unreadable, proven.unreadable].concat());
    fragments.extend(proven.fragments);
    if !rows.has_any_to_take(wanted.keeps_damaged) {
        return Err(nothing_found(image, &rows, &unreadable, encryption));
    }

    let sifted = copies::sift(
        &mut fragments,
        &rows,
        &proven.cut_headers,
        wanted.keeps_damaged,
    )
    .at(dest)?;
    let plan = RecoveryPlan::new(fragments, sifted, staging, unreadable);
    let block = rustix::fs::statvfs(dest).at(dest)?.f_frsize;
    check_room_for(dest, plan.room_needed(block), plan.times())?;
    Ok(plan)
}

/// What one pass over the disk has found.
struct Searched {
    survey: Survey,
    file_records: FileRecords,
    unreadable: Vec<Bytes>,
    encryption: Option<&'static image::Container>,
}

fn search(
    image: &Image,
    dest: &Path,
    wanted: &Wanted<'_>,
    rows: &RowFile,
    watch: Watch<'_>,
) -> Result<Searched> {
    let searched = |done: u64| watch("Searching", done, image.len).map_err(io::Error::other);
    let (file_records, encryption) = (RefCell::new(FileRecords::default()), Cell::new(None));
    let see_sector = |offset: FileOffset, bytes: &[u8]| {
        file_records.borrow_mut().see(offset, bytes);
        encryption.set(encryption.get().or_else(|| image::encryption_of(bytes)));
    };
    let window = DiskWindow::new(&image.file, image.len, &searched, &see_sector).at(&image.path)?;
    let survey = survey::survey(&window, wanted, rows, scratch_file(dest).at(dest)?);
    let unreadable = window.finish();
    watch("Searching", image.len, image.len)?;
    let survey = survey.map_err(|failure| match failure {
        SurveyFailure::Image(error) => Problem::io(&image.path, &error),
        SurveyFailure::Scratch(error) => Problem::io(dest, &error),
    })?;
    Ok(Searched {
        survey,
        file_records: file_records.into_inner(),
        unreadable,
        encryption: encryption.get(),
    })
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

fn nothing_found(
    image: &Image,
    rows: &RowFile,
    unreadable: &[Bytes],
    encryption: Option<&image::Container>,
) -> Problem {
    let mut cause = "no whole frame was found".to_owned();
    let mut remedy = "check that this is the recorder's disk, and any --from, --to and --layout";
    if let Some(container) = encryption {
        cause += &format!(", and it holds {}", container.name);
        remedy = container.remedy;
    }
    if rows.count() > 0 {
        cause += &format!(", only {} that are split or damaged", rows.count());
        remedy = match rows.has_any_to_take(true) {
            true => "--keep-damaged copies those whose pictures fail the check",
            false => {
                "only the file records of NTFS tell how pieces join, and FAT and exFAT keep none"
            }
        };
    }
    if !unreadable.is_empty() {
        cause += ", and parts of it could not be read";
        remedy = "copy it with ddrescue first, and recover from that image";
    }
    Problem::new(&image.path, cause, remedy)
}

/// `fragments` tell the times of the footage.
fn check_room(dest: &Path, needed: u64, fragments: &[Fragment]) -> Result<()> {
    let first = fragments.iter().map(|one| one.first).min();
    let last = fragments.iter().map(|one| one.last).max();
    check_room_for(dest, needed, [first, last].map(Option::unwrap_or_default))
}

fn check_room_for(dest: &Path, needed: u64, times: [Time; 2]) -> Result<()> {
    let disk = rustix::fs::statvfs(dest).at(dest)?;
    let room = disk.f_bavail.saturating_mul(disk.f_frsize);
    // Some shares tell no size at all.
    if room >= needed || disk.f_blocks == 0 {
        return Ok(());
    }
    let [first, last] = times.map(Moment::utc_text);
    let cause = format!(
        "has room for {}, and the footage needs {}",
        HumanBytes(room),
        HumanBytes(needed)
    );
    let remedy =
        format!("choose a larger disk, or with --from and --to a part of {first} to {last}");
    Err(Problem::new(dest, cause, remedy))
}
