//! A block: a count, a quotient for each record, the keys' lengths, the values' lengths (except in
//! a set), and then each key followed by its value.

use core::ops::Range;

use crate::format::field;

/// Set in the count's byte if each length takes two bytes, not one.
const WIDE: u8 = 0x80;

/// The block is too short for what it says it holds.
pub struct Overrun;

/// Where a record lies in its block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    pub key: Range<usize>,
    pub value: Range<usize>,
    pub large: bool,
}

#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub bytes: &'a [u8],
    pub has_values: bool,
}

impl<'a> Block<'a> {
    /// The record that has this quotient, and whose key as stored passes `is_key`.
    #[inline]
    pub fn find(
        self,
        quotient: u8,
        mut is_key: impl FnMut(&[u8]) -> bool,
    ) -> Result<Option<Span>, Overrun> {
        for record in self.records()? {
            let (stored_quotient, span) = record?;
            if stored_quotient == quotient && is_key(&self.bytes[span.key.clone()]) {
                return Ok(Some(span));
            }
        }
        Ok(None)
    }

    /// Each record's quotient and span.
    #[inline]
    pub fn records(self) -> Result<impl Iterator<Item = Result<(u8, Span), Overrun>>, Overrun> {
        let head = self.bytes.first().copied().unwrap_or(0);
        let (count, wide) = (usize::from(head & !WIDE), head & WIDE != 0);
        let array_bytes = count << usize::from(wide);
        let mut start = 1 + count + (array_bytes << usize::from(self.has_values));
        if count > 0 && self.bytes.len() < start {
            return Err(Overrun);
        }
        let length = move |array: usize, index: usize| {
            let at = 1 + count + array * array_bytes + (index << usize::from(wide));
            u16::from_le_bytes([self.bytes[at], if wide { self.bytes[at + 1] } else { 0 }])
        };
        Ok((0..count).map(move |index| {
            let stored_length = if self.has_values { length(1, index) } else { 0 };
            let key = start..start + usize::from(length(0, index));
            let value = key.end..key.end + field::inline_bytes(stored_length);
            start = value.end;
            let span = Span { key, value, large: stored_length == field::LARGE };
            (start <= self.bytes.len()).then_some((self.bytes[1 + index], span)).ok_or(Overrun)
        }))
    }
}

/// Collects one block's records.
#[cfg(feature = "std")]
#[derive(Default)]
pub struct BlockBuilder {
    quotients: Vec<u8>,
    /// Of each record's key and value.
    lengths: Vec<[u16; 2]>,
    records: Vec<u8>,
}

#[cfg(feature = "std")]
impl BlockBuilder {
    /// Chance alone never fills a block: at most ten records are expected in one, and only one
    /// where records are long.
    pub fn is_full(&self) -> bool {
        self.quotients.len() == usize::from(!WIDE) || self.records.len() > 2 << 20
    }

    #[inline]
    pub fn push(&mut self, quotient: u8, key: &[u8], value: &[u8], stored_length: u16) {
        self.quotients.push(quotient);
        self.lengths.push([key.len() as u16, stored_length]);
        self.records.extend_from_slice(key);
        self.records.extend_from_slice(value);
    }

    /// Appends the block to `out`, and starts anew. A block with no records takes no bytes.
    pub fn finish(&mut self, has_values: bool, out: &mut Vec<u8>) {
        if self.quotients.is_empty() {
            return;
        }
        let wide = self.lengths.as_flattened().iter().fold(0, |all, length| all | length) > 0xff;
        out.push(self.quotients.len() as u8 | if wide { WIDE } else { 0 });
        out.append(&mut self.quotients);
        for array in 0..=usize::from(has_values) {
            let lengths = self.lengths.iter().map(|lengths| lengths[array]);
            if wide {
                out.extend(lengths.flat_map(u16::to_le_bytes));
            } else {
                out.extend(lengths.map(|length| length as u8));
            }
        }
        self.lengths.clear();
        out.append(&mut self.records);
    }
}
