//! The atoms of a QuickTime file with one Motion JPEG track, after Apple's "QuickTime File Format".
//!
//! ```text
//! ftyp | moov [ mvhd | trak [ tkhd | mdia [ mdhd | hdlr | minf [ vmhd | hdlr | dinf | stbl ] ] ] ] | mdat
//! stbl: stsd (picture sizes) | stts (durations) | stsc (which size) | stsz (lengths) | co64 (offsets)
//! ```
//! All numbers are big-endian. Each sample is a chunk of its own, and the samples follow each other.

use super::sizes::{Descriptions, MAX_SIZES, SizeOrder};
use crate::format::{PictureSize, Time};

/// Seconds from 1904, where QuickTime counts from, to 1970.
const EPOCH_1904: i64 = 2_082_844_800;

const ONE: u32 = 0x1_0000;
const IDENTITY: [u32; 9] = [ONE, 0, 0, 0, ONE, 0, 0, 0, 0x4000_0000];

/// The header of an atom with a 64-bit length.
pub const WIDE_HEADER: u64 = 16;

pub struct Sample {
    pub len: u32,
    /// In units of the time scale.
    pub duration: u32,
    pub size: PictureSize,
}

pub struct Track<'a> {
    pub samples: &'a [Sample],
    /// Units in a second.
    pub time_scale: u32,
    pub created: Time,
    pub size_order: SizeOrder,
}

/// The most that [`Track::header`] can measure.
pub fn header_bound(samples: u64) -> u64 {
    const FIXED: u64 = 1024 + 96 * MAX_SIZES as u64;
    FIXED + samples * (8 + 12 + 4 + 8)
}

/// The header of an atom that holds `len` bytes.
pub fn wide_header(kind: &[u8; 4], len: u64) -> Vec<u8> {
    [
        &1_u32.to_be_bytes()[..],
        kind,
        &(WIDE_HEADER + len).to_be_bytes(),
    ]
    .concat()
}

