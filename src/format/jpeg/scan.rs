//! One scan of a sequential JPEG: which blocks it has, and whether its data holds just those.

use super::huffman::{Bits, Class, Decoder, HuffmanTable, Tables};
use super::{Flaw, find_marker, is_padding, restart_at};

/// A block is so many pixels wide and high.
const BLOCK_SIDE: usize = 8;

/// With the usual tables, so many zero bytes decode to more than two blocks that no camera sees.
const DECODED_ZEROS: usize = 64;

pub struct FrameHeader {
    width: usize,
    height: usize,
    components: Vec<Component>,
}

/// It has so many blocks across and down in each unit of an interleaved scan.
#[derive(Clone, Copy)]
struct Component {
    id: u8,
    across: usize,
    down: usize,
}

impl FrameHeader {
    /// Returns `None` for a picture that tells its height only at its end, which is not decoded.
    pub fn parse(payload: &[u8]) -> Result<Option<Self>, Flaw> {
        let [_precision, h1, h0, w1, w0, count, rest @ ..] = payload else {
            return Err(Flaw::Structure);
        };
        let mut components = Vec::new();
        for &[id, sampling, _quantisation] in rest.as_chunks().0 {
            let (across, down) = (usize::from(sampling >> 4), usize::from(sampling & 15));
            if !(1..=4).contains(&across) || !(1..=4).contains(&down) {
                return Err(Flaw::Structure);
            }
            components.push(Component { id, across, down });
        }
        if components.len() != usize::from(*count) {
            return Err(Flaw::Structure);
        }
        let header = Self {
            width: u16::from_be_bytes([*w1, *w0]).into(),
            height: u16::from_be_bytes([*h1, *h0]).into(),
            components,
        };
        Ok((header.height > 0).then_some(header))
    }

    /// How many units a scan has in which one unit of an interleaved scan counts as `across` by `down`.
    fn units(&self, across: usize, down: usize) -> usize {
        let most = |of: fn(&Component) -> usize| self.components.iter().map(of).max().unwrap_or(1);
        let columns = (self.width * across).div_ceil(BLOCK_SIDE * most(|one| one.across));
        let rows = (self.height * down).div_ceil(BLOCK_SIDE * most(|one| one.down));
        columns * rows
    }
}

/// Its data is a row of units, which the standard calls minimum coded units.
pub struct Scan<'a> {
    units: usize,
    parts: Vec<ComponentBlocks<'a>>,
}

/// One component's blocks in each unit.
struct ComponentBlocks<'a> {
    blocks: usize,
    dc: HuffmanTable<'a>,
    ac: HuffmanTable<'a>,
}

impl<'a> Scan<'a> {
    pub fn parse(payload: &[u8], frame: &FrameHeader, tables: &Tables<'a>) -> Result<Self, Flaw> {
        let [count @ 1..=4, rest @ ..] = payload else {
            return Err(Flaw::Structure);
        };
        let selectors = rest.get(..2 * usize::from(*count)).ok_or(Flaw::Structure)?;
        let mut scan = Self {
            units: frame.units(1, 1),
            parts: Vec::new(),
        };
        // Some encoders give two components the same number, so each is taken once.
        let mut components = frame.components.clone();
        for &[id, numbers] in selectors.as_chunks().0 {
            let place = components.iter().position(|one| one.id == id);
            let Component { across, down, .. } = components.remove(place.ok_or(Flaw::Structure)?);
            let mut blocks = across * down;
            // A component that is alone in its scan has one block in each unit.
            if *count == 1 {
                blocks = 1;
                scan.units = frame.units(across, down);
            }
            scan.parts.push(ComponentBlocks {
                blocks,
                dc: tables.get(Class::Dc, numbers >> 4)?,
                ac: tables.get(Class::Ac, numbers & 15)?,
            });
        }
        Ok(scan)
    }

    /// Whether zeros stand for blocks without any detail. With other tables they stand for the same
    /// coefficient in all 63 places of every block, which no camera sees.
    pub fn may_be_flat(&self) -> bool {
        self.parts.iter().all(|part| part.ac.zeros_end_a_block())
    }

    /// Checks that `data` holds all the scan's units, and nothing more.
    pub fn decode(&self, mut data: &[u8], restart_interval: u16) -> Result<(), Flaw> {
        let mut decoders = Vec::new();
        for part in &self.parts {
            decoders.push((part.blocks, Decoder::new(part.dc, part.ac)));
        }
        let mut units_left = self.units;
        let mut plain = Vec::new();
        while units_left > 0 {
            let units = match restart_interval {
                0 => units_left,
                interval => units_left.min(interval.into()),
            };
            let len = find_marker(data);
            remove_stuffing(&data[..len], &mut plain);
            let used = decode_units(&plain, units, &decoders)?;
            // Zeros may pad the data, but those that have been decoded stand in for its end.
            if used.ends_with(&[0; DECODED_ZEROS]) && !self.may_be_flat() {
                return Err(Flaw::Zeros);
            }
            units_left -= units;
            data = &data[restart_at(data, len).map_or(len, |(_, behind)| behind)..];
        }
        is_padding(data).then_some(()).ok_or(Flaw::Data)
    }
}

/// Returns the part of `data` that they take.
fn decode_units<'a>(
    data: &'a [u8],
    units: usize,
    decoders: &[(usize, Decoder<'_>)],
) -> Result<&'a [u8], Flaw> {
    let mut bits = Bits::of(data);
    for _ in 0..units {
        for (blocks, decoder) in decoders {
            for _ in 0..*blocks {
                decoder.skip_block(&mut bits)?;
            }
        }
        bits.rest()?;
    }
    let rest = bits.rest()?;
    is_padding(rest)
        .then_some(&data[..data.len() - rest.len()])
        .ok_or(Flaw::Data)
}

/// Copies `data` without the zero that follows each byte `FF`.
fn remove_stuffing(data: &[u8], plain: &mut Vec<u8>) {
    plain.clear();
    plain.reserve_exact(data.len());
    let mut from = 0;
    for at in memchr::memchr_iter(0xFF, data) {
        plain.extend_from_slice(&data[from.min(at)..=at]);
        from = at + 2;
    }
    plain.extend_from_slice(data.get(from..).unwrap_or_default());
}
