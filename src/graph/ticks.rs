//! The labels of the time axis, at round times of a wall clock.

use jiff::ToSpan;

use super::axis::{Axis, Part};
use crate::format::{DAY, HOUR, MINUTE, SECOND, Time};
use crate::view::{Local, ZoneOffset};

/// Columns that a label needs.
const LABEL_COLUMNS: i64 = 44;

const STEPS: [i64; 18] = [
    SECOND,
    5 * SECOND,
    15 * SECOND,
    30 * SECOND,
    MINUTE,
    5 * MINUTE,
    10 * MINUTE,
    15 * MINUTE,
    30 * MINUTE,
    HOUR,
    3 * HOUR,
    6 * HOUR,
    12 * HOUR,
    DAY,
    2 * DAY,
    4 * DAY,
    7 * DAY,
    14 * DAY,
];

pub struct Tick {
    pub column: f64,
    pub label: String,
    /// The day or year, which is drawn below the label where it changes.
    pub context: String,
}

/// The distance from one label to the next.
#[derive(Clone, Copy)]
enum Step {
    Millis(i64),
    Months(i64),
}

/// The labels of `axis`, on the wall clock that `zone_offset` gives.
pub fn along(axis: &Axis, zone_offset: &dyn Fn(Time) -> ZoneOffset) -> Vec<Tick> {
    let mut ticks: Vec<Tick> = Vec::new();
    for part in &axis.parts {
        let millis = part.times.end - part.times.start;
        let step = Step::at_least(millis * LABEL_COLUMNS / part.columns.len() as i64);
        for time in round_times(part, step, zone_offset) {
            let column = part.position(time);
            if let Some(last) = ticks.last()
                && column - last.column <= LABEL_COLUMNS as f64 * 0.7
            {
                continue;
            }
            let civil = zone_offset(time).local(time).civil();
            ticks.push(Tick {
                column,
                label: civil.strftime(step.label_format()).to_string(),
                context: civil.strftime(step.context_format()).to_string(),
            });
        }
    }
    ticks
}

/// The round times within `part`, or its start if there is none.
fn round_times(part: &Part, step: Step, zone_offset: &dyn Fn(Time) -> ZoneOffset) -> Vec<Time> {
    let start = part.times.start;
    let mut times = Vec::new();
    for local in step.series(zone_offset(start).local(start)) {
        // The offset depends on the instant, which is not known yet, so a guess comes first.
        let guess = zone_offset(Time(local.0)).time(local);
        let time = zone_offset(guess).time(local);
        if time > part.times.end {
            break;
        }
        if time >= start {
            times.push(time);
        }
    }
    if times.is_empty() {
        times.push(start);
    }
    times
}

impl Step {
    fn at_least(millis: i64) -> Self {
        for step in STEPS {
            if step >= millis {
                return Self::Millis(step);
            }
        }
        for months in [1, 2, 3, 6] {
            if months * 31 * DAY >= millis {
                return Self::Months(months);
            }
        }
        let years = millis / (366 * DAY) + 1;
        Self::Months(12 * years)
    }

    /// Round readings of the clock, from `start` or before on.
    fn series(self, start: Local) -> Box<dyn Iterator<Item = Local>> {
        match self {
            Self::Millis(step) => {
                let first = start.floor(step).0;
                Box::new((first..).step_by(step as usize).map(Local))
            }
            Self::Months(months) => {
                let new_year = start.civil().date().first_of_year();
                let days = new_year.series(months.months());
                Box::new(days.map(|day| Local::of(day.into())))
            }
        }
    }

    fn label_format(self) -> &'static str {
        match self {
            Self::Months(_) => "%b",
            Self::Millis(DAY..) => "%b %-d",
            Self::Millis(MINUTE..) => "%H:%M",
            Self::Millis(_) => "%H:%M:%S",
        }
    }

    fn context_format(self) -> &'static str {
        match self {
            Self::Months(_) | Self::Millis(DAY..) => "%Y",
            Self::Millis(_) => "%Y-%m-%d",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In India, whose hours do not start with those of UTC.
    fn ticks_of(span: i64) -> Vec<Tick> {
        let axis = Axis::covering(vec![Time(5)..Time(5 + span)]).unwrap();
        along(&axis, &|_| ZoneOffset(19_800))
    }

    #[test]
    fn every_span_gets_a_readable_number_of_labels() {
        let longest = Time::VALID.end.0;
        for span in [
            1,
            SECOND,
            HOUR,
            DAY,
            30 * DAY,
            365 * DAY,
            9000 * DAY,
            longest,
        ] {
            let count = ticks_of(span).len();
            let fewest = if span > SECOND { 3 } else { 1 };
            assert!((fewest..=13).contains(&count), "{span}: {count}");
        }
    }

    #[test]
    fn labels_are_round_on_the_wall_clock() {
        let ticks = ticks_of(6 * HOUR);
        let labels: Vec<&str> = ticks.iter().map(|tick| tick.label.as_str()).collect();
        assert_eq!(
            labels,
            ["06:00", "07:00", "08:00", "09:00", "10:00", "11:00"]
        );
        assert_eq!(ticks[0].context, "1970-01-01");
    }
}
