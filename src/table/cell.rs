//! A cell: a quotient and the key's tail, or a fingerprint; then the value.

#[cfg(feature = "std")]
use crate::format::bits::BitWriter;
use crate::format::bits::{self, Width};
use crate::format::kinds::KeyType;
use crate::format::schema::Schema;
use crate::hash::{FixedKey, HEAD_BYTES, KeyHash, scramble};

/// The cells section ends in this many zero bytes, so that any field can be loaded as a word.
pub const PADDING_BYTES: u64 = 8;

/// Holds any narrow cell, and a word from wherever in it a field starts.
pub const WINDOW_BYTES: usize = 24;

#[derive(Clone, Copy, Debug)]
pub struct Cells {
    /// The quotient or the fingerprint.
    pub tag: Width,
    pub tail_bytes: usize,
    pub bits: u64,
    value: Width,
    value_position: u64,
    /// The same, as a byte and a bit of it.
    value_start: (u8, u8),
}

impl Cells {
    pub fn new(schema: &Schema, quotient_bits: u32) -> Self {
        let (tag_bits, tail_bytes) = match (schema.fingerprint_bits, schema.key_type.width()) {
            (None, Some(width)) => (quotient_bits, width.saturating_sub(HEAD_BYTES)),
            (bits, _) => (bits.unwrap_or(0).into(), 0),
        };
        let value_position = u64::from(tag_bits) + 8 * tail_bytes as u64;
        Self {
            tag: Width::new(tag_bits),
            tail_bytes,
            bits: value_position + u64::from(schema.cell_bits()),
            value: Width::new(schema.cell_bits()),
            value_position,
            value_start: ((value_position / 8) as u8, (value_position % 8) as u8),
        }
    }

    /// Independent of the key's slot, so an absent key is a false positive with probability 2^-bits.
    #[inline(always)]
    pub fn fingerprint(&self, hash: KeyHash) -> u64 {
        (scramble(hash.order) ^ hash.extra) & self.tag.mask
    }

    /// The value of the cell at bit `position`, if it has this tag and tail.
    #[inline]
    pub fn value_of(&self, bytes: &[u8], position: u64, tag: u64, tail: &[u8]) -> Option<u64> {
        let holds = self.tag.get(bytes, position) == tag
            && (self.tail_bytes == 0 || *self.tail(bytes, position) == *tail);
        holds.then(|| self.value(bytes, position))
    }

    #[inline]
    pub fn tail(&self, bytes: &[u8], position: u64) -> FixedKey {
        let mut tail = [0; KeyType::MAX_WIDTH];
        let starts = (position + u64::from(self.tag.bits)..).step_by(64);
        let words = tail.as_chunks_mut().0.iter_mut().take(self.tail_bytes.div_ceil(8));
        for (word, start) in words.zip(starts) {
            *word = bits::get(bytes, start, 64).to_le_bytes();
        }
        FixedKey::first(tail, self.tail_bytes)
    }

    #[inline(always)]
    pub fn value(&self, bytes: &[u8], position: u64) -> u64 {
        self.value.get(bytes, position + self.value_position)
    }

    /// Whether [`narrow_value_of`](Self::narrow_value_of) serves these cells.
    #[inline]
    pub fn are_narrow(&self) -> bool {
        let value_reach = self.value.bits + u32::from(self.value_start.1);
        self.tail_bytes == 0 && self.tag.bits.max(value_reach) <= Width::ONE_LOAD
    }

    /// The value of the cell at bit `position`, below 8, if its tag is the lowest bits of `tag`.
    #[inline(always)]
    pub fn narrow_value_of(
        &self,
        window: &[u8; WINDOW_BYTES],
        position: u64,
        tag: u64,
    ) -> Option<u64> {
        let word = |byte: u8| {
            let word = window[usize::from(byte % 16)..].first_chunk();
            u64::from_le_bytes(*word.expect("the window is wide enough"))
        };
        let holds = (word(0) >> position ^ tag) & self.tag.mask == 0;
        let (byte, bit) = self.value_start;
        holds.then(|| word(byte).wrapping_shr(position as u32 + u32::from(bit)) & self.value.mask)
    }

    #[cfg(feature = "std")]
    #[inline]
    pub fn push(&self, out: &mut BitWriter, tag: u64, tail: &[u8], value: u64) {
        out.push(tag, self.tag.bits);
        for word in tail.chunks(8) {
            out.push(crate::format::field::decode_uint(word), 8 * word.len() as u32);
        }
        out.push(value, self.value.bits);
    }
}
