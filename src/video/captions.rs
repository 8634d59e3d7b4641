//! What the subtitle track says, and for how long.

use std::path::Path;

use super::Edition;
use crate::format::SECOND;
use crate::support::paths::printable;
use crate::support::text::runs_backwards;
use crate::view::{Local, Moment, ZoneOffset};

/// A longer name of a camera is cut.
const MAX_NAME: usize = 200;

/// Of `2020-06-11 14:03:27 UTC-00:44:30`.
const MAX_TIME: usize = 32;

/// `2020-06-11 14:03:27 UTC`, or with the offset behind that.
pub fn time_caption(moment: Moment) -> String {
    let mut text = moment
        .local()
        .civil()
        .strftime("%Y-%m-%d %H:%M:%S UTC")
        .to_string();
    if moment.zone_offset != ZoneOffset(0) {
        text += &moment.zone_offset.text(":");
    }
    text
}

pub struct Caption {
    pub text: String,
    /// In units of the time scale.
    pub duration: u32,
}

/// One caption for each run of frames within the same second.
pub struct Captions {
    /// The camera and a space, if it has a name.
    prefix: String,
    pub all: Vec<Caption>,
    last: Option<(Local, ZoneOffset)>,
}

impl Captions {
    pub fn new(camera: &Path, edition: Edition) -> Self {
        // Players would take these for the start of a style.
        let harmless = |letter: char| match letter {
            '{' => '｛',
            '<' => '＜',
            '\\' => '＼',
            other => other,
        };
        let mut prefix: String = printable(camera)
            .chars()
            .take(MAX_NAME)
            .map(harmless)
            .collect();
        // Players know the mark for left to right, which keeps a Hebrew name from reordering the time.
        if runs_backwards(&prefix) && edition == Edition::Current {
            prefix = format!("\u{200E}{prefix}\u{200E}");
        }
        if !prefix.is_empty() {
            prefix.push(' ');
        }
        Self {
            prefix,
            all: Vec::new(),
            last: None,
        }
    }

    /// The most bytes in one text.
    pub fn max_len(&self) -> u64 {
        (self.prefix.len() + MAX_TIME) as u64
    }

    /// Adds a frame that shows for `duration`.
    pub fn add(&mut self, moment: Moment, duration: u32) {
        let second = Some((moment.local().floor(SECOND), moment.zone_offset));
        if let Some(last) = self.all.last_mut()
            && self.last == second
            && last.duration + duration <= i32::MAX as u32
        {
            last.duration += duration;
            return;
        }
        let text = self.prefix.clone() + &time_caption(moment);
        self.all.push(Caption { text, duration });
        self.last = second;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Time;

    #[test]
    fn frames_of_one_second_share_a_caption() {
        let mut captions = Captions::new(Path::new("{\\an8}"), Edition::Current);
        for (millis, offset) in [(0, 0), (999, 0), (1000, 0), (1001, -2670)] {
            let time = Time(1_591_884_207_000 + millis);
            let zone_offset = ZoneOffset(offset);
            captions.add(Moment { time, zone_offset }, 10);
        }
        let all = captions.all.iter();
        let found: Vec<(&str, u32)> = all.map(|one| (one.text.as_str(), one.duration)).collect();
        let expected = [
            ("｛＼an8} 2020-06-11 14:03:27 UTC", 20),
            ("｛＼an8} 2020-06-11 14:03:28 UTC", 10),
            ("｛＼an8} 2020-06-11 13:18:58 UTC-00:44:30", 10),
        ];
        assert_eq!(found, expected);
        assert_eq!(found[2].0.len() as u64, captions.max_len());
    }

    #[test]
    fn a_name_that_runs_backwards_is_kept_apart_from_the_time() {
        let prefix = |edition| Captions::new(Path::new("שער"), edition).prefix;
        assert_eq!(prefix(Edition::Current), "\u{200E}שער\u{200E} ");
        assert_eq!(prefix(Edition::BareNames), "שער ");
    }
}
