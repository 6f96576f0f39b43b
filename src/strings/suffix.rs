//! The suffixes of keys, stored as they are or as tokens.

use alloc::vec::Vec;
use core::cmp::Ordering;

use crate::codec::tokens::Dictionary;

/// How suffixes are stored. A method that returns `None` has met an invalid code.
#[derive(Clone, Copy)]
pub enum Coding<'a> {
    Plain,
    Tokens(&'a Dictionary),
}

impl Coding<'_> {
    /// The length of the prefix that a suffix shares with `text`, and how it sorts against `text`.
    #[inline(always)]
    pub fn compare(self, stored: &[u8], text: &[u8]) -> Option<(usize, Ordering)> {
        match self {
            Self::Plain => {
                let common = common_prefix_len(stored, text);
                Some((common, stored.get(common).cmp(&text.get(common))))
            }
            Self::Tokens(dictionary) => dictionary.compare(stored, text),
        }
    }

    #[inline(always)]
    pub fn append(self, stored: &[u8], out: &mut Vec<u8>) -> Option<()> {
        match self {
            Self::Plain => out.extend_from_slice(stored),
            Self::Tokens(dictionary) => dictionary.decode(stored, out)?,
        }
        Some(())
    }
}

#[inline(always)]
pub fn common_prefix_len(a: &[u8], b: &[u8]) -> usize {
    let mut common = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        match u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b) {
            0 => common += 8,
            difference => return common + difference.trailing_zeros() as usize / 8,
        }
    }
    common + a[common..].iter().zip(&b[common..]).take_while(|(a, b)| a == b).count()
}
