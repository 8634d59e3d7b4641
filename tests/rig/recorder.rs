//! Writes recordings as a C compiler would lay them out. It shares no code with the product.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use jpeg_encoder::{ColorType, Encoder};

pub const HOUR: i64 = 3_600_000;

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub name: &'static str,
    time: usize,
    pack: usize,
}

pub const LAYOUTS: [Layout; 8] = [
    Layout {
        name: "t32-pack8",
        time: 4,
        pack: 8,
    },
    Layout {
        name: "t32-pack4",
        time: 4,
        pack: 4,
    },
    Layout {
        name: "t32-pack1",
        time: 4,
        pack: 1,
    },
    Layout {
        name: "t64-pack8",
        time: 8,
        pack: 8,
    },
    Layout {
        name: "t64-pack4",
        time: 8,
        pack: 4,
    },
    Layout {
        name: "t64-pack1",
        time: 8,
        pack: 1,
    },
    Layout {
        name: "t32-tight",
        time: 4,
        pack: 1,
    },
    Layout {
        name: "t64-tight",
        time: 8,
        pack: 1,
    },
];

#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub ms: i64,
    pub jpeg: Vec<u8>,
    pub motion: u128,
    pub triggers: u16,
    /// Minutes west, and the daylight flag.
    pub zone: (i16, i16),
    pub old: bool,
}

/// Milliseconds of a UTC time like `2020-06-11T14:00`.
pub fn ms(text: &str) -> i64 {
    format!("{text}Z")
        .parse::<jiff::Timestamp>()
        .unwrap()
        .as_millisecond()
}

pub fn picture(width: u16, height: u16) -> Vec<u8> {
    let pixels: Vec<u8> = (0..3 * usize::from(width) * usize::from(height))
        .map(|at| (at / 40) as u8)
        .collect();
    let mut jpeg = Vec::new();
    Encoder::new(&mut jpeg, 50)
        .encode(&pixels, width, height, ColorType::Rgb)
        .unwrap();
    jpeg
}

/// A picture like no other that is all coded data, so that damage anywhere in it shows.
pub fn grainy(random: &mut fastrand::Rng, width: u16, height: u16) -> Vec<u8> {
    let grain = random.u8(40..);
    let pixels =
        Vec::from_iter((0..usize::from(width) * usize::from(height)).map(|_| random.u8(..grain)));
    let mut jpeg = Vec::new();
    Encoder::new(&mut jpeg, 80)
        .encode(&pixels, width, height, ColorType::Luma)
        .unwrap();
    jpeg
}

