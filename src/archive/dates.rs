//! Dates in the names of folders and files, which are left out of a camera's name.
//!
//! A folder is a date if it spells a year from 1970 to 2099, or a month, day or hour with its year or below it.
//! Any separator will do, and so do English names of months: `2020-06/11`, `11.06.2020`, `2020/Jun`, `2020061114`.
//! The mark of a copy may follow, as in `2020-06-11 (1)`.
//! What could as well be a name stays one: `May`, `200611`, `Room 2020`, and two digits below a day.

use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::date_words::{
    DatePart, Word, exists, find_date, find_time, is_date, is_day, is_separator, is_time, parts,
    stands_apart, words,
};
use crate::support::problem::digest;
use crate::support::system_files::without_copy_mark;

/// How much of a date the folders so far have spelled, as in `2020/06/11`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Spelled {
    #[default]
    Nothing,
    Year(u64),
    Month(u64, u64),
    Day,
}

impl Spelled {
    /// What is spelled once `name` is entered, or `None` if `name` is no part of a date.
    pub fn enter(self, name: &OsStr) -> Option<Self> {
        let name = without_copy_mark(name).as_bytes();
        let words = words(name);
        if words.first()?.bytes.start > 0 || words.last()?.bytes.end < name.len() {
            return None;
        }
        let parts = parts(&words)?;
        if is_day(&parts) {
            return Some(Self::Day);
        }
        let month_of = |year: u64, month: DatePart| {
            let month = month.month()?;
            Some(Self::Month(year, month))
        };
        match (self, parts.as_slice()) {
            (_, &[only]) if only.year().is_some() => Some(Self::Year(only.year()?)),
            (_, &[year, month]) if year.year().is_some() => month_of(year.year()?, month),
            (_, &[month, year]) if year.year().is_some() => month_of(year.year()?, month),
            (Self::Year(year), &[DatePart::Long { value, digits: 4 }]) => {
                exists(year, value / 100, value % 100).then_some(Self::Day)
            }
            (Self::Year(year), &[month]) => month_of(year, month),
            (Self::Year(year), &[DatePart::Small(number), DatePart::Month(month)])
                if number == month =>
            {
                Some(Self::Month(year, month))
            }
            (Self::Year(year) | Self::Month(year, _), &[a, b]) => {
                (is_date(year, a, b) || is_date(year, b, a)).then_some(Self::Day)
            }
            (Self::Month(year, month), &[DatePart::Small(day)]) => {
                exists(year, month, day).then_some(Self::Day)
            }
            _ => None,
        }
    }
}

/// `path` without the folders that spell a date.
pub fn without_date_folders(path: &Path) -> PathBuf {
    let mut spelled = Spelled::Nothing;
    let is_name = |name: &&OsStr| {
        let date = spelled.enter(name);
        spelled = date.unwrap_or_default();
        date.is_none()
    };
    path.iter().filter(is_name).collect()
}

/// A file's stem less its date and time. In a day's folder, a time alone is taken out too.
pub fn without_date(stem: &[u8], is_in_day: bool) -> Vec<u8> {
    let mut name = stem.to_vec();
    let mut found = false;
    while let Some(date) = find_date(&name) {
        name = cut(&name, date);
        found = true;
    }
    if !found
        && is_in_day
        && let Some(time) = find_time(&name)
    {
        name = cut(&name, time);
    }
    // As a folder's name, these would mean another folder.
    if name.iter().all(|byte| *byte == b'.') {
        name.clear();
    }
    name
}

/// How much of a file's name is taken for its time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reading {
    /// All that can be a time: `2020061114-01` is one minute past two.
    #[default]
    Whole,
    /// Nothing after the hour: `2020061114-01` is two o'clock, and the rest is `01`.
    UpToHour,
}

/// The path of a recording, parted into the hour that it spells and the rest of its stem.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct DatedName {
    /// A hash that is equal for the files of one folder that spell the same date and hour.
    pub hour: u64,
    pub rest: Vec<u8>,
}

