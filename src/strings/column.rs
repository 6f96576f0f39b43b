//! Up to 32 lengths, stored as offsets from the least, so that vectors can search and sum them.
//!
//! ```text
//! column := (base << 2 | code):varint  offset*     of 0, 4, 8 or 16 bits, by the code
//! ```

#[cfg(feature = "std")]
use alloc::vec::Vec;

use super::FANOUT;
use crate::arch::lanes::{self, Lanes};
use crate::format::varint;

const WIDTHS: [usize; 4] = [0, 4, 8, 16];
const MAX_BASE: u64 = 1 << 16;

pub struct Column<'a> {
    base: usize,
    /// The offsets, if each fits a byte. Lanes past the last hold anything.
    narrow: Lanes,
    /// Otherwise these are.
    wide: Option<&'a [[u8; 2]]>,
}

impl<'a> Column<'a> {
    /// The column of `count` numbers that `bytes` start with, and what follows it.
    #[inline(always)]
    pub fn parse(bytes: &'a [u8], count: usize) -> Option<(Self, &'a [u8])> {
        let (header, bytes) = match *bytes.first()? {
            short @ ..0x80 => (short.into(), &bytes[1..]),
            _ => {
                let (header, length) = varint::decode(bytes)?;
                ((header >> 2 <= MAX_BASE).then_some(header as usize)?, &bytes[length..])
            }
        };
        let code = header % 4;
        let (offsets, rest) = bytes.split_at_checked((count * WIDTHS[code]).div_ceil(8))?;
        let window = bytes.first_chunk().copied().unwrap_or_else(|| padded(bytes));
        let narrow = match code {
            0 | 1 => lanes::unpack_nibbles(window.first_chunk()?, 15 * code as u8),
            _ => window,
        };
        let wide = (code == 3).then_some(offsets.as_chunks().0);
        Some((Self { base: header >> 2, narrow, wide }, rest))
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> usize {
        match self.wide {
            None => self.base + usize::from(self.narrow[index % FANOUT]),
            Some(wide) => self.base + widen(&wide[index]),
        }
    }

    /// The sum of the first `count` numbers.
    #[inline(always)]
    pub fn sum_before(&self, count: usize) -> usize {
        match self.wide {
            None => self.base * count + lanes::sum_before(&self.narrow, count),
            Some(wide) => self.base * count + wide_sum(&wide[..count]),
        }
    }

    /// A bit for each number that is not above `limit`. Bits past the last may be set.
    #[inline(always)]
    pub fn at_most(&self, limit: usize) -> u32 {
        match (limit.checked_sub(self.base), self.wide) {
            (None, _) => 0,
            (Some(limit), None) => lanes::at_most(&self.narrow, limit.min(255) as u8),
            (Some(limit), Some(wide)) => wide_at_most(wide, limit),
        }
    }
}

#[inline(always)]
fn widen(offset: &[u8; 2]) -> usize {
    u16::from_le_bytes(*offset).into()
}

#[inline(never)]
fn wide_sum(offsets: &[[u8; 2]]) -> usize {
    offsets.iter().map(widen).sum()
}

#[inline(never)]
fn wide_at_most(offsets: &[[u8; 2]], limit: usize) -> u32 {
    offsets.iter().rev().fold(0, |found, offset| found << 1 | u32::from(widen(offset) <= limit))
}

#[cold]
fn padded(bytes: &[u8]) -> Lanes {
    core::array::from_fn(|lane| bytes.get(lane).copied().unwrap_or(0))
}

/// Appends a column of `numbers`, which must lie within 65,535 of each other. Only a coded suffix
/// can be longer than that, and it starts a block, so it never meets the empty key's.
#[cfg(feature = "std")]
pub fn encode(numbers: &[usize], out: &mut Vec<u8>) {
    let base = numbers.iter().copied().min().unwrap_or(0);
    let spread = numbers.iter().fold(0, |spread, number| spread | (number - base));
    let code = WIDTHS.iter().position(|width| spread >> width == 0).expect("lengths are limited");
    varint::push(out, (base << 2 | code) as u64);
    let offsets = numbers.iter().map(|number| (number - base) as u16);
    match WIDTHS[code] {
        0 => {}
        4 => out.extend(numbers.chunks(2).map(|pair| {
            pair.iter().rev().fold(0, |byte, number| byte << 4 | (number - base) as u8)
        })),
        8 => out.extend(offsets.map(|offset| offset as u8)),
        _ => out.extend(offsets.flat_map(u16::to_le_bytes)),
    }
}
