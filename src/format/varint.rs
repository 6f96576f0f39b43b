//! Lengths in LEB128: seven bits to a byte, lowest first, with the top bit set in all but the last.

#[cfg(feature = "std")]
use alloc::vec::Vec;

/// The longest that a reader accepts, which holds 35 bits.
pub const MAX_BYTES: usize = 5;

#[cfg(feature = "std")]
#[inline]
pub fn push(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// The number that `bytes` start with, and its length. `None` if it is cut short or too long.
#[inline]
pub fn decode(bytes: &[u8]) -> Option<(u64, usize)> {
    let mut number = 0;
    for (index, &byte) in bytes.iter().take(MAX_BYTES).enumerate() {
        number |= u64::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            return Some((number, index + 1));
        }
    }
    None
}
