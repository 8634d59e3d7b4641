//! Splits a name into words, and tells which runs of them spell a date or a time of day.

use std::ops::{Range, RangeInclusive};

use jiff::civil::Date;

use crate::support::text::month_named;

const YEARS: RangeInclusive<u64> = 1970..=2099;

/// Seconds since 1970 that have ten digits and lie in those years.
const EPOCH_SECONDS: Range<u64> = 1_000_000_000..4_102_444_800;

/// Words that may follow a number of a date, and say nothing more.
const FILLERS: [&str; 9] = ["t", "h", "z", "utc", "am", "pm", "年", "月", "日"];

/// The same, beside the name of a month.
const ORDINALS: [&str; 4] = ["st", "nd", "rd", "th"];

/// The most words in a date with its time.
const MAX_WORDS: usize = 12;

/// A run of digits, or of letters.
#[derive(Clone, Debug)]
pub struct Word {
    pub bytes: Range<usize>,
    pub part: DatePart,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DatePart {
    /// A number of one or two digits.
    Small(u64),
    Long {
        value: u64,
        digits: usize,
    },
    Month(u64),
    Filler,
    Ordinal,
    Other,
}

/// The longest run of words that spells a day. One that starts with its year goes before any other,
/// so that `cam_1_2_2020-06-11` keeps its numbers.
pub fn find_date(name: &[u8]) -> Option<Range<usize>> {
    let words = words(name);
    let mut best = None;
    for start in 0..words.len() {
        for end in start + 1..=words.len().min(start + MAX_WORDS) {
            let run = &words[start..end];
            let bytes = run[0].bytes.start..run[run.len() - 1].bytes.end;
            if let Some(parts) = parts(run)
                && (is_day(&parts) || is_epoch(&parts))
                && stands_apart(name, run)
            {
                let is_year_first = matches!(parts[0], DatePart::Long { .. });
                best = best.max(Some((is_year_first, bytes.len(), bytes.start)));
            }
        }
    }
    let (_, len, start) = best?;
    Some(start..start + len)
}

/// A time of day at the end of `name`, or else at its start. Two numbers are a time only on the
/// hour: in `cam_01_14` the first is more likely the camera's.
pub fn find_time(name: &[u8]) -> Option<Range<usize>> {
    let words = words(name);
    let lengths = || (1..=words.len().min(3)).rev();
    let ends = lengths().map(|len| &words[words.len() - len..]);
    let starts = lengths().map(|len| &words[..len]);
    for run in ends.chain(starts) {
        if let Some(parts) = parts(run)
            && is_time(&parts)
            && !matches!(parts[..], [_, DatePart::Small(1..)])
            && stands_apart(name, run)
        {
            return Some(run[0].bytes.start..run[run.len() - 1].bytes.end);
        }
    }
    None
}

/// A short number that touches another word, as in `cam2`, belongs to that word.
pub fn stands_apart(name: &[u8], run: &[Word]) -> bool {
    let is_free = |word: &Word, neighbour: Option<&u8>| match (word.part, neighbour) {
        (DatePart::Long { digits: 4.., .. }, _) | (_, None) => true,
        (_, Some(byte)) => is_separator(*byte),
    };
    let (first, last) = (&run[0], &run[run.len() - 1]);
    is_free(first, name[..first.bytes.start].last()) && is_free(last, name.get(last.bytes.end))
}

pub fn is_separator(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric()
}

pub fn words(name: &[u8]) -> Vec<Word> {
    let class = |byte: &u8| (is_separator(*byte), byte.is_ascii_digit());
    let mut words = Vec::new();
    let mut start = 0;
    for run in name.chunk_by(|a, b| class(a) == class(b)) {
        if !is_separator(run[0]) {
            words.push(Word {
                bytes: start..start + run.len(),
                part: DatePart::of(run),
            });
        }
        start += run.len();
    }
    words
}

/// The numbers and months among `words`. `None` if any other word is there, or a filler that does not
/// follow a number closely: `2020 H` may be a name.
pub fn parts(words: &[Word]) -> Option<Vec<DatePart>> {
    let mut parts = Vec::new();
    for (at, word) in words.iter().enumerate() {
        let touches = at > 0 && words[at - 1].bytes.end == word.bytes.start;
        match word.part {
            DatePart::Other => return None,
            DatePart::Filler if !touches && parts.len() < 3 => return None,
            DatePart::Ordinal
                if !touches
                    || !words
                        .iter()
                        .any(|word| matches!(word.part, DatePart::Month(_))) =>
            {
                return None;
            }
            DatePart::Filler | DatePart::Ordinal => {}
            part => parts.push(part),
        }
    }
    Some(parts)
}

impl DatePart {
    fn of(word: &[u8]) -> Self {
        let text = String::from_utf8_lossy(word).to_ascii_lowercase();
        match text.parse() {
            Ok(value) if word.len() <= 2 => Self::Small(value),
            Ok(value) => Self::Long {
                value,
                digits: word.len(),
            },
            Err(_) if FILLERS.contains(&text.as_str()) => Self::Filler,
            Err(_) if ORDINALS.contains(&text.as_str()) => Self::Ordinal,
            Err(_) => match month_named(&text) {
                Some(month) => Self::Month(month.into()),
                None => Self::Other,
            },
        }
    }

