//! What a header says about the scene: motion cells and trigger inputs.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// `MotionL` in the low 64 bits and `MotionH` in the high, as recorded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Motion(pub u128);

/// Which bit of each motion word is the top left cell of its half.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BitOrder {
    #[default]
    Lsb,
    Msb,
    /// The top bit of its first byte, as in the cameras' own grid.
    Bytes,
}

impl Motion {
    pub fn cells(self, order: BitOrder) -> Cells {
        match order {
            BitOrder::Lsb => Cells(self.0),
            BitOrder::Msb => Cells(self.0.reverse_bits().rotate_left(64)),
            BitOrder::Bytes => Cells(self.0.reverse_bits().swap_bytes()),
        }
    }
}

/// A set of cells of the picture. Bit 0 is A1, the top left; rows run left to right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cells(pub u128);

impl Cells {
    pub const COLUMNS: usize = 16;
    pub const ROWS: usize = 8;
    pub const ALL: Self = Self(u128::MAX);

    /// The rectangle between two corners, each a `(column, row)` counted from 0.
    pub fn between(a: (usize, usize), b: (usize, usize)) -> Self {
        let row = (a.0.min(b.0)..=a.0.max(b.0)).fold(0, |row: u128, column| row | 1 << column);
        Self((a.1.min(b.1)..=a.1.max(b.1)).fold(0, |all, y| all | row << (y * Self::COLUMNS)))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn count_in(self, region: Self) -> u32 {
        (self.0 & region.0).count_ones()
    }

    /// The number of each cell in the set, in reading order.
    pub fn numbers(self) -> impl Iterator<Item = usize> {
        let mut left = self.0;
        std::iter::from_fn(move || {
            let number = (left != 0).then(|| left.trailing_zeros() as usize)?;
            left &= left - 1;
            Some(number)
        })
    }

    pub fn name(number: usize) -> String {
        format!(
            "{}{}",
            char::from(b'A' + (number % Self::COLUMNS) as u8),
            number / Self::COLUMNS + 1
        )
    }

    pub fn names(self) -> Vec<String> {
        self.numbers().map(Self::name).collect()
    }

    /// The smallest rectangle around it, as `C2:F5`. It is empty if there is no cell.
    pub fn enclosing_name(self) -> String {
        if self.is_empty() {
            return String::new();
        }
        let row = |number: usize| (self.0 >> (number * Self::COLUMNS)) as u16;
        let columns = (0..Self::ROWS).map(row).fold(0, |all, row| all | row);
        let corner = |cell: u32, column: u32| {
            Self::name(cell as usize / Self::COLUMNS * Self::COLUMNS + column as usize)
        };
        let first = corner(self.0.trailing_zeros(), columns.trailing_zeros());
        let last = corner(self.0.ilog2(), columns.ilog2());
        if first == last {
            first
        } else {
            format!("{first}:{last}")
        }
    }
}

impl FromStr for Cells {
    type Err = String;

    /// `C2`, `C2:F5`, or several of those with commas between them.
    fn from_str(text: &str) -> Result<Self, String> {
        let corner = |cell: &str| match cell.trim().to_ascii_uppercase().as_bytes() {
            &[column @ b'A'..=b'P', row @ b'1'..=b'8'] => {
                Ok((usize::from(column - b'A'), usize::from(row - b'1')))
            }
            _ => Err(format!(
                "{cell:?} is no cell; columns are A to P and rows 1 to 8, as in C2 or C2:F5"
            )),
        };
        text.split(',').try_fold(Self::default(), |all, part| {
            let (a, b) = part.split_once(':').unwrap_or((part, part));
            Ok(all.union(Self::between(corner(a)?, corner(b)?)))
        })
    }
}

/// A set of the trigger inputs 1 to 4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Triggers(u8);

impl Triggers {
    pub const INPUTS: u8 = 4;

    /// Drops the unused bits, which may hold anything.
    pub const fn from_bits(bits: u8) -> Self {
        Self(bits & ((1 << Self::INPUTS) - 1))
    }

    pub fn of(inputs: &[u8]) -> Self {
        Self::from_bits(inputs.iter().fold(0, |bits, input| bits | 1 << (input - 1)))
    }

    pub fn bits(self) -> u8 {
        self.0
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn inputs(self) -> impl Iterator<Item = u8> {
        (1..=Self::INPUTS).filter(move |input| self.0 >> (input - 1) & 1 == 1)
    }

    pub fn names(self) -> Vec<String> {
        self.inputs().map(|input| input.to_string()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_half_has_its_own_bit_order() {
        let motion = Motion(1 | 1 << (64 + 18));
        assert_eq!(motion.cells(BitOrder::Lsb).names(), ["A1", "C6"]);
        assert_eq!(motion.cells(BitOrder::Msb).names(), ["P4", "N7"]);
        assert_eq!(motion.cells(BitOrder::Bytes).names(), ["H1", "F6"]);
    }

    #[test]
    fn regions_as_typed() {
        assert_eq!(
            "d3:c2, p8".parse::<Cells>().unwrap().names(),
            ["C2", "D2", "C3", "D3", "P8"]
        );
        for wrong in ["", "Q1", "A0", "A9", "A10", "A1:", "é"] {
            assert!(wrong.parse::<Cells>().is_err(), "{wrong}");
        }
    }
}
