//! Ranges of times or of bytes.

use std::ops::Range;

/// The part that two ranges share, which may be empty.
pub fn meet<T: Ord + Copy>(a: &Range<T>, b: &Range<T>) -> Range<T> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// The shortest range that holds all `ranges`, if there are any.
pub fn hull<T: Ord + Copy>(ranges: impl IntoIterator<Item = Range<T>>) -> Option<Range<T>> {
    let both = |a: Range<T>, b: Range<T>| a.start.min(b.start)..a.end.max(b.end);
    ranges.into_iter().reduce(both)
}

/// The parts of `whole` that none of `holes` covers, in order.
pub fn without<T: Ord + Copy>(whole: &Range<T>, holes: Vec<Range<T>>) -> Vec<Range<T>> {
    let holes = joined(holes);
    let starts = [whole.start]
        .into_iter()
        .chain(holes.iter().map(|hole| hole.end));
    let ends = holes.iter().map(|hole| hole.start).chain([whole.end]);
    let parts = starts
        .zip(ends)
        .map(|(start, end)| meet(&(start..end), whole));
    parts.filter(|part| !part.is_empty()).collect()
}

/// Sorts `ranges`, and makes one of those that overlap or touch.
pub fn joined<T: Ord + Copy>(mut ranges: Vec<Range<T>>) -> Vec<Range<T>> {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_that_touch_are_joined() {
        let ranges = vec![7..7, 4..5, 0..3, 1..2, 3..3, 5..6];
        assert_eq!(joined(ranges), [0..3, 4..6, 7..7]);
    }
}
