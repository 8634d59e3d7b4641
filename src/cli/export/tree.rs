//! `sdjfs export ARCHIVE FOLDER`: the tree as plain files.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::sum_line::Sum;
use super::sums::Sums;
use super::whole::{Partial, remove_leftovers};
use super::{Interrupt, report_losses, write_video};
use crate::cli::args::ExportArgs;
use crate::cli::settings::{NOTHING_MATCHES, keep_out_of};
use crate::cli::{Ending, Outcome, logging, progress, units};
use crate::format::Time;
use crate::support::parallel;
use crate::support::problem::{At, Problem, Result};
use crate::video::{self, Pace, SizeOrder, Video, size_of_video};
use crate::view::{Folder, Frame, View};

/// Frames that are written side by side, and then listed in the sums.
const BATCH: usize = 256;

pub fn run(args: &ExportArgs, view: &Arc<View>) -> Ending {
    let mut folders = Vec::new();
    for camera in view.archive.all_cameras()? {
        folders.extend(
            view.leaves(&camera)?
                .filter_map(|folder| folder.inspect_err(Problem::skip).ok()),
        );
    }
    let is_empty = |folder: &Folder| folder.is_empty().is_ok_and(|is_empty| is_empty);
    if folders.iter().all(is_empty) {
        log::warn!("{NOTHING_MATCHES}");
        return Ok(Outcome::unless_skipped(Outcome::Damage));
    }
    fs::create_dir_all(&args.dest).at(&args.dest)?;
    let (sums, interrupt) = (Sums::open(&args.dest)?, Interrupt::catch(&args.dest)?);
    let mut export = Export {
        args,
        view,
        sums,
        interrupt,
        swept: HashSet::new(),
        counts: [0; 3],
    };
    // The bar goes by time, which is known without reading any index.
    let length = view.options.group.length();
    let bar = progress::bar("Exporting", || folders.len() as u64 * length as u64);
    for (folder, before) in folders.iter().zip((0..).step_by(length as usize)) {
        export.folder(folder, |frame| {
            bar.set_position(before + frame.home_moment().local().0.rem_euclid(length) as u64)
        })?;
    }
    drop(bar);
    let [written, present, skipped] = export.counts;
    let summary = format!(
        "{} written, {present} already there, {skipped} skipped",
        units::count(written, "file")
    );
    logging::say(log::Level::Info, &summary);
    Ok(Outcome::unless_skipped(Outcome::Damage))
}

struct Export<'a> {
    args: &'a ExportArgs,
    view: &'a View,
    sums: Sums,
    interrupt: Interrupt,
    /// The folders, below the destination, that have been cleared of leftovers.
    swept: HashSet<PathBuf>,
    /// Files written, found, and skipped.
    counts: [u64; 3],
}

/// What became of one file. An error instead is the destination's, and ends the export.
enum Fate {
    Written(PathBuf, Sum),
    Present(PathBuf, Sum),
    /// Its name belongs to a different file.
    Refused(Problem),
    Skipped(Problem),
}

