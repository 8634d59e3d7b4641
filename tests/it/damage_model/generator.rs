//! Random recordings, with the accidents that happen while they are written.

use std::ops::Range;

use fastrand::Rng;

use crate::support::{Frame, HOUR, LAYOUTS, Layout, ms, noise, unknown};

pub const SECTOR: usize = 4096;
/// Where the time stands in a header, behind type and length.
pub const TIME_AT: usize = 8;
pub const TRAILER_LEN: usize = 4;
const FRAMES_IN_A_PAGE: usize = 4096;

/// How a camera records.
#[derive(Clone, Debug)]
pub struct Habits {
    pub layout: Layout,
    /// Milliseconds from frame to frame.
    pub pace: i64,
    /// An interval differs from the pace by at most this much, either way.
    pub jitter: i64,
    pub picture_len: Range<usize>,
    pub old_headers_in_100: u8,
}

/// A frame as it was written.
#[derive(Clone, Debug)]
pub struct Shot {
    pub ms: i64,
    pub record: Range<usize>,
    pub jpeg: Vec<u8>,
    /// It came with another file's sectors.
    pub stale: bool,
    /// The file was cut before its first byte, so another record may have its place.
    pub cut_off: bool,
}

/// An index entry as it was written.
#[derive(Clone, Copy, Debug)]
pub struct WrittenEntry {
    pub at: usize,
    pub shot: usize,
    pub fpos: u64,
}

/// The two files of a recording, and what was written into them.
pub struct Pair {
    pub habits: Habits,
    pub data: Vec<u8>,
    pub index: Vec<u8>,
    pub has_index: bool,
    pub shots: Vec<Shot>,
    pub entries: Vec<WrittenEntry>,
    /// All that happened to it, for a failure's message.
    pub story: Vec<String>,
}

impl Shot {
    pub fn picture(&self) -> Range<usize> {
        let end = self.record.end - TRAILER_LEN;
        end - self.jpeg.len()..end
    }
}

impl Habits {
    pub fn interval(&self, random: &mut Rng) -> i64 {
        self.pace + random.i64(-self.jitter..=self.jitter)
    }

    fn frame(&self, ms: i64, random: &mut Rng) -> Frame {
        let mut jpeg = noise(random.u64(..), random.usize(self.picture_len.clone()));
        let len = jpeg.len();
        jpeg[..2].copy_from_slice(b"\xFF\xD8");
        // Its noise stands in comments, so that it passes for a sound picture.
        let segments = len.div_ceil(60_000);
        for comment in jpeg[2..len - 2].chunks_mut((len - 4).div_ceil(segments)) {
            let [high, low] = (comment.len() as u16 - 2).to_be_bytes();
            comment[..4].copy_from_slice(&[0xFF, 0xFE, high, low]);
        }
        jpeg[len - 2..].copy_from_slice(b"\xFF\xD9");
        Frame {
            ms,
            jpeg,
            motion: if random.bool() { random.u128(..) } else { 0 },
            triggers: random.u16(..16),
            zone: (480, 1),
            old: random.u8(..100) < self.old_headers_in_100,
        }
    }
}

/// Constant, nearly constant as real pictures are, or wildly varying.
pub fn picture_lens(typical: usize, random: &mut Rng) -> Range<usize> {
    match random.u8(..4) {
        0 => typical..typical + 1,
        1 | 2 => typical - typical / 25..typical + typical / 25,
        _ => 24..2 * typical,
    }
}

impl Pair {
    pub fn new(habits: Habits) -> Self {
        Self {
            habits,
            data: Vec::new(),
            index: Vec::new(),
            has_index: true,
            shots: Vec::new(),
            entries: Vec::new(),
            story: Vec::new(),
        }
    }

    pub fn entry_len(&self) -> usize {
        self.habits.layout.entry(0, 0).len()
    }

    /// The length of seconds and milliseconds together.
    pub fn stamp_len(&self) -> usize {
        self.habits.layout.time_len() + 2
    }

