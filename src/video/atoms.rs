//! The atoms of a QuickTime file with one Motion JPEG track, after Apple's "QuickTime File Format".
//!
//! ```text
//! ftyp
//! moov [ mvhd | trak [ tkhd | mdia [ mdhd | hdlr | minf [ vmhd | hdlr | dinf | stbl ] ] ] ]
//! mdat
//!
//! stbl [ stsd: sizes | stts: durations | stsc: which size | stsz: lengths | co64: offsets ]
//! ```
//! All numbers are big-endian. Each sample is a chunk of its own, and they follow each other. Captions
//! are a second `trak`.

use super::Edition;
use super::captions::Caption;
use super::sizes::{Descriptions, MAX_SIZES, NO_SIZE};
use super::text_track;
use super::writer::{IDENTITY, ONE, Times, Writer};
use crate::format::{PictureSize, Time};

/// The header of an atom with a 64-bit length.
pub const WIDE_HEADER: u64 = 16;

pub struct TrackSample {
    pub len: u32,
    /// In units of the time scale.
    pub duration: u32,
    pub size: PictureSize,
}

pub struct Track<'a> {
    pub samples: &'a [TrackSample],
    /// Units in a second.
    pub time_scale: u32,
    pub created: Time,
    pub edition: Edition,
    /// Empty for no subtitle track.
    pub captions: &'a [Caption],
}

/// The most that [`Track::header`] can measure.
const fn header_bound(samples: u64) -> u64 {
    const FIXED: u64 = 1024 + 96 * MAX_SIZES as u64;
    FIXED + samples * (8 + 12 + 4 + 8)
}

/// The most that a file can measure with so many samples of so many bytes in all, with the header of a
/// `free` atom behind them, and perhaps with captions of at most `caption_len` bytes.
pub const fn file_bound(samples: u64, bytes: u64, caption_len: Option<u64>) -> u64 {
    let captions = match caption_len {
        Some(len) => text_track::bound(samples, len),
        None => 0,
    };
    header_bound(samples) + captions + bytes + WIDE_HEADER
}

/// The header of an atom that holds `len` bytes.
pub fn wide_header(kind: &[u8; 4], len: u64) -> Vec<u8> {
    let mut out = Writer::default();
    out.words(&[1]);
    out.bytes(kind);
    out.bytes(&(WIDE_HEADER + len).to_be_bytes());
    out.0
}