/// A valid picture like no other, with `payload` in APP10 segments behind its scan, as the cameras have.
pub fn jpeg_with(payload: &[u8]) -> Vec<u8> {
    static BASE: LazyLock<Vec<u8>> = LazyLock::new(|| picture(32, 16));
    static SERIAL: AtomicU64 = AtomicU64::new(0);
    let payload = [
        &SERIAL.fetch_add(1, Relaxed).to_le_bytes(),
        &b"\xFF\xD9"[..],
        payload,
    ]
    .concat();
    let mut jpeg = BASE[..BASE.len() - 2].to_vec();
    for chunk in payload.chunks(60_000) {
        jpeg.extend_from_slice(&[[0xFF, 0xEA], (chunk.len() as u16 + 2).to_be_bytes()].concat());
        jpeg.extend_from_slice(chunk);
    }
    jpeg.extend_from_slice(b"\xFF\xD9");
    jpeg
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

impl Frame {
    pub fn at(ms: i64) -> Self {
        Self::sized(ms, fastrand::Rng::with_seed(ms as u64).usize(..500))
    }

    pub fn sized(ms: i64, filler: usize) -> Self {
        Self {
            ms,
            jpeg: jpeg_with(&noise(ms as u64, filler)),
            zone: (480, 1),
            ..Self::default()
        }
    }
}

pub fn frames(start: &str, count: i64, step: i64) -> Vec<Frame> {
    (0..count)
        .map(|number| Frame::at(ms(start) + number * step))
        .collect()
}

/// A record of a type that holds no picture.
pub fn unknown(len: usize) -> Vec<u8> {
    let whole = (len as u32 + 12).to_le_bytes();
    [b"AUD0", &whole[..], &noise(1, len), &whole].concat()
}

impl Layout {
    /// The width of `time_t` in bytes.
    pub fn time_len(&self) -> usize {
        self.time
    }

    /// Fields with their natural alignments, and garbage between them.
    fn lay_out(&self, fields: &[(&[u8], usize)], seed: i64) -> Vec<u8> {
        let (mut bytes, mut garbage) = (Vec::new(), fastrand::Rng::with_seed(seed as u64));
        let widest = fields.iter().map(|(_, align)| *align).max().unwrap();
        for (field, align) in fields.iter().chain([&(&[][..], widest)]) {
            bytes.resize_with(bytes.len().next_multiple_of(*align.min(&self.pack)), || {
                garbage.u8(..)
            });
            bytes.extend_from_slice(field);
        }
        bytes
    }

    fn stamp(&self, ms: i64) -> Vec<u8> {
        [
            &(ms / 1000).to_le_bytes()[..self.time],
            &((ms % 1000) as u16).to_le_bytes(),
        ]
        .concat()
    }

    pub fn entry(&self, ms: i64, offset: u64) -> Vec<u8> {
        self.lay_out(
            &[(&self.stamp(ms), self.time), (&offset.to_le_bytes(), 8)],
            ms,
        )
    }

    pub fn record(&self, frame: &Frame) -> Vec<u8> {
        let mut timeb = [
            &self.stamp(frame.ms)[..],
            &frame.zone.0.to_le_bytes(),
            &frame.zone.1.to_le_bytes(),
        ]
        .concat();
        if !self.name.ends_with("tight") {
            timeb.extend(noise(frame.ms as u64, 2));
        }
        let (motion, triggers) = (frame.motion.to_le_bytes(), frame.triggers.to_le_bytes());
        let mut fields = vec![
            (
                if frame.old {
                    &b"JPEG...."[..]
                } else {
                    b"JPG1...."
                },
                4,
            ),
            (&timeb, self.time),
            (&motion, 8),
            (&triggers, 2),
        ];
        if frame.old {
            fields.remove(2);
        }
        let mut record = self.lay_out(&fields, frame.ms);
        let len = ((record.len() + frame.jpeg.len() + 4) as u32).to_le_bytes();
        record[4..8].copy_from_slice(&len);
        [&record, &frame.jpeg, &len[..]].concat()
    }
}

/// A pair of files to append to.
pub struct Recording {
    pub data: PathBuf,
    pub index: PathBuf,
    pub layout: Layout,
}

impl Recording {
    pub fn new(stem: &Path, layout: Layout) -> Self {
        fs::create_dir_all(stem.parent().unwrap()).unwrap();
        Self {
            data: stem.with_extension("sdj"),
            index: stem.with_extension("stx"),
            layout,
        }
    }

    /// Returns the offset of each frame's record.
    pub fn append(
        &self,
        frames: impl IntoIterator<Item = impl std::borrow::Borrow<Frame>>,
    ) -> Vec<u64> {
        let (file, mut offsets, mut index) = (open(&self.data), Vec::new(), Vec::new());
        let mut end = file.metadata().unwrap().len();
        let mut data = BufWriter::with_capacity(1 << 20, file);
        for frame in frames {
            let record = self.layout.record(frame.borrow());
            data.write_all(&record).unwrap();
            index.extend_from_slice(&self.layout.entry(frame.borrow().ms, end));
            offsets.push(end);
            end += record.len() as u64;
        }
        data.flush().unwrap();
        open(&self.index).write_all(&index).unwrap();
        offsets
    }

    /// Appends bytes that the index knows nothing of.
    pub fn append_raw(&self, bytes: &[u8]) {
        open(&self.data).write_all(bytes).unwrap();
    }
}

fn open(path: &Path) -> File {
    File::options()
        .append(true)
        .create(true)
        .open(path)
        .unwrap()
}