    pub fn shoot(&mut self, ms: i64, random: &mut Rng) {
        let frame = self.habits.frame(ms, random);
        let start = self.data.len();
        self.entries.push(WrittenEntry {
            at: self.index.len(),
            shot: self.shots.len(),
            fpos: start as u64,
        });
        self.data.extend(self.habits.layout.record(&frame));
        self.index
            .extend(self.habits.layout.entry(ms, start as u64));
        self.shots.push(Shot {
            ms,
            record: start..self.data.len(),
            jpeg: frame.jpeg,
            stale: false,
            cut_off: false,
        });
    }

    pub fn cut_data(&mut self, len: usize) {
        self.data.truncate(len);
        for shot in &mut self.shots {
            shot.cut_off |= shot.record.start >= len;
        }
    }

    pub fn cut_index(&mut self, len: usize) {
        let entry_len = self.entry_len();
        self.index.truncate(len);
        self.entries.retain(|entry| entry.at + entry_len <= len);
    }

    /// The power fails in the middle of a record, before its entry is written.
    fn tear_a_record(&mut self, ms: i64, random: &mut Rng) {
        let (start, index_len) = (self.data.len(), self.index.len());
        self.shoot(ms, random);
        let end = random.usize(start + 1..self.data.len());
        self.cut_data(end);
        self.cut_index(index_len);
        self.story.push(format!("torn record at {start}..{end}"));
    }

    /// The power fails before the last entries reach the disk.
    fn leave_index_behind(&mut self, random: &mut Rng) {
        let lost = some_of(self.entries.len(), random);
        let mut len = self.index.len() - lost * self.entry_len();
        match random.u8(..6) {
            0 => len -= len % SECTOR,
            1 if lost > 0 => len += random.usize(..self.entry_len()),
            _ => {}
        }
        let story = format!("index behind: {} bytes cut to {len}", self.index.len());
        self.story.push(story);
        self.cut_index(len);
    }

    /// The power fails before the last records reach the disk.
    fn leave_index_ahead(&mut self, random: &mut Rng) {
        let lost = some_of(self.shots.len(), random);
        let first_lost = &self.shots[self.shots.len() - lost].record;
        let len = match random.u8(..3) {
            0 => first_lost.start,
            1 => first_lost.start - first_lost.start % SECTOR,
            _ => random.usize(first_lost.clone()),
        };
        let story = format!(
            "index ahead: {} bytes of data cut to {len}",
            self.data.len()
        );
        self.story.push(story);
        self.cut_data(len);
    }

    /// Appends another recording's data, and perhaps its index, as `cat` would.
    fn join(&mut self, second: Pair, with_index: bool) {
        let shift = self.data.len();
        self.story.push(format!(
            "joined at {shift}, {} its index, a recording with {:?}",
            if with_index { "with" } else { "without" },
            second.story
        ));
        if with_index {
            for entry in second.entries {
                self.entries.push(WrittenEntry {
                    at: entry.at + self.index.len(),
                    shot: entry.shot + self.shots.len(),
                    fpos: entry.fpos,
                });
            }
            self.index.extend(second.index);
        }
        for mut shot in second.shots {
            shot.record = shot.record.start + shift..shot.record.end + shift;
            self.shots.push(shot);
        }
        self.data.extend(second.data);
    }
}

/// At least one of `count`, unless that is 0, and mostly a few.
fn some_of(count: usize, random: &mut Rng) -> usize {
    let most = [1, 3, 10, 300][random.usize(..4)];
    random.usize(1..=most).min(count)
}

/// A number below `count` that is often the first or the last.
pub fn favouring_ends(count: usize, random: &mut Rng) -> usize {
    match random.u8(..8) {
        0 => 0,
        1 | 2 => count - 1,
        _ => random.usize(..count),
    }
}

#[derive(Clone, Copy)]
enum Event {
    Pause,
    ClockStep,
    UnknownRecord,
    TornRecord,
    IndexBehind,
    IndexAhead,
}

