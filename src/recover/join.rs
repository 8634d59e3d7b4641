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
    let mut links = Vec::new();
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
            links.extend(near.iter().filter(fits).map(|later| (earlier, *later)));
        }
    }
    // Copies of one recording do not compete with each other.
    for (earlier, later) in unrivalled(links, |fragment| sets.of(fragment)) {
        sets.unite(earlier, later);
        fragments[later as usize].lacks_beginning = false;
    }
}

/// Keeps the links whose ends have no link to anything else. Those of the same `kind` count as the same.
pub fn unrivalled(mut links: Vec<(u32, u32)>, mut kind: impl FnMut(u32) -> u32) -> Vec<(u32, u32)> {
    let mut rivalled = Vec::new();
    for is_reversed in [false, true] {
        let ends = |&(earlier, later): &(u32, u32)| {
            if is_reversed {
                (later, earlier)
            } else {
                (earlier, later)
            }
        };
        links.sort_unstable_by_key(ends);
        for same_end in links.chunk_by(|a, b| ends(a).0 == ends(b).0) {
            let first = kind(ends(&same_end[0]).1);
            if same_end.iter().any(|link| kind(ends(link).1) != first) {
                rivalled.extend_from_slice(same_end);
            }
        }
    }
    rivalled.sort_unstable();
    links.retain(|link| rivalled.binary_search(link).is_err());
    links
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_with_a_rival_at_either_end_is_dropped() {
        let links = vec![(0, 1), (0, 2), (3, 5), (4, 5), (6, 7)];
        assert_eq!(unrivalled(links.clone(), |end| end), [(6, 7)]);
        assert_eq!(unrivalled(links, |end| end.max(2)).len(), 3);
    }
}
