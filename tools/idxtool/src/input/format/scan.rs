//! Searches in short rows, a block of bytes at a time.
//!
//! `memchr` is the faster over long text, but it branches on the distance to a match, which for
//! rows of a few dozen bytes is mispredicted nearly every time.

use wide::u8x16;

pub const BLOCK_BYTES: usize = 64;

/// One bit for each byte of `block`, set if the byte is one of `wanted`.
#[inline(always)]
pub fn matches<const N: usize>(block: &[u8; BLOCK_BYTES], wanted: [u8; N]) -> u64 {
    let mut bits = 0;
    for (index, &lane) in block.as_chunks::<16>().0.iter().enumerate() {
        let equal = wanted.map(|byte| u8x16::new(lane).cmp_eq(u8x16::splat(byte)));
        let any = equal.into_iter().fold(u8x16::splat(0), |any, equal| any | equal);
        bits |= u64::from(any.move_mask() as u16) << (16 * index);
    }
    bits
}

/// The position of the first CR or LF.
#[inline(always)]
pub fn line_end(bytes: &[u8]) -> Option<usize> {
    match bytes.first_chunk().map(|block| matches(block, *b"\n\r")) {
        Some(bits @ 1..) => Some(bits.trailing_zeros() as usize),
        _ => memchr::memchr2(b'\n', b'\r', bytes),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bit_says_what_a_plain_comparison_does() {
        for first in 0..=u8::MAX {
            let block = std::array::from_fn(|at| first.wrapping_add(at as u8 % 37));
            let bit = |at: usize| u64::from(matches!(block[at], b'\n' | 0x8a)) << at;
            assert_eq!(matches(&block, [b'\n', 0x8a]), (0..BLOCK_BYTES).map(bit).sum::<u64>());
        }
    }
}
