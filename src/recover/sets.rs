//! Disjoint sets of numbers: which fragments belong to one recording, and which recordings to one camera.

pub struct Sets {
    /// Each leads towards the number that stands for its set.
    parents: Vec<u32>,
    /// It is true for the number that stands for a set, if file records tell whose that set is.
    is_identified: Vec<bool>,
}

impl Sets {
    pub fn new(count: usize) -> Self {
        Self {
            parents: (0..count as u32).collect(),
            is_identified: vec![false; count],
        }
    }

    /// The lowest number in the set of `member`.
    pub fn of(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            let grandparent = self.parents[self.parents[member as usize] as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    /// For each member, the number of its set. Sets are counted from 0, in the order of their lowest members.
    pub fn numbered(mut self) -> Vec<u32> {
        let mut numbers = Vec::with_capacity(self.parents.len());
        let mut count = 0;
        for member in 0..self.parents.len() as u32 {
            let lowest = self.of(member);
            if lowest == member {
                numbers.push(count);
                count += 1;
            } else {
                numbers.push(numbers[lowest as usize]);
            }
        }
        numbers
    }

    /// Unites two members whose file records tell that they belong together. They may be the same.
    pub fn unite_by_records(&mut self, one: u32, other: u32) {
        let (one, other) = (self.of(one), self.of(other));
        self.unite(one, other, true);
    }

    /// Unites two members that seem to belong together, unless file records have identified them as different.
    /// Returns whether they are in one set then.
    pub fn unite_by_likeness(&mut self, one: u32, other: u32) -> bool {
        let (one, other) = (self.of(one), self.of(other));
        let identified = [one, other].map(|set| self.is_identified[set as usize]);
        let may_unite = one == other || identified.contains(&false);
        if may_unite {
            self.unite(one, other, identified.contains(&true));
        }
        may_unite
    }

    /// Both numbers stand for their sets.
    fn unite(&mut self, one: u32, other: u32, is_identified: bool) {
        self.parents[one.max(other) as usize] = one.min(other);
        self.is_identified[one.min(other) as usize] = is_identified;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn likeness_is_no_bridge_between_identified_sets() {
        let mut sets = Sets::new(5);
        sets.unite_by_records(1, 2);
        sets.unite_by_records(3, 3);
        let united = [(0, 1), (0, 3), (0, 2), (4, 3)].map(|(a, b)| sets.unite_by_likeness(a, b));
        assert_eq!(united, [true, false, true, true]);
        assert_eq!(sets.numbered(), [0, 0, 0, 1, 1]);
    }
}
