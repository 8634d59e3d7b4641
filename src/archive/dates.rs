//! Folder names that spell a date, which are left out of a camera's name.

use std::ffi::OsStr;

use jiff::civil::Date;

/// How much of a date the folders so far have spelled, as in `2020/06/11`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Spelled {
    #[default]
    Nothing,
    Year(i16),
    Month(i16, i8),
}

impl Spelled {
    /// What is spelled once `name` is entered, or `None` if `name` is no part of a date.
    pub fn enter(self, name: &OsStr) -> Option<Self> {
        let name = name.to_str()?;
        let shape: String = name
            .chars()
            .map(|c| if c.is_ascii_digit() { '0' } else { c })
            .collect();
        let year = |at: usize| match name[at..at + 4].parse() {
            Ok(year @ 1970..=2099) => Some(year),
            _ => None,
        };
        let two = |at: usize| name[at..at + 2].parse::<i8>().ok();
        let whole =
            |year: i16, month: i8, day: i8| Date::new(year, month, day).ok().map(|_| Self::Nothing);
        match (shape.as_str(), self) {
            ("00", Self::Year(year)) => {
                let month = two(0)?;
                whole(year, month, 1)?;
                Some(Self::Month(year, month))
            }
            ("00", Self::Month(year, month)) => whole(year, month, two(0)?),
            ("0000", _) => year(0).map(Self::Year),
            ("0000-00", _) => whole(year(0)?, two(5)?, 1),
            ("0000-00-00" | "0000_00_00", _) => whole(year(0)?, two(5)?, two(8)?),
            ("00000000", _) => whole(year(0)?, two(4)?, two(6)?),
            ("00-00-0000", _) => {
                whole(year(6)?, two(0)?, two(3)?).or(whole(year(6)?, two(3)?, two(0)?))
            }
            _ => None,
        }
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
        for date in [
            "2020/06/11",
            "2020/06",
            "2020",
            "2020-06",
            "2020-06-11",
            "2020_06_11",
            "20200611",
            "06-11-2020",
        ] {
            assert_eq!(camera(&format!("site/{date}/gate/{date}")), "site/gate");
        }
    }

    #[test]
    fn other_numbers_are_cameras() {
        for name in [
            "01",
            "1969",
            "2100",
            "20201301",
            "2020-02-30",
            "13-13-2020",
            "2020-6",
            "２０２０",
        ] {
            assert_eq!(camera(name), name);
        }
        assert_eq!(camera("2020/13"), "13");
        assert_eq!(camera("2020/gate/06"), "gate/06");
        assert_eq!(camera("2020/06/11/01"), "01");
    }
}