/// Records `count` frames. Each event happens behind one of them, and then the recorder goes on.
fn record(habits: &Habits, start: i64, count: usize, mishaps: bool, random: &mut Rng) -> Pair {
    let mut kinds = vec![Event::Pause, Event::ClockStep, Event::UnknownRecord];
    if mishaps {
        kinds.extend([Event::TornRecord, Event::IndexBehind, Event::IndexAhead]);
    }
    let mut events: Vec<(usize, Event)> = Vec::new();
    for kind in kinds {
        while random.u8(..5) == 0 {
            events.push((favouring_ends(count, random), kind));
        }
    }

    let mut pair = Pair::new(habits.clone());
    let first = jiff::Timestamp::from_millisecond(start).unwrap();
    pair.story.push(format!("{count} frames from {first}"));
    let mut now = start;
    for number in 0..count {
        pair.shoot(now, random);
        now += habits.interval(random);
        for &(behind, event) in &events {
            if behind == number {
                now += happen(event, &mut pair, now, random);
            }
        }
    }
    pair
}

/// Returns by how much the event moves the clock.
fn happen(event: Event, pair: &mut Pair, now: i64, random: &mut Rng) -> i64 {
    let at = pair.data.len();
    let longest = [3_000, 30_000, 600_000][random.usize(..3)];
    let pause = random.i64(500..longest);
    match event {
        Event::Pause => pair.story.push(format!("pause of {pause} ms at {at}")),
        Event::ClockStep => {
            let step = [-pause, -pause, -HOUR - pause, 3 * HOUR + pause][random.usize(..4)];
            pair.story.push(format!("clock step of {step} ms at {at}"));
            return step;
        }
        Event::UnknownRecord => {
            pair.data.extend(unknown(random.usize(..300)));
            let end = pair.data.len();
            pair.story.push(format!("unknown record at {at}..{end}"));
            return 0;
        }
        Event::TornRecord => pair.tear_a_record(now, random),
        Event::IndexBehind => pair.leave_index_behind(random),
        Event::IndexAhead => pair.leave_index_ahead(random),
    }
    pause
}

/// A recording. With `mishaps` it may have had power cuts, or be two that were joined.
pub fn recording(mishaps: bool, random: &mut Rng) -> Pair {
    let (count, typical_len) = match random.u8(..100) {
        0 => (FRAMES_IN_A_PAGE + random.usize(1..300), 40),
        1..=8 => (random.usize(1..8), random.usize(100..6000)),
        9..=30 => (random.usize(8..50), random.usize(SECTOR..3 * SECTOR)),
        _ => (random.usize(8..120), random.usize(100..1500)),
    };
    let pace = [33, 100, 200, 500, 1000, 1000, 1237, 10_000][random.usize(..8)];
    let habits = Habits {
        layout: LAYOUTS[random.usize(..LAYOUTS.len())],
        pace,
        jitter: [0, 0, pace / 30, pace / 5][random.usize(..4)],
        picture_len: picture_lens(typical_len, random),
        old_headers_in_100: [0, 0, 10, 100][random.usize(..4)],
    };
    let start = if random.bool() {
        ms("2020-06-11T15:00") - random.i64(0..count as i64 * pace)
    } else {
        ms("2020-06-11T14:00") + random.i64(0..HOUR / 2)
    };
    let mut pair = record(&habits, start, count, mishaps, random);

    if mishaps && random.u8(..8) == 0 {
        let end = pair.shots[pair.shots.len() - 1].ms;
        let second_start = match random.u8(..4) {
            0 | 1 => end + pace,
            2 => end + random.i64(pace..3 * HOUR),
            _ => start - random.i64(HOUR / 2..30 * HOUR),
        };
        let second_count = random.usize(1..=(2 * count).min(100));
        let second = record(&habits, second_start, second_count, false, random);
        pair.join(second, random.bool());
    }
    pair
}