    pub fn year(self) -> Option<u64> {
        match self {
            Self::Long { value, digits: 4 } if YEARS.contains(&value) => Some(value),
            _ => None,
        }
    }

    pub fn month(self) -> Option<u64> {
        match self {
            Self::Small(month @ 1..=12) | Self::Month(month) => Some(month),
            _ => None,
        }
    }
}

/// Whether `parts` are a whole date, and perhaps a time.
pub fn is_day(parts: &[DatePart]) -> bool {
    match *parts {
        [DatePart::Long { value, digits }, ref time @ ..]
            if matches!(digits, 8 | 10 | 12 | 14 | 17) =>
        {
            let scale = 10_u64.pow(digits as u32 - 8);
            let mut time = time.to_vec();
            match digits - 8 {
                0 => {}
                2 => time.insert(0, DatePart::Small(value % scale)),
                digits => {
                    let value = value % scale;
                    time.insert(0, DatePart::Long { value, digits });
                }
            }
            is_packed_date(value / scale) && (time.is_empty() || is_time(&time))
        }
        [a, b, c, ref time @ ..] if time.is_empty() || is_time(time) => {
            match (a.year(), c.year()) {
                (Some(year), _) => is_date(year, b, c),
                (_, Some(year)) => is_date(year, a, b) || is_date(year, b, a),
                _ => false,
            }
        }
        _ => false,
    }
}

/// Eight digits, with the year first or last.
fn is_packed_date(value: u64) -> bool {
    let (front, back) = (value / 10_000, value % 10_000);
    exists(front, back / 100, back % 100)
        || exists(back, front / 100, front % 100)
        || exists(back, front % 100, front / 100)
}

pub fn is_time(parts: &[DatePart]) -> bool {
    use DatePart::{Long, Small};
    let is_clock =
        |packed: u64| packed / 10_000 <= 24 && packed / 100 % 100 < 60 && packed % 100 < 60;
    match *parts {
        [Small(..=24)]
        | [Small(..=24), Small(..60)]
        | [Small(..=24), Small(..60), Small(..60)]
        | [
            Small(..=24),
            Small(..60),
            Small(..60),
            Long { digits: 3, .. },
        ] => true,
        [Long { value, digits: 4 }] => is_clock(100 * value),
        [Long { value, digits: 6 }] | [Long { value, digits: 6 }, Long { digits: 3, .. }] => {
            is_clock(value)
        }
        [Long { value, digits: 9 }] => is_clock(value / 1000),
        _ => false,
    }
}

/// Seconds or milliseconds since 1970.
fn is_epoch(parts: &[DatePart]) -> bool {
    match *parts {
        [DatePart::Long { value, digits: 10 }] => EPOCH_SECONDS.contains(&value),
        [DatePart::Long { value, digits: 13 }] => EPOCH_SECONDS.contains(&(value / 1000)),
        _ => false,
    }
}

pub fn is_date(year: u64, month: DatePart, day: DatePart) -> bool {
    matches!((month.month(), day), (Some(month), DatePart::Small(day)) if exists(year, month, day))
}

/// `month` and `day` have at most two digits.
pub fn exists(year: u64, month: u64, day: u64) -> bool {
    YEARS.contains(&year) && Date::new(year as i16, month as i8, day as i8).is_ok()
}
