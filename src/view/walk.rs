//! The one walk over a selection, which yields its frames and its losses together.
//!
//! Nothing has to be called before or after it, and it does not fail: what cannot be read is a loss. Each loss
//! comes once, before the first frame that is later than its start, or else as soon as it is found.

use std::collections::VecDeque;
use std::iter::Peekable;

use super::ledger::Ledger;
use super::{DescribedFrame, Folder, Footage, Frame, FrameCursor, Level, Order};
use crate::format::{Flaw, Scrutiny, Time, check_picture};
use crate::recording::{self, FrameInfo, Loss, LossKind};
use crate::support::parallel;
use crate::support::problem::{Problem, Result};

/// So many frames are listed at once, and so many pictures are read in one step.
const FRAMES: usize = 1024;
/// At [`Depth::Sizes`] the first batch is small, because its headers are read even from a slow disk, to time that disk.
const FIRST_FRAMES: usize = 64;
const PICTURES: usize = 256;
/// Where the pictures themselves are yielded, one step holds about this many bytes of them.
const HELD_BYTES: u64 = 4 << 20;

/// How closely a walk looks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// It opens nothing. Its losses are the files and folders that give no frame at all.
    Files,
    /// It reads indexes, and headers only for a filter. Its losses are those that may leave names out.
    Index,
    /// It also reads headers where that is cheap. On a spinning disk or a share, each would cost a seek.
    Sizes,
    /// It reads each frame's header, and so finds broken records and the frames that an index leaves out.
    Headers,
    /// It also reads the indexes of the recordings next to the selection, whose losses may reach into it.
    Surroundings,
    /// It also reads and checks each picture.
    Pictures(Scrutiny),
}

impl Depth {
    pub fn reads_every_header(self) -> bool {
        !matches!(self, Self::Files | Self::Index | Self::Sizes)
    }
}

/// `P` is what has been made of a picture.
pub enum Item<P = Jpeg> {
    /// The next frames lie in this folder. There is at least one.
    Folder(Folder),
    /// A frame of a walk that reads no pictures. It has no info if headers are not read, or its own is broken.
    Frame(Frame, Option<FrameInfo>),
    Picture(Frame, P),
    /// A listed frame whose picture could not be read. One of the losses stands for it.
    Skipped(Frame),
    Loss(Loss),
    /// One more folder has been searched, whether or not it had a frame.
    FolderDone(Folder),
}

pub struct Jpeg {
    pub bytes: Vec<u8>,
    /// A picture that is damaged inside is a loss, and is yielded all the same.
    pub flaw: Option<Flaw>,
}

pub struct Walk {
    depth: Depth,
    order: Order,
    folders: Peekable<Box<dyn Iterator<Item = Folder> + Send>>,
    /// The folder that it is in, and those of its frames that have been listed but not yielded.
    folder: Option<Folder>,
    cursor: Option<FrameCursor>,
    listed: VecDeque<DescribedFrame>,
    /// Whether the first of those pictures have been fetched from the disk.
    has_fetched: bool,
    ledger: Ledger,
    has_ended: bool,
    /// What is left of the last step, if it is used as an iterator.
    ready: std::vec::IntoIter<Item>,
}

impl Walk {
    /// `folders` are all those of `footage` that may have a frame.
    pub fn new(
        footage: Footage,
        folders: impl Iterator<Item = Folder> + Send + 'static,
        depth: Depth,
    ) -> Self {
        let folders: Box<dyn Iterator<Item = Folder> + Send> = Box::new(folders);
        Self {
            depth,
            order: Order::Names,
            folders: folders.peekable(),
            folder: None,
            cursor: None,
            listed: VecDeque::new(),
            has_fetched: false,
            ledger: Ledger::new(footage, depth),
            has_ended: false,
            ready: Vec::new().into_iter(),
        }
    }

    pub fn in_playing_order(self) -> Self {
        let order = Order::Playing;
        Self { order, ..self }
    }

    /// The next few items, or `None` at the end.
    pub fn step(&mut self) -> Option<Vec<Item>> {
        self.advance(HELD_BYTES, |_, jpeg| jpeg)
    }

