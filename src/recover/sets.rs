//! Disjoint sets of numbers: which fragments belong to one recording, and which recordings to one camera.

pub struct Sets {
    /// Each leads towards the number that stands for its set.
    parents: Vec<u32>,
}

impl Sets {
    pub fn new(count: usize) -> Self {
        Self {
            parents: (0..count as u32).collect(),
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

    pub fn unite(&mut self, one: u32, other: u32) {
        let (one, other) = (self.of(one), self.of(other));
        self.parents[one.max(other) as usize] = one.min(other);
    }
}
