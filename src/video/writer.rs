//! Writes atoms, and those that every track has.

use crate::format::{PictureSize, Time};

/// Seconds from 1904, where QuickTime counts from, to 1970.
pub const EPOCH_1904: i64 = 2_082_844_800;

pub const ONE: u32 = 0x1_0000;
pub const IDENTITY: [u32; 9] = [ONE, 0, 0, 0, ONE, 0, 0, 0, 0x4000_0000];

/// What the headers of movie, track and media all state.
#[derive(Clone, Copy)]
pub struct Times {
    /// Seconds since 1904.
    created: u64,
    /// Units in a second.
    scale: u32,
    /// In those units.
    duration: u64,
}

impl Times {
    pub fn new(created: Time, scale: u32, duration: u64) -> Self {
        Self {
            created: (created.seconds() + EPOCH_1904) as u64,
            scale,
            duration,
        }
    }

    /// Version 1 has 64-bit times. Older players know version 0 only, so it is used where it fits.
    fn are_wide(self) -> bool {
        self.duration.max(self.created) > u32::MAX.into()
    }

    /// Version and flags, then when it was created and modified.
    pub fn write_start(self, out: &mut Writer, flags: u32) {
        let version = u32::from(self.are_wide());
        out.words(&[version << 24 | flags]);
        self.write(out, self.created);
        self.write(out, self.created);
    }

    pub fn write_duration(self, out: &mut Writer) {
        self.write(out, self.duration);
    }

    fn write(self, out: &mut Writer, value: u64) {
        if self.are_wide() {
            out.bytes(&value.to_be_bytes());
        } else {
            out.words(&[value as u32]);
        }
    }
}

#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    pub fn words(&mut self, words: &[u32]) {
        for word in words {
            self.bytes(&word.to_be_bytes());
        }
    }

    /// Length, type, contents.
    pub fn atom(&mut self, kind: &[u8; 4], contents: impl FnOnce(&mut Self)) {
        let start = self.0.len();
        self.words(&[0]);
        self.bytes(kind);
        contents(self);
        let len = (self.0.len() - start) as u32;
        self.0[start..start + 4].copy_from_slice(&len.to_be_bytes());
    }

    /// Component type and subtype, three reserved words, an empty name.
    pub fn handler(&mut self, kind: &[u8; 4], subtype: &[u8; 4]) {
        self.atom(b"hdlr", |out| {
            out.words(&[0]);
            out.bytes(kind);
            out.bytes(subtype);
            out.words(&[0; 3]);
            out.bytes(&[0]);
        });
    }

    /// `layer_and_group` has 16 bits for each.
    pub fn track_header(&mut self, times: Times, id: u32, layer_and_group: u32, size: PictureSize) {
        self.atom(b"tkhd", |out| {
            // Enabled and in the movie.
            times.write_start(out, 3);
            out.words(&[id, 0]);
            times.write_duration(out);
            out.words(&[0, 0, layer_and_group, 0]);
            out.words(&IDENTITY);
            out.words(&[u32::from(size.width) << 16, u32::from(size.height) << 16]);
        });
    }

    pub fn media_header(&mut self, times: Times) {
        self.atom(b"mdhd", |out| {
            times.write_start(out, 0);
            out.words(&[times.scale]);
            times.write_duration(out);
            // No language, default quality.
            out.words(&[0x7FFF_0000]);
        });
    }

    /// The table of how long each sample lasts. Equal neighbours share a row.
    pub fn durations<T>(&mut self, samples: &[T], duration: fn(&T) -> u32) {
        self.atom(b"stts", |out| {
            let runs = samples.chunk_by(|a, b| duration(a) == duration(b));
            out.words(&[0, runs.clone().count() as u32]);
            for run in runs {
                out.words(&[run.len() as u32, duration(&run[0])]);
            }
        });
    }

    /// One data reference, flagged as this very file.
    pub fn data_in_this_file(&mut self) {
        self.handler(b"dhlr", b"alis");
        self.atom(b"dinf", |out| {
            out.atom(b"dref", |out| {
                out.words(&[0, 1]);
                out.atom(b"alis", |out| out.words(&[1]));
            });
        });
    }
}
