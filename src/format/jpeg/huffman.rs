//! Steps over the Huffman codes of a block of coefficients, without working out their values.

use super::Flaw;

const LONGEST_CODE: usize = 16;
const COEFFICIENTS: u32 = 64;

/// Codes of up to this many bits are found with one lookup. Nearly all are that short.
const LOOKUP_BITS: usize = 11;

/// The end of a block counts as a step that no run of coefficients can add up to.
const END_OF_BLOCK: u8 = 128;

/// The first coefficient of a block has a DC code, and the others have AC codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Dc,
    Ac,
}

/// A table as the file has it. It has been checked that its codes fit their lengths.
#[derive(Clone, Copy)]
pub struct HuffmanTable<'a> {
    class: Class,
    /// How many codes there are of each length.
    counts: &'a [u8; LONGEST_CODE],
    /// What the codes stand for, shortest first.
    symbols: &'a [u8],
}

/// The tables that have been defined so far: four of each class.
#[derive(Clone, Copy, Default)]
pub struct Tables<'a>([[Option<HuffmanTable<'a>>; 4]; 2]);

impl<'a> Tables<'a> {
    pub fn define(&mut self, mut payload: &'a [u8]) -> Result<(), Flaw> {
        while let [name, rest @ ..] = payload {
            let (counts, rest) = rest.split_first_chunk().ok_or(Flaw::Structure)?;
            let count = counts.iter().map(|count| usize::from(*count)).sum();
            let (symbols, rest) = rest.split_at_checked(count).ok_or(Flaw::Structure)?;
            let (class, number) = match name {
                0x00..=0x03 => (Class::Dc, name & 15),
                0x10..=0x13 => (Class::Ac, name & 15),
                _ => return Err(Flaw::Structure),
            };
            let codes_taken = |taken: u32, count: &u8| 2 * taken + u32::from(*count);
            if counts.iter().fold(0, codes_taken) > 1 << LONGEST_CODE {
                return Err(Flaw::Structure);
            }
            self.0[class as usize][usize::from(number)] = Some(HuffmanTable {
                class,
                counts,
                symbols,
            });
            payload = rest;
        }
        Ok(())
    }

    pub fn get(&self, class: Class, number: u8) -> Result<HuffmanTable<'a>, Flaw> {
        let table = self.0[class as usize].get(usize::from(number));
        table.copied().flatten().ok_or(Flaw::Structure)
    }
}

/// What one code means to someone who steps over it.
#[derive(Clone, Copy, Default)]
struct Skip {
    /// The bits of the code and of the value behind it. It is 0 where the lookup has no code.
    bits: u8,
    coefficients: u8,
}

impl HuffmanTable<'_> {
    pub fn zeros_end_a_block(self) -> bool {
        matches!(self.search(0), Ok(skip) if skip.coefficients == END_OF_BLOCK)
    }

    /// A symbol has the number of zero coefficients in its high half, and the bits of the value that
    /// follows them in its low half.
    fn skip(self, code_len: usize, symbol: u8) -> Skip {
        let (zeros, value_len) = (symbol >> 4, symbol & 15);
        Skip {
            bits: code_len as u8 + value_len,
            coefficients: match (self.class, zeros, value_len) {
                (Class::Dc, ..) => 1,
                (Class::Ac, 0..15, 0) => END_OF_BLOCK,
                (Class::Ac, ..) => zeros + 1,
            },
        }
    }

    /// Finds the code that `word` starts with. Codes count up, and gain a bit with each length.
    #[cold]
    fn search(self, word: u64) -> Result<Skip, Flaw> {
        let (mut first_code, mut first_symbol) = (0, 0);
        for (len, count) in (1..).zip(self.counts.map(usize::from)) {
            let place = (word >> (64 - len)) as usize - first_code;
            if place < count {
                return Ok(self.skip(len, self.symbols[first_symbol + place]));
            }
            first_code = 2 * (first_code + count);
            first_symbol += count;
        }
        Err(Flaw::Data)
    }
}

/// A table, with what each start of a word means in it.
struct CodeLookup<'a> {
    table: HuffmanTable<'a>,
    short_codes: [Skip; 1 << LOOKUP_BITS],
}

impl<'a> CodeLookup<'a> {
    fn new(table: HuffmanTable<'a>) -> Self {
        let mut short_codes = [Skip::default(); _];
        let mut symbols = table.symbols.iter();
        let mut filled = 0;
        for (len, count) in (1..=LOOKUP_BITS).zip(table.counts) {
            let words = 1 << (LOOKUP_BITS - len);
            for symbol in symbols.by_ref().take((*count).into()) {
                short_codes[filled..filled + words].fill(table.skip(len, *symbol));
                filled += words;
            }
        }
        Self { table, short_codes }
    }

    /// Steps over one code and its value, and returns how many coefficients that was.
    #[inline(always)]
    fn skip_code(&self, bits: &mut Bits<'_>) -> Result<u32, Flaw> {
        bits.refill();
        let mut skip = self.short_codes[(bits.word >> (64 - LOOKUP_BITS)) as usize];
        if skip.bits == 0 {
            skip = self.table.search(bits.word)?;
        }
        bits.word <<= skip.bits;
        bits.count -= u32::from(skip.bits);
        Ok(skip.coefficients.into())
    }
}

pub struct Decoder<'a> {
    dc: CodeLookup<'a>,
    ac: CodeLookup<'a>,
}

impl<'a> Decoder<'a> {
    pub fn new(dc: HuffmanTable<'a>, ac: HuffmanTable<'a>) -> Self {
        Self {
            dc: CodeLookup::new(dc),
            ac: CodeLookup::new(ac),
        }
    }

    #[inline]
    pub fn skip_block(&self, bits: &mut Bits<'_>) -> Result<(), Flaw> {
        let mut passed = self.dc.skip_code(bits)?;
        while passed < COEFFICIENTS {
            passed += self.ac.skip_code(bits)?;
        }
        let is_overfull = (COEFFICIENTS + 1..END_OF_BLOCK.into()).contains(&passed);
        if is_overfull { Err(Flaw::Data) } else { Ok(()) }
    }
}

/// Coded data as a row of bits. Zeros follow its end.
pub struct Bits<'a> {
    data: &'a [u8],
    /// So many bytes have been moved into `word`.
    taken: usize,
    /// Its highest `count` bits are the next ones.
    word: u64,
    count: u32,
}

impl<'a> Bits<'a> {
    pub fn of(data: &'a [u8]) -> Self {
        Self {
            data,
            taken: 0,
            word: 0,
            count: 0,
        }
    }

    /// The whole bytes that have not been stepped over. It fails if the codes have run past the end.
    pub fn rest(&self) -> Result<&'a [u8], Flaw> {
        let used = self.taken - self.count as usize / 8;
        self.data.get(used..).ok_or(Flaw::Data)
    }

    /// Brings `count` to at least 56, which is more than a code and its value can take.
    #[inline(always)]
    fn refill(&mut self) {
        let rest = self.data.get(self.taken..).unwrap_or_default();
        let next = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        self.word |= u64::from_be_bytes(next) >> self.count;
        let whole_bytes = (63 - self.count) / 8;
        self.taken += whole_bytes as usize;
        self.count += 8 * whole_bytes;
    }
}

#[cold]
fn padded(last_bytes: &[u8]) -> [u8; 8] {
    let mut word = [0; 8];
    word[..last_bytes.len()].copy_from_slice(last_bytes);
    word
}