impl DatedName {
    /// `None` if `file` spells no hour, and no date in its own name.
    pub fn of(file: &Path, reading: Reading) -> Option<Self> {
        Self::of_all([file].into_iter(), reading).pop()?
    }

    /// The same for many files, of which those of one folder follow each other.
    pub fn of_all<'a>(
        files: impl Iterator<Item = &'a Path>,
        reading: Reading,
    ) -> Vec<Option<Self>> {
        let mut last: Option<(&Path, bool, bool)> = None;
        let part = |file: &'a Path| {
            let folder = file.parent()?;
            let known = last.filter(|(known, ..)| known.as_os_str() == folder.as_os_str());
            let (_, is_in_day, is_hour) = *last.insert(known.unwrap_or_else(|| {
                let name = folder.file_name().unwrap_or_default().as_bytes();
                let is_hour = find_date(name).is_some_and(|date| hour_in(name, date).1);
                (folder, is_in_day(folder), is_hour)
            }));
            let stem = file.file_stem()?.as_bytes();
            let (hour, rest) = match (find_date(stem), reading) {
                (Some(date), Reading::Whole) => (hour_in(stem, date).0, without_date(stem, false)),
                (Some(date), Reading::UpToHour) => {
                    let (hour, _, end) = hour_in(stem, date.clone());
                    (hour, without_date(&cut(stem, date.start..end), false))
                }
                _ if is_hour => (0, without_date(stem, false)),
                _ if is_in_day => {
                    let words = words(stem);
                    let first = words.first().filter(|word| {
                        reading == Reading::UpToHour
                            && is_time(&[word.part])
                            && stands_apart(stem, &words[..1])
                    });
                    let time = first
                        .map(|word| word.bytes.clone())
                        .or_else(|| find_time(stem))?;
                    (
                        digest(
                            stem[time.clone()]
                                .iter()
                                .take_while(|byte| byte.is_ascii_digit())
                                .take(2)
                                .collect::<Vec<_>>(),
                        ),
                        cut(stem, time),
                    )
                }
                _ => return None,
            };
            let is_kept = |byte: &u8| !is_separator(*byte);
            let ends = rest
                .iter()
                .position(is_kept)
                .zip(rest.iter().rposition(is_kept));
            let mut rest = ends.map_or(Vec::new(), |(first, last)| rest[first..=last].to_vec());
            // The closing bracket of `Cam (1)` has gone with the separators.
            if rest.iter().rfind(|byte| b"()".contains(byte)) == Some(&b'(') {
                rest.push(b')');
            }
            Some(Self {
                hour: digest((folder.as_os_str(), hour)),
                rest,
            })
        };
        files.map(part).collect()
    }
}

fn is_in_day(folder: &Path) -> bool {
    let mut spelled = Spelled::Nothing;
    folder.iter().any(|name| {
        spelled = spelled.enter(name).unwrap_or_default();
        spelled == Spelled::Day
    })
}

/// For a `date` that [`find_date`] has found in `name`: a hash of its day and hour, whether it has an hour, and where
/// the last word of those ends.
fn hour_in(name: &[u8], date: Range<usize>) -> (u64, bool, usize) {
    let (text, words) = (&name[date.clone()], words(&name[date.clone()]));
    let is_whole_day = |len: &usize| parts(&words[..*len]).is_some_and(|parts| is_day(&parts));
    let Some(len) = (1..=words.len()).find(is_whole_day) else {
        let seconds = text
            .iter()
            .take(10)
            .fold(0, |sum, digit| 10 * sum + u64::from(digit & 0xF));
        return (seconds / 3600, true, date.end);
    };
    let is_number = |word: &&Word| matches!(word.part, DatePart::Small(_) | DatePart::Long { .. });
    let (hour_end, word_end) = match (words[0].part, words[len..].iter().find(is_number)) {
        (DatePart::Long { digits: 10.., .. }, _) => (10, words[0].bytes.end),
        (_, Some(hour)) => (hour.bytes.end.min(hour.bytes.start + 2), hour.bytes.end),
        (_, None) => return (digest(text), false, date.end),
    };
    (digest(&text[..hour_end]), true, date.start + word_end)
}