impl Export<'_> {
    fn folder(&mut self, folder: &Folder, reached: impl Fn(&Frame)) -> Result<()> {
        let path = folder.path();
        let Ok(mut frames) = report_losses(folder)
            .and_then(|()| folder.frames(None))
            .inspect_err(Problem::skip)
        else {
            return Ok(());
        };
        let mut is_made = false;
        while let Ok(batch) = frames.next_inspected(BATCH).inspect_err(Problem::skip)
            && let Some((last, _)) = batch.last()
        {
            if !std::mem::replace(&mut is_made, true) {
                self.make(&path)?;
            }
            Frame::will_need(batch.iter().map(|(frame, _)| frame), |frame| {
                frame.size_bound().into()
            });
            self.record(parallel::map_on_cores(&batch, |(frame, _)| {
                self.frame(&path, frame)
            }))?;
            reached(last);
        }
        if !is_made {
            return Ok(());
        }
        if let Some(pace) = self.args.view.videos() {
            self.record(vec![self.video(&folder.refreshed()?, pace)])?;
        }
        // A folder none of whose frames could be read is not left behind.
        for folder in std::iter::successors(Some(folder.clone()), Folder::parent) {
            let path = self.args.dest.join(folder.path());
            if fs::remove_dir(&path).is_err() {
                _ = File::open(&path)
                    .and_then(|opened| opened.set_modified(folder.modified().into()));
            }
        }
        Ok(())
    }

    fn make(&mut self, folder: &Path) -> Result<()> {
        let path = self.args.dest.join(folder);
        keep_out_of(&self.args.archive, &path)?;
        fs::create_dir_all(&path).at(&path)?;
        for folder in folder.ancestors() {
            if self.swept.insert(folder.to_owned()) {
                remove_leftovers(&self.args.dest.join(folder));
            }
        }
        Ok(())
    }

    fn frame(&self, folder: &Path, frame: &Frame) -> Result<Fate> {
        self.interrupt.check()?;
        let jpeg = match frame.jpeg() {
            Ok(jpeg) => jpeg,
            Err(problem) => return Ok(Fate::Skipped(problem)),
        };
        let name = folder.join(frame.name(&self.view.options.zone));
        self.place(
            name,
            Sha256::digest(&jpeg).into(),
            frame.entry.time,
            |target| {
                let mut partial = Partial::beside(target)?;
                partial.file.write_all(&jpeg).map(|()| partial)
            },
        )
    }

    fn video(&self, folder: &Folder, pace: Pace) -> Result<Fate> {
        let fate = self.place_video(folder, pace, SizeOrder::default())?;
        if !matches!(fate, Fate::Refused(_)) {
            return Ok(fate);
        }
        // The same frames as an earlier version exported them are no conflict, and their sum must stay.
        let earlier = self.place_video(folder, pace, SizeOrder::AsTheyAppear)?;
        let (Fate::Present(name, _) | Fate::Written(name, _)) = &earlier else {
            return Ok(fate);
        };
        let cause = "kept as an earlier version wrote it, which may play wrongly where the picture size changes";
        let remedy = "to have it written anew, remove it and its line in SHA256SUMS";
        Problem::new(&self.args.dest.join(name), cause, remedy).warn();
        Ok(earlier)
    }

    fn place_video(&self, folder: &Folder, pace: Pace, order: SizeOrder) -> Result<Fate> {
        let video = match size_of_video(folder)
            .and_then(|len| Video::with_size_order(folder, pace, len, order))
        {
            Ok(video) => video,
            Err(problem) => return Ok(Fate::Skipped(problem)),
        };
        let name = folder.path().with_file_name(folder.name() + video::SUFFIX);
        let target = self.args.dest.join(&name);
        let mut partial = target
            .symlink_metadata()
            .is_err()
            .then(|| Partial::beside(&target))
            .transpose()
            .at(&target)?;
        let write = |bytes: &[u8]| {
            partial
                .as_mut()
                .map_or(Ok(()), |partial| partial.file.write_all(bytes))
                .at(&target)
        };
        let sum = write_video(&video, &self.interrupt, write)?;
        self.place(name, sum, folder.modified(), |_| {
            partial.ok_or(ErrorKind::AlreadyExists.into())
        })
    }

    /// Puts the file that `write` makes at `name`, unless that name is taken.
    fn place(
        &self,
        name: PathBuf,
        sum: Sum,
        time: Time,
        write: impl FnOnce(&Path) -> io::Result<Partial>,
    ) -> Result<Fate> {
        let target = self.args.dest.join(&name);
        let refuse = |cause: &str| {
            Ok(Fate::Refused(Problem::new(
                &target,
                cause,
                "it was left alone; export to another folder",
            )))
        };
        if self.sums.agrees(&name, &sum) == Some(false) {
            return refuse("SHA256SUMS lists a different file under this name");
        }
        match target.symlink_metadata() {
            Ok(found) if found.is_file() && sum_of(&target).is_ok_and(|found| found == sum) => {
                Ok(Fate::Present(name, sum))
            }
            Ok(_) => refuse("a different file has this name"),
            Err(_) => {
                let partial = write(&target).at(&target)?;
                partial
                    .file
                    .set_modified(time.into())
                    .and_then(|()| partial.publish(&target))
                    .at(&target)?;
                Ok(Fate::Written(name, sum))
            }
        }
    }

    /// Lists the files that are in place, even if one of the others ends the export.
    fn record(&mut self, fates: Vec<Result<Fate>>) -> Result<()> {
        let (mut files, mut failure) = (Vec::new(), Ok(()));
        for fate in fates {
            match fate {
                Ok(Fate::Written(name, sum)) => {
                    self.counts[0] += 1;
                    files.push((name, sum));
                }
                Ok(Fate::Present(name, sum)) => {
                    self.counts[1] += 1;
                    files.push((name, sum));
                }
                Ok(Fate::Refused(problem) | Fate::Skipped(problem)) => {
                    self.counts[2] += 1;
                    problem.skip();
                }
                Err(problem) => failure = failure.and(Err(problem)),
            }
        }
        failure.and(self.sums.add(&files))
    }
}

fn sum_of(path: &Path) -> io::Result<Sum> {
    let (mut file, mut sum) = (
        io::BufReader::with_capacity(256 << 10, File::open(path)?),
        Sha256::new(),
    );
    loop {
        let bytes = io::BufRead::fill_buf(&mut file)?;
        if bytes.is_empty() {
            return Ok(sum.finalize().into());
        }
        sum.update(bytes);
        io::BufRead::consume(&mut file, usize::MAX);
    }
}