impl Track<'_> {
    /// Everything that comes before the first picture.
    pub fn header(&self) -> Vec<u8> {
        let mut out = Writer::default();
        out.atom(b"ftyp", |out| {
            out.bytes(b"qt  ");
            out.words(&[0x2005_0300]);
            out.bytes(b"qt  ");
        });
        let mut offsets_end = 0;
        out.atom(b"moov", |out| offsets_end = self.movie(out));

        // Each track ends in its offsets, which depend on the length of `moov`.
        let data_start = out.0.len() as u64 + WIDE_HEADER;
        if !self.captions.is_empty() {
            let place = out.0.len() - 8;
            out.0[place..].copy_from_slice(&data_start.to_be_bytes());
        }
        let texts = text_track::samples(self.captions);
        let table = offsets_end - 8 * self.samples.len();
        let mut offset = data_start + texts.len() as u64;
        for (sample, place) in self.samples.iter().zip(out.0[table..].chunks_mut(8)) {
            place.copy_from_slice(&offset.to_be_bytes());
            offset += u64::from(sample.len);
        }
        out.bytes(&wide_header(b"mdat", offset - data_start));
        out.bytes(&texts);
        out.0
    }

    /// Returns where the track of pictures ends.
    fn movie(&self, out: &mut Writer) -> usize {
        let durations = self.samples.iter().map(|sample| u64::from(sample.duration));
        let times = Times::new(self.created, self.time_scale, durations.sum());
        let has_captions = !self.captions.is_empty();
        let size = match self.samples.first() {
            Some(first) => first.size,
            None => NO_SIZE,
        };
        out.atom(b"mvhd", |out| {
            times.write_start(out, 0);
            out.words(&[self.time_scale]);
            times.write_duration(out);
            // Rate and volume, reserved, matrix, preview and selection times, the next track's id.
            out.words(&[ONE, 0x0100_0000, 0, 0]);
            out.words(&IDENTITY);
            out.words(&[0; 6]);
            out.words(&[2 + u32::from(has_captions)]);
        });
        out.atom(b"trak", |out| {
            out.track_header(times, 1, 0, size);
            out.atom(b"mdia", |out| self.media(out, times));
        });
        let end = out.0.len();
        if has_captions {
            text_track::write(out, self.captions, times, size, self.edition);
        }
        end
    }

    fn media(&self, out: &mut Writer, times: Times) {
        out.media_header(times);
        out.handler(b"mhlr", b"vide");
        out.atom(b"minf", |out| {
            out.atom(b"vmhd", |out| out.words(&[1, 0, 0]));
            out.data_in_this_file();
            out.atom(b"stbl", |out| self.sample_table(out));
        });
    }

    /// Each table starts with a word of version and flags, and has a count before its rows.
    fn sample_table(&self, out: &mut Writer) {
        let count = self.samples.len() as u32;
        let pictures = self.samples.iter().map(|sample| sample.size);
        let descriptions = Descriptions::new(pictures, self.edition);
        out.atom(b"stsd", |out| {
            out.words(&[0, descriptions.sizes.len() as u32]);
            for size in &descriptions.sizes {
                description(out, *size, descriptions.state_square_pixels);
            }
        });
        out.durations(self.samples, |sample| sample.duration);
        out.atom(b"stsc", |out| {
            let runs = self.samples.chunk_by(|a, b| a.size == b.size);
            out.words(&[0, runs.clone().count() as u32]);
            let mut first_chunk = 1;
            for run in runs {
                out.words(&[first_chunk, 1, descriptions.number_of(run[0].size)]);
                first_chunk += run.len() as u32;
            }
        });
        out.atom(b"stsz", |out| {
            // The samples have no length in common.
            out.words(&[0, 0, count]);
            for sample in self.samples {
                out.words(&[sample.len]);
            }
        });
        out.atom(b"co64", |out| {
            out.words(&[0, count]);
            // `header` fills these in.
            for _ in self.samples {
                out.bytes(&[0; 8]);
            }
        });
    }
}