/// Takes out `bytes` and the separators around them. One stays between what is left on both sides.
fn cut(name: &[u8], bytes: Range<usize>) -> Vec<u8> {
    let is_kept = |byte: &u8| !is_separator(*byte);
    let start = name[..bytes.start].iter().rposition(is_kept);
    let end = name[bytes.end..].iter().position(is_kept);
    match (start, end) {
        (Some(start), Some(end)) => {
            let joint = (start + 2).min(bytes.start);
            [&name[..joint], &name[bytes.end + end..]].concat()
        }
        (Some(start), None) => name[..=start].to_vec(),
        (None, Some(end)) => name[bytes.end + end..].to_vec(),
        (None, None) => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn camera(path: &str) -> String {
        let mut spelled = Spelled::Nothing;
        let kept = path.split('/').filter(|name| {
            let next = spelled.enter(OsStr::new(name));
            spelled = next.unwrap_or_default();
            next.is_none()
        });
        kept.collect::<Vec<_>>().join("/")
    }

    #[test]
    fn dates_are_left_out_wherever_they_stand() {
        let dates = "2020/06/11|2020/06|2020|2020-06|2020-06-11|2020_06_11|20200611|06-11-2020|\
                     2020/6/11|2020-06/11|11.06.2020|June 2020|2020/Jun|2020061114|2020-06-11 14|\
                     2020/June/11|11Jun2020|June 11th, 2020|2020/06-11|2020/0611|2020/06 June/11|\
                     20200611T140000Z|2020-06-11T14|2020-6|06.2020|11062020|2020年6月11日|2020/Sept";
        for date in dates.split('|') {
            assert_eq!(camera(&format!("site/{date}/gate/{date}")), "site/gate");
        }
    }

    #[test]
    fn what_could_be_a_name_stays_one() {
        let names = "01|1969|2100|20201301|2020-02-30|13-13-2020|２０２０|May|May 11|200611|202006|\
                     Room 2020|2020 H|2020 Main St|Marc 2020|2020-06-11 gate|2020-06-11 25|_2020|1591884000";
        for name in names.split('|') {
            assert_eq!(camera(name), name);
        }
        assert_eq!(camera("2020/13"), "13");
        assert_eq!(camera("2020/gate/06"), "gate/06");
        assert_eq!(camera("2020/06/11/01"), "01");
        assert_eq!(camera("2020-06-11/May"), "May");
    }

    #[test]
    fn a_stem_loses_its_date_and_time() {
        for (stem, is_in_day, name) in [
            ("Front Door_20200611_14", false, "Front Door"),
            ("2020-06-11-14-00-00 cam2", false, "cam2"),
            ("03_2020061114", false, "03"),
            ("cam_1_2_2020-06-11", false, "cam_1_2"),
            ("cam2_11.06.2020_1400", false, "cam2"),
            ("gate_20200611T140000Z_east", false, "gate_east"),
            ("gate20200611140000", false, "gate"),
            ("gate 20200611_14-20200611_15", false, "gate"),
            ("20200611_14_2nd floor", false, "2nd floor"),
            ("gate_1591884000", false, "gate"),
            ("2020061114", false, ""),
            ("gate_14", false, "gate_14"),
            ("gate_14", true, "gate"),
            ("cam_01_14", true, "cam_01"),
            ("14-00-00 cam2", true, "cam2"),
            ("14", true, ""),
            ("..", false, ""),
        ] {
            let found = without_date(stem.as_bytes(), is_in_day);
            assert_eq!(String::from_utf8(found).unwrap(), name, "{stem}");
        }
    }
}