impl Track<'_> {
    /// Everything that comes before the first sample.
    pub fn header(&self) -> Vec<u8> {
        let mut out = Writer(Vec::new());
        out.atom(b"ftyp", |out| {
            out.bytes(b"qt  ").words(&[0x2005_0300]).bytes(b"qt  ")
        });
        out.atom(b"moov", |out| self.movie(out));
        // The offsets are the end of `moov`, and depend on its length.
        let mut offset = out.0.len() as u64 + WIDE_HEADER;
        let table = out.0.len() - 8 * self.samples.len();
        for (sample, place) in self.samples.iter().zip(out.0[table..].chunks_mut(8)) {
            place.copy_from_slice(&offset.to_be_bytes());
            offset += u64::from(sample.len);
        }
        out.bytes(&wide_header(
            b"mdat",
            self.samples
                .iter()
                .map(|sample| u64::from(sample.len))
                .sum(),
        ));
        out.0
    }

    fn movie<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        let duration: u64 = self
            .samples
            .iter()
            .map(|sample| u64::from(sample.duration))
            .sum();
        let created = (self.created.seconds() + EPOCH_1904) as u64;
        // Version 1 has 64-bit times. Older players know version 0 only, so that is used where it fits.
        let wide = duration.max(created) > u32::MAX.into();
        let start = |out: &'_ mut Writer, flags: u32| {
            out.words(&[u32::from(wide) << 24 | flags])
                .time(wide, created)
                .time(wide, created);
        };
        let PictureSize { width, height } = self.samples.first().map_or(
            PictureSize {
                width: 0,
                height: 0,
            },
            |first| first.size,
        );
        out.atom(b"mvhd", |out| {
            start(out, 0);
            // Rate and volume, reserved, matrix, preview and selection times, the next track's id.
            out.words(&[self.time_scale])
                .time(wide, duration)
                .words(&[ONE, 0x0100_0000, 0, 0])
                .words(&IDENTITY)
                .words(&[0; 6])
                .words(&[2])
        });
        out.atom(b"trak", |out| {
            out.atom(b"tkhd", |out| {
                // Enabled and in the movie; track 1; layer, group and volume are 0.
                start(out, 3);
                out.words(&[1, 0])
                    .time(wide, duration)
                    .words(&[0; 4])
                    .words(&IDENTITY);
                out.words(&[u32::from(width) << 16, u32::from(height) << 16])
            });
            out.atom(b"mdia", |out| {
                out.atom(b"mdhd", |out| {
                    start(out, 0);
                    // No language, default quality.
                    out.words(&[self.time_scale])
                        .time(wide, duration)
                        .words(&[0x7FFF_0000])
                });
                out.handler(b"mhlr", b"vide").atom(b"minf", |out| {
                    out.atom(b"vmhd", |out| out.words(&[1, 0, 0]))
                        .handler(b"dhlr", b"alis");
                    // One data reference, flagged as this very file.
                    out.atom(b"dinf", |out| {
                        out.atom(b"dref", |out| {
                            out.words(&[0, 1]).atom(b"alis", |out| out.words(&[1]))
                        })
                    });
                    out.atom(b"stbl", |out| self.sample_table(out))
                })
            })
        })
    }

    fn sample_table<'w>(&self, out: &'w mut Writer) -> &'w mut Writer {
        let pictures = self.samples.iter().map(|sample| sample.size);
        let descriptions = Descriptions::new(pictures, self.size_order);
        let (mut changes, mut first) = (Vec::new(), 1);
        for run in self.samples.chunk_by(|a, b| a.size == b.size) {
            changes.push([first, 1, descriptions.number_of(run[0].size)]);
            first += run.len() as u32;
        }
        let count = self.samples.len() as u32;
        out.atom(b"stsd", |out| {
            out.words(&[0, descriptions.sizes.len() as u32]);
            for size in &descriptions.sizes {
                out.description(*size, descriptions.state_square_pixels);
            }
            out
        });
        out.atom(b"stts", |out| {
            let runs = self.samples.chunk_by(|a, b| a.duration == b.duration);
            runs.clone()
                .fold(out.words(&[0, runs.count() as u32]), |out, run| {
                    out.words(&[run.len() as u32, run[0].duration])
                })
        });
        out.atom(b"stsc", |out| {
            out.words(&[0, changes.len() as u32])
                .words(changes.as_flattened())
        });
        out.atom(b"stsz", |out| {
            self.samples
                .iter()
                .fold(out.words(&[0, 0, count]), |out, sample| {
                    out.words(&[sample.len])
                })
        });
        out.atom(b"co64", |out| {
            self.samples
                .iter()
                .fold(out.words(&[0, count]), |out, _| out.words(&[0, 0]))
        })
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    fn words(&mut self, words: &[u32]) -> &mut Self {
        words
            .iter()
            .fold(self, |out, word| out.bytes(&word.to_be_bytes()))
    }

    fn time(&mut self, wide: bool, value: u64) -> &mut Self {
        self.bytes(&value.to_be_bytes()[if wide { 0 } else { 4 }..])
    }

    /// Length, type, contents.
    fn atom(&mut self, kind: &[u8; 4], contents: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        let start = self.0.len();
        contents(self.words(&[0]).bytes(kind));
        let len = (self.0.len() - start) as u32;
        self.0[start..start + 4].copy_from_slice(&len.to_be_bytes());
        self
    }

    /// Component type and subtype, three reserved words, an empty name.
    fn handler(&mut self, kind: &[u8; 4], subtype: &[u8; 4]) -> &mut Self {
        self.atom(b"hdlr", |out| {
            out.words(&[0])
                .bytes(kind)
                .bytes(subtype)
                .words(&[0; 3])
                .bytes(&[0])
        })
    }

    fn description(&mut self, size: PictureSize, state_square_pixels: bool) -> &mut Self {
        self.atom(b"jpeg", |out| {
            // Reserved and data reference 1; version and vendor; temporal and spatial quality.
            out.words(&[0, 1, 0, 0, 0, 0x200])
                .bytes(&size.width.to_be_bytes())
                .bytes(&size.height.to_be_bytes());
            // 72 dpi both ways, no data size, one frame a sample; the compressor's name in 32 bytes.
            out.words(&[72 * ONE, 72 * ONE, 0])
                .bytes(&[0, 1])
                .bytes(b"\x0cPhoto - JPEG")
                .bytes(&[0; 19]);
            // 24 bits deep, no colour table.
            out.words(&[24 << 16 | 0xFFFF]);
            if state_square_pixels {
                out.atom(b"pasp", |out| out.words(&[1, 1]));
            }
            out
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_holds_when_nothing_repeats() {
        let sample = |n: u16| Sample {
            len: 9,
            duration: u32::MAX - u32::from(n),
            size: PictureSize {
                width: n,
                height: 1,
            },
        };
        for count in [0, 1, 16, 17, 500] {
            let samples: Vec<Sample> = (0..count).map(sample).collect();
            let size_order = SizeOrder::default();
            let header = Track {
                samples: &samples,
                time_scale: 1000,
                created: Time::VALID.end,
                size_order,
            }
            .header();
            assert!(header.len() as u64 <= header_bound(count.into()), "{count}");
        }
    }
}