fn description(out: &mut Writer, size: PictureSize, state_square_pixels: bool) {
    out.atom(b"jpeg", |out| {
        // Reserved and data reference 1; version and vendor; temporal and spatial quality.
        out.words(&[0, 1, 0, 0, 0, 0x200]);
        out.bytes(&size.width.to_be_bytes());
        out.bytes(&size.height.to_be_bytes());
        // 72 dpi both ways, no data size, one frame a sample.
        out.words(&[72 * ONE, 72 * ONE, 0]);
        out.bytes(&[0, 1]);
        // The compressor's name in 32 bytes.
        out.bytes(b"\x0cPhoto - JPEG");
        out.bytes(&[0; 19]);
        // 24 bits deep, no colour table.
        out.words(&[24 << 16 | 0xFFFF]);
        if state_square_pixels {
            out.atom(b"pasp", |out| out.words(&[1, 1]));
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::video::writer::EPOCH_1904;

    const STBL: &str = "moov/trak/mdia/minf/stbl";

    /// Of a 16:9 picture.
    fn sample(len: u32, duration: u32, height: u16) -> TrackSample {
        let size = PictureSize {
            width: height / 9 * 16,
            height,
        };
        TrackSample {
            len,
            duration,
            size,
        }
    }

    fn header_of(samples: &[TrackSample], created: Time) -> Vec<u8> {
        let track = Track {
            samples,
            time_scale: 1000,
            created,
            edition: Edition::Current,
            captions: &[],
        };
        track.header()
    }

    /// Four samples, of which the second is smaller and the third lasts longer.
    fn mixed() -> Vec<u8> {
        let samples = [
            sample(10, 40, 720),
            sample(20, 40, 360),
            sample(30, 500, 720),
            sample(5, 40, 720),
        ];
        header_of(&samples, Time(0))
    }

    fn word(bytes: &[u8]) -> u32 {
        u32::from_be_bytes(bytes[..4].try_into().unwrap())
    }

    /// The contents of the atom at `path`, found by the lengths of those before it.
    fn contents<'a>(mut bytes: &'a [u8], path: &str) -> &'a [u8] {
        for kind in path.split('/') {
            while &bytes[4..8] != kind.as_bytes() {
                bytes = &bytes[word(bytes) as usize..];
            }
            bytes = &bytes[8..word(bytes) as usize];
        }
        bytes
    }

    fn words(bytes: &[u8], path: &str) -> Vec<u32> {
        contents(bytes, path).chunks(4).map(word).collect()
    }

    #[test]
    fn samples_follow_each_other_from_the_end_of_the_header() {
        let header = mixed();
        let tables = contents(&header, STBL);
        assert_eq!(words(tables, "stsz"), [0, 0, 4, 10, 20, 30, 5]);
        let at = header.len() as u32;
        let offsets = [0, at, 0, at + 10, 0, at + 30, 0, at + 60];
        assert_eq!(words(tables, "co64")[..2], [0, 4]);
        assert_eq!(words(tables, "co64")[2..], offsets);
        assert!(header.ends_with(b"\0\0\0\x01mdat\0\0\0\0\0\0\0\x51"));
    }

    #[test]
    fn offsets_go_past_4_gib() {
        let samples = [u32::MAX, 1, 1].map(|len| sample(len, 1, 720));
        let header = header_of(&samples, Time(0));
        let offsets = words(contents(&header, STBL), "co64");
        assert_eq!(offsets[6..], [1, header.len() as u32]);
    }

    #[test]
    fn equal_durations_share_a_row_and_add_up_in_each_header() {
        let header = mixed();
        assert_eq!(
            words(contents(&header, STBL), "stts"),
            [0, 3, 2, 40, 1, 500, 1, 40]
        );
        let created = EPOCH_1904 as u32;
        let start = [0, created, created, 1000, 620];
        assert_eq!(words(&header, "moov/mvhd")[..5], start);
        assert_eq!(words(&header, "moov/trak/mdia/mdhd")[..5], start);
        assert_eq!(words(&header, "moov/trak/tkhd")[5], 620);
    }

    #[test]
    fn a_long_video_gets_64_bit_times() {
        let samples = [u32::MAX, 3].map(|duration| sample(1, duration, 720));
        let header = header_of(&samples, Time(0));
        let created = EPOCH_1904 as u32;
        let start = [1 << 24, 0, created, 0, created, 1000, 1, 2];
        assert_eq!(words(&header, "moov/mvhd")[..8], start);
    }

    #[test]
    fn each_run_of_one_size_names_its_description() {
        let header = mixed();
        let tables = contents(&header, STBL);
        assert_eq!(words(tables, "stsc"), [0, 3, 1, 1, 1, 2, 1, 2, 3, 1, 1]);
        let mut descriptions = &contents(tables, "stsd")[8..];
        for size in [1280 << 16 | 720, 640 << 16 | 360] {
            let description = contents(descriptions, "jpeg");
            assert_eq!(word(&description[24..]), size);
            assert_eq!(words(&description[78..], "pasp"), [1, 1]);
            descriptions = &descriptions[8 + description.len()..];
        }
        assert!(descriptions.is_empty());
        assert!(words(&header, "moov/trak/tkhd").ends_with(&[1280 << 16, 720 << 16]));
    }

    #[test]
    fn the_bound_holds_when_nothing_repeats() {
        for count in [0, 1, 16, 17, 500] {
            let mut samples = Vec::new();
            for number in 0..count {
                samples.push(sample(9, u32::MAX - u32::from(number), number));
            }
            let header = header_of(&samples, Time::VALID.end);
            assert!(header.len() as u64 <= header_bound(count.into()), "{count}");
        }
    }
}
