//! Serves the bytes and the extended attributes of a file, by its inode number.

use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use fuser::{Errno, INodeNo};

use super::generated::Contents;
use super::inode::Node;
use super::refusal::Answer;
use super::tree::Tree;
use crate::archive::Timeline;
use crate::disk::Lent;
use crate::format::Scrutiny;
use crate::recording;
use crate::view::Frame;

pub struct Xattr {
    pub name: &'static str,
    pub value: Vec<u8>,
}

impl Tree {
    /// Calls `send` once with these bytes of the file, or with as many as it has.
    pub fn read(
        &self,
        ino: INodeNo,
        bytes: Range<u64>,
        mut send: impl FnMut(Lent<'_>),
    ) -> Answer<()> {
        match self.inodes.node(ino)? {
            Node::Frame(serial, offset) => {
                let read = |frame: Frame, timeline: &Timeline| {
                    let frame = frame.in_soundest_copy(timeline, Scrutiny::Search)?;
                    self.read_frame(&frame, bytes.clone(), &mut send)
                };
                Ok(self
                    .view
                    .with_frame(serial, offset, read)?
                    .ok_or(Errno::EIO)?)
            }
            Node::Generated => self.read_generated(ino, bytes, send),
            _ => Err(Errno::EISDIR.into()),
        }
    }

    fn read_frame(
        &self,
        frame: &Frame,
        bytes: Range<u64>,
        send: impl FnOnce(Lent<'_>),
    ) -> recording::Result<()> {
        self.ahead.note_served(frame);
        let reader = frame.recording.reader()?;
        let picture = reader.picture_for(frame.entry, bytes.clone())?;
        let mut content = self.view.content(frame, &reader, picture)?;
        if bytes.end >= content.len() {
            self.ahead.finished_frame(frame);
            // That may have waited, and the check of the record must be fresh.
            let picture = reader.picture(frame.entry)?;
            content = self.view.content(frame, &reader, picture)?;
        }
        content.lend(bytes, send)
    }

    fn read_generated(
        &self,
        ino: INodeNo,
        bytes: Range<u64>,
        send: impl FnOnce(Lent<'_>),
    ) -> Answer<()> {
        let file = self.generated.known.get(ino)?;
        let contents = self.generated.contents(&file)?;
        let bytes = bytes.start.min(contents.len())..bytes.end.min(contents.len());
        match &*contents {
            Contents::Video(video, folder, playback) => {
                video.prefetch(bytes.clone());
                if let Some(due) = playback.lock().advance(bytes.clone()) {
                    self.ahead.fetch_video(ino.0, Arc::clone(video), due);
                }
                let mut buffer = vec![0; (bytes.end - bytes.start) as usize];
                // The video keeps its recordings, but they may have to be found under new names.
                folder
                    .clone()
                    .ask(|_| video.read(bytes.start, &mut buffer))?;
                send(buffer.as_slice().into());
            }
            Contents::Bytes(all) => send(all[bytes.start as usize..bytes.end as usize].into()),
        }
        Ok(())
    }

    /// The extended attributes that have a value.
    pub fn xattrs(&self, ino: INodeNo) -> Answer<Vec<Xattr>> {
        let Node::Frame(serial, offset) = self.inodes.node(ino)? else {
            return Ok(Vec::new());
        };
        let with_info = |frame: Frame, timeline: &Timeline| {
            let frame = frame.in_soundest_copy(timeline, Scrutiny::Search)?;
            Ok((frame.info()?, frame))
        };
        let found = self.view.with_frame(serial, offset, with_info)?;
        let (info, frame) = found.ok_or(Errno::ESTALE)?;
        let mut all = Vec::new();
        let mut add = |name: &'static str, value: &[u8]| {
            if !value.is_empty() {
                let value = value.to_vec();
                all.push(Xattr { name, value });
            }
        };
        let source = frame.recording.name().as_os_str();
        add("user.sdj.source", source.as_bytes());
        add("user.sdj.offset", offset.to_string().as_bytes());
        if self.view.archive.clock.is_some() {
            add("user.sdj.recorded", frame.recorded().as_bytes());
        }
        if let Some(info) = info {
            let cells = info.motion.cells(self.view.options.selection.bit_order);
            add("user.sdj.motion", cells.names().join(",").as_bytes());
            let triggers = info.triggers.names().join(",");
            add("user.sdj.triggers", triggers.as_bytes());
        }
        Ok(all)
    }
}
