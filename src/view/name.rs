//! The names of frames, written and read back.

use std::path::Path;

use jiff::civil::DateTime;

use super::period::{Group, Period};

use super::zone::{Local, Zone, ZoneOffset};
use crate::format::Time;

/// An instant with the offset that it is shown at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    pub time: Time,
    pub zone_offset: ZoneOffset,
}

/// What a frame's name spells.
#[derive(Debug, PartialEq, Eq)]
pub struct ParsedName {
    pub time: Time,
    pub zone_offset: ZoneOffset,
    pub number: u32,
}

impl ParsedName {
    /// Other spellings may pass too, so a lookup compares the name with that of the frame it finds.
    pub fn of(name: &str) -> Option<Self> {
        let (clock, rest) = name.strip_suffix(".jpg")?.split_at_checked(23)?;
        let (zone_offset, number) = rest.split_once('_').unwrap_or((rest, "1"));
        let zone_offset = match zone_offset {
            "Z" => ZoneOffset(0),
            text => text.parse().ok()?,
        };
        let civil = DateTime::strptime("%Y-%m-%dT%H-%M-%S%.f", clock).ok()?;
        Some(Self {
            time: zone_offset.time(Local::of(civil)),
            zone_offset,
            number: number.parse().ok()?,
        })
    }
}

/// The path of a frame in a tree that may have been made under other options.
pub struct FramePath<'a> {
    pub path: &'a Path,
    pub camera: &'a Path,
    pub moment: Moment,
    number: u32,
    pub group: Group,
}

impl<'a> FramePath<'a> {
    pub fn parse(path: &'a Path) -> Option<Self> {
        let ParsedName {
            time,
            zone_offset,
            number,
        } = ParsedName::of(path.file_name()?.to_str()?)?;
        let is_day = |folder: &Path| {
            folder
                .file_name()
                .and_then(|name| Period::day_named(name.to_str()?))
                .is_some()
        };
        let mut folders = [Group::Day, Group::Hour, Group::Minute]
            .into_iter()
            .zip(path.ancestors().skip(1));
        let (group, in_camera) = folders
            .find(|(_, folder)| is_day(folder))
            .unwrap_or((Group::None, path));
        Some(Self {
            path,
            camera: in_camera.parent()?,
            moment: Moment { time, zone_offset },
            number,
            group,
        })
    }

    /// Whether the frame gets this name where `zone` has this offset.
    pub fn is_named_in(&self, zone: &Zone, zone_offset: ZoneOffset) -> bool {
        let mut name = String::new();
        Moment {
            zone_offset,
            ..self.moment
        }
        .write_name(self.number, zone, &mut name);
        self.path.ends_with(name)
    }
}

impl Moment {
    /// `time` as RFC 3339 in UTC.
    pub fn utc_text(time: Time) -> String {
        let zone_offset = ZoneOffset(0);
        Self { time, zone_offset }.rfc3339(&Zone::Utc)
    }

    pub fn local(self) -> Local {
        self.zone_offset.local(self.time)
    }

    /// `2020-06-11T14:03:27.125Z`.
    pub fn rfc3339(self, zone: &Zone) -> String {
        let mut text = String::new();
        self.in_whole_minutes().write(zone, ':', ":", &mut text);
        text
    }

    /// Moves to UTC if the offset has seconds, as Liberia's had until 1972. RFC 3339 and Exif allow none.
    pub fn in_whole_minutes(mut self) -> Self {
        if self.zone_offset.0 % 60 != 0 {
            self.zone_offset = ZoneOffset(0);
        }
        self
    }

    /// Appends `2020-06-11T14-03-27.125Z_002.jpg`, without the number if it is 1.
    pub fn write_name(self, number: u32, zone: &Zone, out: &mut String) {
        self.write(zone, '-', "", out);
        if number > 1 {
            out.push_str(&format!("_{number:03}"));
        }
        out.push_str(".jpg");
    }

    /// The digits are written by hand, because `sdjfs ls` spends most of its time here.
    fn write(self, zone: &Zone, clock_mark: char, offset_mark: &str, out: &mut String) {
        let at = self.local().civil();
        push_digits::<4>(out, at.year());
        for (mark, value) in [
            ('-', at.month()),
            ('-', at.day()),
            ('T', at.hour()),
            (clock_mark, at.minute()),
            (clock_mark, at.second()),
        ] {
            out.push(mark);
            push_digits::<2>(out, value.into());
        }
        out.push('.');
        push_digits::<3>(out, at.millisecond());
        self.write_offset(zone, offset_mark, out);
    }

    /// Appends `Z`, or the offset with `offset_mark` between its hours and minutes.
    pub fn write_offset(self, zone: &Zone, offset_mark: &str, out: &mut String) {
        if zone.is_utc(self.zone_offset) {
            out.push('Z');
        } else {
            out.push_str(&self.zone_offset.text(offset_mark));
        }
    }
}

fn push_digits<const COUNT: usize>(out: &mut String, mut value: i16) {
    let mut digits = ['0'; COUNT];
    for digit in digits.iter_mut().rev() {
        *digit = char::from(b'0' + (value % 10) as u8);
        value /= 10;
    }
    out.extend(digits);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2020-06-11T14:03:27.025Z.
    const TIME: Time = Time(1_591_884_207_025);

    fn moment(seconds_east: i32) -> Moment {
        Moment {
            time: TIME,
            zone_offset: ZoneOffset(seconds_east),
        }
    }

    #[test]
    fn names_read_back() {
        for (zone, seconds_east, number, expected) in [
            ("utc", 0, 1, "2020-06-11T14-03-27.025Z.jpg"),
            ("utc", 0, 2, "2020-06-11T14-03-27.025Z_002.jpg"),
            ("utc", 0, 1000, "2020-06-11T14-03-27.025Z_1000.jpg"),
            ("Europe/London", 0, 1, "2020-06-11T14-03-27.025+0000.jpg"),
            ("recorded", -25_200, 1, "2020-06-11T07-03-27.025-0700.jpg"),
            ("recorded", 45_900, 1, "2020-06-12T02-48-27.025+1245.jpg"),
            ("recorded", -2670, 1, "2020-06-11T13-18-57.025-004430.jpg"),
        ] {
            let mut name = String::new();
            moment(seconds_east).write_name(number, &zone.parse().unwrap(), &mut name);
            assert_eq!(name, expected);
            let parsed = ParsedName::of(&name).unwrap();
            assert_eq!((parsed.time, parsed.number), (TIME, number));
        }
    }

    #[test]
    fn other_names_spell_nothing() {
        for name in [
            ".jpg",
            "2020-06-11T14-03-27.025Z.png",
            "2020-06-11T14-03-27.025.jpg",
            "2020-06-31T14-03-27.025Z.jpg",
            "2020-06-11T14-03-27.025Z_.jpg",
            "2020-06-11T14-03-27.025+2400.jpg",
            "2020-06-11T14-03-27.02éZ.jpg",
        ] {
            assert_eq!(ParsedName::of(name), None, "{name}");
        }
    }

    #[test]
    fn rfc3339_falls_back_to_utc_for_an_offset_with_seconds() {
        let text = |seconds_east| moment(seconds_east).rfc3339(&Zone::Recorded);
        assert_eq!(text(19_800), "2020-06-11T19:33:27.025+05:30");
        assert_eq!(text(-2670), "2020-06-11T14:03:27.025Z");
    }
}