    /// The same, but each picture is given to `take` on the core that has read it. Frames never share a step with
    /// their [`Item::Folder`].
    pub fn step_with<P: Send>(
        &mut self,
        take: impl Fn(&Frame, Jpeg) -> P + Sync,
    ) -> Option<Vec<Item<P>>> {
        self.advance(u64::MAX, take)
    }

    fn advance<P: Send>(
        &mut self,
        most_bytes: u64,
        take: impl Fn(&Frame, Jpeg) -> P + Sync,
    ) -> Option<Vec<Item<P>>> {
        if self.has_listed() {
            let Depth::Pictures(scrutiny) = self.depth else {
                return Some(std::iter::from_fn(|| self.next_listed()).collect());
            };
            let items = self.pictures(scrutiny, most_bytes, take);
            self.list_more(false);
            return Some(items);
        }
        if let Some(folder) = self.folder.take() {
            let losses = self.ledger.due(folder.modified()).map(Item::Loss);
            return Some(losses.chain([Item::FolderDone(folder)]).collect());
        }
        if let Some(folder) = self.folders.next() {
            self.enter(&folder);
            return Some(Vec::from_iter(
                self.listed.front().map(|_| Item::Folder(folder)),
            ));
        }
        if std::mem::replace(&mut self.has_ended, true) {
            return None;
        }
        self.ledger.add_rest();
        Some(self.ledger.due(Time::VALID.end).map(Item::Loss).collect())
    }

    fn enter(&mut self, folder: &Folder) {
        self.folder = Some(folder.clone());
        let (depth, order) = (self.depth, self.order);
        let is_filtered = folder.view.options.selection.needs_headers();
        let open = || -> Result<(FrameCursor, Vec<Loss>)> {
            let mut cursor = folder.cursor(depth, order)?;
            let unjudged = match is_filtered {
                true => cursor.folder.ask(Folder::unjudged)?,
                false => Vec::new(),
            };
            Ok((cursor, unjudged))
        };
        // The next hour's headers are fetched while this one's are searched, so the disk still has only one
        // reader. A minute is not worth a thread, and two days do not fit into the cache.
        let fetches_ahead =
            is_filtered && depth == Depth::Surroundings && folder.period.level == Level::Hour;
        let opened = match fetches_ahead.then(|| self.folders.peek()).flatten() {
            Some(next) => parallel::beside(|| _ = next.cursor(depth, order), open).1,
            None => open(),
        };
        match opened {
            Ok((cursor, unjudged)) => {
                unjudged.into_iter().for_each(|loss| self.ledger.add(loss));
                self.cursor = Some(cursor);
                self.list_more(depth == Depth::Sizes);
            }
            Err(problem) => self.give_up_folder(problem),
        }
    }

    /// Lists the next frames if none is waiting, and returns whether there are any.
    fn has_listed(&mut self) -> bool {
        if self.listed.is_empty() {
            self.list_more(false);
        }
        !self.listed.is_empty()
    }

    /// Keeps enough frames listed for one step, and for fetching the pictures of the next.
    fn list_more(&mut self, times_disk: bool) {
        let Some(cursor) = self
            .cursor
            .as_mut()
            .filter(|_| self.listed.len() < 2 * PICTURES)
        else {
            return;
        };
        let unread = |frame: Frame| DescribedFrame { frame, info: None };
        let count = if times_disk { FIRST_FRAMES } else { FRAMES };
        // A video is played from the records that a walk in playing order has listed.
        let scrutiny = match self.depth {
            Depth::Pictures(scrutiny) => Some(scrutiny),
            _ => (self.order == Order::Playing).then_some(Scrutiny::Search),
        };
        let batch = cursor.next_batch(count, |mut frames, timeline| {
            if let Some(scrutiny) = scrutiny.filter(|_| timeline.has_copies()) {
                let soundest = |frame: &Frame| frame.in_soundest_copy(timeline, scrutiny);
                frames = parallel::map_on_cores(&frames, soundest)
                    .into_iter()
                    .collect::<recording::Result<_>>()?;
            }
            let is_cheap =
                self.depth == Depth::Sizes && (times_disk || are_headers_cheap(&frames)?);
            match is_cheap || self.depth.reads_every_header() {
                true => Frame::describe(frames),
                false => Ok(frames.into_iter().map(unread).collect()),
            }
        });
        self.ledger.add_folder(&cursor.folder);
        if !matches!(&batch, Ok(frames) if frames.len() == count) {
            self.cursor = None;
        }
        match batch {
            Ok(frames) if self.listed.is_empty() => self.listed = frames.into(),
            Ok(frames) => self.listed.extend(frames),
            Err(problem) => self.give_up_folder(problem),
        }
    }

