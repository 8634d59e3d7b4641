//! The names of frames, written and read back.

use jiff::civil::DateTime;

use super::zone::{Local, Zone, ZoneOffset};
use crate::format::Time;

/// An instant with the offset that it is shown at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    pub time: Time,
    pub zone_offset: ZoneOffset,
}

impl Moment {
    pub fn local(self) -> Local {
        self.zone_offset.local(self.time)
    }

    /// `2020-06-11T14:03:27.125Z`.
    pub fn rfc3339(self, zone: &Zone) -> String {
        // RFC 3339 has no seconds in an offset, which Liberia had until 1972.
        let shown = if self.zone_offset.0 % 60 == 0 {
            self
        } else {
            Self {
                zone_offset: ZoneOffset(0),
                ..self
            }
        };
        let mut text = String::new();
        shown.write(zone, ':', ":", &mut text);
        text
    }

    /// Appends `2020-06-11T14-03-27.125Z_002.jpg`, without the number if it is 1.
    pub fn write_name(self, number: u32, zone: &Zone, out: &mut String) {
        self.write(zone, '-', "", out);
        if number > 1 {
            out.push_str(&format!("_{number:03}"));
        }
        out.push_str(".jpg");
    }

    /// The moment and number that a frame's name spells. Other spellings may pass too, so a lookup
    /// compares the name with that of the frame it finds.
    pub fn of_name(name: &str) -> Option<(Self, u32)> {
        let (stamp, rest) = name.strip_suffix(".jpg")?.split_at_checked(23)?;
        let (offset, number) = rest.split_once('_').unwrap_or((rest, "1"));
        let offset = if offset == "Z" {
            ZoneOffset(0)
        } else {
            offset.parse().ok()?
        };
        let civil = DateTime::strptime("%Y-%m-%dT%H-%M-%S%.f", stamp).ok()?;
        Some((
            Self {
                time: offset.time(Local::of(civil)),
                zone_offset: offset,
            },
            number.parse().ok()?,
        ))
    }

    /// By hand, because `ls` spends most of its time here.
    fn write(self, zone: &Zone, clock_mark: char, offset_mark: &str, out: &mut String) {
        let at = self.local().civil();
        let mut two = |value: i16, mark: Option<char>| {
            out.extend(
                [value / 10, value % 10]
                    .map(|digit| char::from(b'0' + digit as u8))
                    .into_iter()
                    .chain(mark),
            );
        };
        two(at.year() / 100, None);
        two(at.year() % 100, Some('-'));
        for (value, mark) in [
            (at.month(), '-'),
            (at.day(), 'T'),
            (at.hour(), clock_mark),
            (at.minute(), clock_mark),
            (at.second(), '.'),
        ] {
            two(value.into(), Some(mark));
        }
        two(
            at.millisecond() / 10,
            Some(char::from(b'0' + (at.millisecond() % 10) as u8)),
        );
        match zone.is_utc(self.zone_offset) {
            true => out.push('Z'),
            false => out.push_str(&self.zone_offset.text(offset_mark)),
        }
    }
}
