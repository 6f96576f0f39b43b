//! The directory's leaves. A group describes sixteen chunks: it holds their first keys, a row for
//! each, and the offset and rank that the rows count from.

use super::word::Word;
use crate::format::bits::mask;

/// The chunks in a group, and the children of a node above.
pub const FANOUT: usize = 16;
pub const MAX_KEYS_PER_CHUNK: u32 = 256;

/// How a chunk is coded. It lies in the directory, so that a lookup can tell which of the chunk's
/// cache lines it needs before the first has arrived.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub mark_bytes: u32,
    /// Whether the marks are a plain bitmap of the keys, and not Elias-Fano's upper bits.
    pub bitmap: bool,
    /// The keys differ by multiples of `1 << shift`.
    pub shift: u32,
    pub low_bits: u32,
    pub value_bits: u32,
}

/// A chunk's shape, and the bytes and keys of its group up to its end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Row {
    pub bytes: u32,
    pub keys: u32,
    pub shape: Shape,
}

/// The widths of a row's fields, from the lowest bit up.
const ROW_WIDTHS: [u32; 7] = [21, 13, 8, 1, 7, 7, 7];

impl Row {
    #[inline(always)]
    fn decode(mut word: u64) -> Self {
        let mut fields = [0; ROW_WIDTHS.len()];
        for (field, width) in fields.iter_mut().zip(ROW_WIDTHS) {
            *field = (word & mask(width)) as u32;
            word >>= width;
        }
        let [bytes, keys, mark_bytes, bitmap, shift, low_bits, value_bits] = fields;
        let shape = Shape { mark_bytes, bitmap: bitmap == 1, shift, low_bits, value_bits };
        Self { bytes, keys, shape }
    }

    #[cfg(feature = "std")]
    pub fn encode(self) -> u64 {
        let Shape { mark_bytes, bitmap, shift, low_bits, value_bits } = self.shape;
        let fields =
            [self.bytes, self.keys, mark_bytes, bitmap.into(), shift, low_bits, value_bits];
        fields.into_iter().zip(ROW_WIDTHS).rfold(0, |word, (field, width)| {
            debug_assert!(u64::from(field) <= mask(width));
            word << width | u64::from(field)
        })
    }
}

/// What follows a group's first keys: its rows, its offset and its rank.
pub const TAIL_BYTES: usize = 8 * (FANOUT + 2);

pub const fn group_bytes(word_bytes: usize) -> usize {
    FANOUT * word_bytes + TAIL_BYTES
}

pub struct Group<'a> {
    pub firsts: &'a [u8],
    tail: &'a [u8; TAIL_BYTES],
}

impl<'a> Group<'a> {
    /// `bytes` must be a whole group.
    #[inline(always)]
    pub fn view(bytes: &'a [u8]) -> Self {
        let (firsts, tail) = bytes.split_last_chunk().expect("a whole group was read");
        Self { firsts, tail }
    }

    #[inline(always)]
    pub fn row(&self, slot: usize) -> Row {
        Row::decode(u64::at(self.tail, slot % FANOUT))
    }

    /// The row before `slot`, which tells where that one's chunk starts.
    #[inline(always)]
    pub fn row_before(&self, slot: usize) -> Row {
        let word = u64::at(self.tail, slot.wrapping_sub(1) % FANOUT);
        Row::decode(core::hint::select_unpredictable(slot == 0, 0, word))
    }

    /// Where the first chunk starts in its section.
    #[inline(always)]
    pub fn offset(&self) -> u64 {
        u64::at(self.tail, FANOUT)
    }

    /// The number of keys in earlier groups.
    #[inline(always)]
    pub fn rank(&self) -> u64 {
        u64::at(self.tail, FANOUT + 1)
    }
}

/// The last of a node's ascending words that is not above `target`, taking the first not to be.
#[inline(always)]
pub fn search<W: Word>(node: &[u8], target: W) -> usize {
    let node = &node[..FANOUT * W::BYTES];
    let passed = |index: usize| usize::from(W::at(node, index) <= target);
    // Two rounds of three independent comparisons, with no branch to mispredict.
    let quarter = 4 * (passed(4) + passed(8) + passed(12));
    quarter + passed(quarter + 1) + passed(quarter + 2) + passed(quarter + 3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_hold_the_largest_chunks_that_the_writer_makes() {
        let bytes = (FANOUT * crate::format::field::MAX_INLINE_BYTES * 2) as u32;
        let shape =
            Shape { mark_bytes: 255, bitmap: true, shift: 127, low_bits: 126, value_bits: 64 };
        let row = Row { bytes, keys: FANOUT as u32 * MAX_KEYS_PER_CHUNK, shape };
        assert_eq!(Row::decode(row.encode()), row);
    }
}