    /// A failure that is not that of one recording costs the rest of the folder.
    fn give_up_folder(&mut self, problem: Problem) {
        let times = self.folder.as_ref().map(Folder::extent);
        let mut loss = Loss::from(problem);
        // Whatever the cause, the rest of the folder has not been looked at.
        if !loss.kind.fails_folder() {
            loss.kind = LossKind::Unreadable;
        }
        self.ledger.add(Loss { times, ..loss });
    }

    /// The next frame that is listed, or a loss that comes before it.
    fn next_listed<P>(&mut self) -> Option<Item<P>> {
        if let Some(loss) = self.ledger.due(self.listed.front()?.frame.placed).next() {
            return Some(Item::Loss(loss));
        }
        let DescribedFrame { frame, info } = self.listed.pop_front()?;
        Some(Item::Frame(frame, info))
    }

    /// Reads the next pictures on all cores, while as many more are fetched from the disk.
    fn pictures<P: Send>(
        &mut self,
        scrutiny: Scrutiny,
        most_bytes: u64,
        take: impl Fn(&Frame, Jpeg) -> P + Sync,
    ) -> Vec<Item<P>> {
        let mut bytes = 0;
        let fits = |frame: &&Frame| {
            bytes += u64::from(frame.size_bound());
            bytes <= most_bytes
        };
        let frames = self.listed.iter().map(|described| &described.frame);
        let count = frames
            .clone()
            .take(PICTURES)
            .take_while(fits)
            .count()
            .max(1);
        let frames = Vec::from_iter(frames.take(2 * count));
        let read = |frame: &&Frame| -> recording::Result<(P, Option<Flaw>)> {
            let bytes = frame.jpeg()?;
            let flaw = check_picture(&bytes, scrutiny).err();
            Ok((take(frame, Jpeg { bytes, flaw }), flaw))
        };
        let (now, next) = frames.split_at(count);
        if !std::mem::replace(&mut self.has_fetched, !next.is_empty()) {
            Frame::prefetch(now);
        }
        let ((), pictures) = parallel::beside(
            || Frame::prefetch(next),
            || parallel::map_on_cores(now, read),
        );
        let mut items = Vec::with_capacity(count);
        for (DescribedFrame { frame, .. }, picture) in self.listed.drain(..count).zip(pictures) {
            let time = frame.placed;
            let item = match picture {
                Ok((picture, flaw)) => {
                    if let Some(flaw) = flaw {
                        self.ledger.add(bad_picture(&frame, flaw));
                    }
                    Item::Picture(frame, picture)
                }
                Err(error) => {
                    self.ledger.add_lost_frame(&frame, error);
                    Item::Skipped(frame)
                }
            };
            items.extend(self.ledger.due(time).map(Item::Loss).chain([item]));
        }
        items
    }
}

impl Iterator for Walk {
    type Item = Item;

    fn next(&mut self) -> Option<Item> {
        while self.ready.len() == 0 {
            // Millions of frames come this way, so they are not gathered into steps.
            if !matches!(self.depth, Depth::Pictures(_)) && self.has_listed() {
                return self.next_listed();
            }
            self.ready = self.step()?.into_iter();
        }
        self.ready.next()
    }
}

fn are_headers_cheap(frames: &[Frame]) -> recording::Result<bool> {
    for frame in frames.first().into_iter().chain(frames.last()) {
        if !frame.recording.is_header_cheap(frame.entry)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn bad_picture(frame: &Frame, flaw: Flaw) -> Loss {
    let cause = format!("offset {}: {flaw}", frame.entry.offset);
    let remedy = "the frame is handed over as it is on the disk";
    let problem = Problem::new(&frame.recording.path(), cause, remedy);
    frame.lost(Loss::new(LossKind::BadPicture, problem))
}
