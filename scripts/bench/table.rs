//! Prints the one Markdown table, a row at a time.

use crate::Bench;

/// What was measured of the build under test, and of the baseline if there is one.
#[derive(Clone, Copy)]
pub struct Figure {
    pub value: f64,
    pub baseline: Option<f64>,
}

impl From<f64> for Figure {
    fn from(value: f64) -> Self {
        Self {
            value,
            baseline: None,
        }
    }
}

pub fn head(bench: &Bench) {
    let mut columns = vec!["work", "sdjfs", "against", "its figure", "ratio", "target"];
    columns.extend(bench.baseline.as_ref().map(|_| "times the baseline"));
    println!("| {} |", columns.join(" | "));
    println!("|{}", " --- |".repeat(columns.len()));
}

/// A row that names those which follow.
pub fn title(text: &str) {
    println!("| **{text}** |");
}

/// `target` is the most that the ratio should be. A ratio above it is marked.
pub fn row(
    work: &str,
    ours: Figure,
    unit: &str,
    against: (&str, f64),
    target: impl Into<Option<f64>>,
) {
    let (other, theirs) = against;
    let (ratio, target) = (ours.value / theirs, target.into());
    let mark = if target.is_some_and(|most| ratio > most) {
        " !"
    } else {
        ""
    };
    let mut cells = vec![
        work.to_owned(),
        amount(ours.value, unit),
        other.to_owned(),
        amount(theirs, unit),
        format!("**{ratio:.2}**{mark}"),
        target.map_or(String::new(), |most| {
            ((most * 100.0).round() / 100.0).to_string()
        }),
    ];
    cells.extend(
        ours.baseline
            .map(|before| format!("{:.2}", ours.value / before)),
    );
    println!("| {} |", cells.join(" | "));
}

/// A row for a figure that has nothing to stand against but a limit.
pub fn limited(work: &str, ours: Figure, unit: &str, limit: f64) {
    row(work, ours, unit, ("its limit", limit), 1.0);
}

fn amount(value: f64, unit: &str) -> String {
    let decimals = match value {
        ..1.0 => 3,
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    format!("{value:.decimals$} {unit}").trim_end().to_owned()
}
