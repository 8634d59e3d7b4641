//! Decides which fragments are one recording. Nothing is joined while there is a second candidate, since two
//! cameras in one folder are worse than one camera in two.

use super::fragment::Fragment;
use super::sets::Sets;

/// Among more candidates than this, none is looked for.
pub const MAX_CANDIDATES: usize = 256;

/// Unites the two fragments of each split record. `fragments` are sorted by time.
pub fn link_split_records(fragments: &mut [Fragment], sets: &mut Sets) {
    let mut by_head = Vec::from_iter(
        (0..fragments.len() as u32).filter(|at| fragments[*at as usize].head.is_some()),
    );
    by_head.sort_by_key(|at| fragments[*at as usize].head);
    let mut links = Links::new(fragments.len());
    for (earlier, fragment) in (0..).zip(&*fragments) {
        let Fragment {
            tail,
            last,
            closing,
            ..
        } = *fragment;
        let reach = fragment.reach();
        let key = |at: &u32| (fragments[*at as usize].head, fragments[*at as usize].first);
        let behind = &by_head[by_head.partition_point(|at| key(at) < (tail, last))..];
        let near = &behind[..behind.partition_point(|at| key(at) <= (tail, last + reach))];
        let fits =
            |at: &&u32| **at != earlier && fragments[**at as usize].opening.size == closing.size;
        if near.len() <= MAX_CANDIDATES {
            for later in near.iter().filter(fits) {
                // Copies of one recording do not compete with each other.
                links.propose(earlier, *later, |fragment| sets.of(fragment));
            }
        }
    }
    for (earlier, later) in links.unrivalled() {
        if sets.unite_by_likeness(earlier, later) {
            fragments[later as usize].lacks_beginning = false;
        }
    }
}

/// Which numbers may follow which. A link that has a rival is not kept, since there may be hundreds for each number.
pub struct Links {
    kept: Vec<(u32, u32)>,
    /// For each number, the kind of what may come behind it and before it, or [`NONE`] or [`RIVALS`].
    behind: Vec<u32>,
    before: Vec<u32>,
}

const NONE: u32 = u32::MAX;
const RIVALS: u32 = u32::MAX - 1;

impl Links {
    pub fn new(count: usize) -> Self {
        Self {
            kept: Vec::new(),
            behind: vec![NONE; count],
            before: vec![NONE; count],
        }
    }

    /// Numbers of the same `kind` are no rivals of each other.
    pub fn propose(&mut self, earlier: u32, later: u32, mut kind: impl FnMut(u32) -> u32) {
        for (known, proposed) in [
            (&mut self.behind[earlier as usize], kind(later)),
            (&mut self.before[later as usize], kind(earlier)),
        ] {
            let agrees = [NONE, proposed].contains(known);
            *known = if agrees { proposed } else { RIVALS };
        }
        if !self.has_rival(earlier, later) {
            self.kept.push((earlier, later));
        }
    }

    fn has_rival(&self, earlier: u32, later: u32) -> bool {
        self.behind[earlier as usize] == RIVALS || self.before[later as usize] == RIVALS
    }

    /// The links whose ends have no link to anything else.
    pub fn unrivalled(&self) -> impl Iterator<Item = (u32, u32)> {
        let kept = self.kept.iter().copied();
        kept.filter(|(earlier, later)| !self.has_rival(*earlier, *later))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_with_a_rival_at_either_end_is_dropped() {
        let unrivalled = |kind: fn(u32) -> u32| {
            let mut links = Links::new(8);
            for (earlier, later) in [(0, 1), (0, 2), (3, 5), (4, 5), (6, 7)] {
                links.propose(earlier, later, kind);
            }
            Vec::from_iter(links.unrivalled())
        };
        assert_eq!(unrivalled(|end| end), [(6, 7)]);
        assert_eq!(unrivalled(|end| end.max(2)), [(0, 1), (0, 2), (6, 7)]);
    }
}
