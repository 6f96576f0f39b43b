//! Counting and searching in a chunk's marks: a string of bits, a few words long.

use crate::format::bits;

/// A one in each byte.
const BYTE_ONES: u64 = u64::MAX / 0xff;

#[derive(Clone, Copy)]
pub struct UpperBits<'a> {
    /// The marks, and then at least the bytes that complete their last word.
    pub words: &'a [[u8; 8]],
    pub bits: u32,
}

impl UpperBits<'_> {
    /// The position of the one that has `rank` ones before it.
    #[inline(always)]
    pub fn select_one(self, rank: u32) -> Option<u32> {
        self.select(rank, 0)
    }

    /// The position of the zero that has `rank` zeros before it.
    #[inline(always)]
    pub fn select_zero(self, rank: u32) -> Option<u32> {
        self.select(rank, u64::MAX)
    }

    #[inline(always)]
    fn select(self, mut rank: u32, flip: u64) -> Option<u32> {
        for (start, word) in (0..).step_by(64).zip(self.words) {
            let word = u64::from_le_bytes(*word) ^ flip;
            let sums = running_sums(word);
            match rank.checked_sub((sums >> 56) as u32) {
                Some(rest) => rank = rest,
                None => {
                    let position = start + select_in_word(word, sums, rank);
                    return (position < self.bits).then_some(position);
                }
            }
        }
        None
    }

    /// The number of ones before `end`.
    #[inline(always)]
    pub fn ones_before(self, end: u32) -> u32 {
        let mut ones = (self.word(end / 64) & bits::mask(end % 64)).count_ones();
        for index in 0..end / 64 {
            ones += self.word(index).count_ones();
        }
        ones
    }

    /// The position of the last one before `end`.
    #[inline(always)]
    pub fn last_one_before(self, end: u32) -> Option<u32> {
        let mut index = end / 64;
        let mut word = self.word(index) & bits::mask(end % 64);
        while word == 0 {
            index = index.checked_sub(1)?;
            word = self.word(index);
        }
        Some(64 * index + word.ilog2())
    }

    /// The length of the run of ones from `start`, which may go on past the marks.
    #[inline(always)]
    pub fn run_from(self, start: u32) -> u32 {
        let mut index = start / 64;
        let mut zeros = !self.word(index) & u64::MAX << (start % 64);
        while zeros == 0 {
            index += 1;
            zeros = !self.word(index);
        }
        64 * index + zeros.trailing_zeros() - start
    }

    /// The position of each one.
    pub fn ones(self) -> impl Iterator<Item = u32> {
        (0..self.bits.div_ceil(64)).flat_map(move |index| {
            let mut word = self.word(index) & bits::mask(self.bits - 64 * index);
            core::iter::from_fn(move || {
                let position = 64 * index + word.trailing_zeros();
                word &= word.checked_sub(1)?;
                Some(position)
            })
        })
    }

    #[inline(always)]
    fn word(self, index: u32) -> u64 {
        self.words.get(index as usize).map_or(0, |word| u64::from_le_bytes(*word))
    }
}

/// In each byte, the number of ones in that byte of `word` and those below it.
#[inline(always)]
fn running_sums(word: u64) -> u64 {
    let pairs = word - (word >> 1 & (0x55 * BYTE_ONES));
    let nibbles = (pairs & (0x33 * BYTE_ONES)) + (pairs >> 2 & (0x33 * BYTE_ONES));
    ((nibbles + (nibbles >> 4)) & (0x0f * BYTE_ONES)).wrapping_mul(BYTE_ONES)
}

/// Vigna's broadword selection, which has no branch and needs no special instruction.
#[inline(always)]
fn select_in_word(word: u64, sums: u64, rank: u32) -> u32 {
    const TOPS: u64 = 0x80 * BYTE_ONES;
    let bytes_passed = (((u64::from(rank) * BYTE_ONES) | TOPS) - sums) & TOPS;
    let skipped = (bytes_passed ^ TOPS).trailing_zeros() & 56;
    let rank_in_byte = rank - u32::from((sums << 8 >> skipped) as u8);
    let byte = (word >> skipped) as u8;
    skipped + u32::from(SELECT_IN_BYTE[usize::from(byte)][rank_in_byte as usize % 8])
}

/// For each byte, the positions of its ones.
static SELECT_IN_BYTE: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut cell = 0;
    while cell < 256 * 8 {
        let (byte, bit) = (cell / 8, cell % 8);
        if byte >> bit & 1 == 1 {
            table[byte][(byte & ((1 << bit) - 1)).count_ones() as usize] = bit as u8;
        }
        cell += 1;
    }
    table
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;

    #[test]
    fn every_search_agrees_with_a_walk_over_the_bits() {
        let mut random = Random::new(8);
        for round in 0..300 {
            let percent = [0, 2, 50, 98, 100][round % 5];
            let all: Vec<bool> = (0..320).map(|_| random.below(100) < percent).collect();
            let byte = |bits: &[bool]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit));
            let bytes: Vec<u8> = all.chunks(8).map(byte).collect();
            let bits = 8 * random.below(41) as u32;
            let marks = UpperBits { words: bytes.as_chunks().0, bits };
            let (ones, zeros): (Vec<u32>, _) = (0..bits).partition(|&bit| all[bit as usize]);

            assert_eq!(marks.ones().collect::<Vec<_>>(), ones);
            for at in 0..=bits {
                assert_eq!(marks.select_one(at), ones.get(at as usize).copied());
                assert_eq!(marks.select_zero(at), zeros.get(at as usize).copied());
                let before = &ones[..ones.partition_point(|&one| one < at)];
                assert_eq!(marks.ones_before(at) as usize, before.len());
                assert_eq!(marks.last_one_before(at), before.last().copied());
                let run = all[at as usize..].iter().take_while(|&&bit| bit).count();
                assert_eq!(marks.run_from(at) as usize, run);
            }
        }
    }
}
