//! Numbers the frames that share one time.

use std::collections::HashSet;

/// Gives each frame the number that it `had` when it was shown before, and the others, in their
/// order, the lowest that are left.
pub fn assign(had: &[Option<u32>]) -> Vec<u32> {
    let taken: HashSet<u32> = had.iter().flatten().copied().collect();
    let mut given = HashSet::new();
    let mut next = 1;
    let mut numbers = Vec::with_capacity(had.len());
    for old in had {
        if let Some(old) = *old
            && given.insert(old)
        {
            numbers.push(old);
            continue;
        }
        while taken.contains(&next) {
            next += 1;
        }
        numbers.push(next);
        next += 1;
    }
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn new_frames_count_from_one() {
        assert_eq!(assign(&[None, None, None]), [1, 2, 3]);
    }

    #[test]
    fn shown_frames_keep_their_numbers_when_others_come_and_go() {
        assert_eq!(assign(&[None, Some(1), None]), [2, 1, 3]);
        assert_eq!(assign(&[Some(3), None]), [3, 1]);
    }

    #[test]
    fn no_number_is_given_twice() {
        assert_eq!(assign(&[Some(2), Some(2), None]), [2, 1, 3]);
    }
}
