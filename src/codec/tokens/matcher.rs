//! Greedy parsing: the longest token that starts the rest of a text.
//!
//! A filter on the first few bytes says which lengths are worth trying. Those are looked up in a
//! hash table, longest first. Tokens of one and two bytes are indexed directly.

use alloc::{boxed::Box, vec, vec::Vec};

use super::Dictionary;
use super::token::{Token, Windows};

/// A token is in the filter under the longest of these prefixes that it has.
const ANCHORS: [usize; 5] = [3, 4, 5, 6, 8];
/// For each anchor, the lengths that it speaks for, as a bit set.
const ANCHOR_LENGTHS: [u16; 5] = [0x0008, 0x0010, 0x0020, 0x00C0, 0xFF00];
const FILTER_LEN: usize = 1 << 16;
/// Keeps probe sequences short: most lookups are for strings that are no token.
const SLOTS_PER_TOKEN: usize = 4;

/// A token's index beside some bits of its hash, which are never all zero unless the slot is vacant.
#[derive(Clone, Copy, Default)]
struct Slot {
    tag: u16,
    index: u16,
}

pub struct Matcher {
    pub dictionary: Dictionary,
    by_byte: [u16; 256],
    /// The longest token of at most two bytes, for any two bytes.
    by_pair: Box<[u16]>,
    length_filter: Box<[u16]>,
    slots: Vec<Slot>,
}

impl Matcher {
    pub fn new(dictionary: Dictionary) -> Self {
        let tokens = &dictionary.tokens;
        let indexed = || (0..tokens.len() as u16).zip(tokens);
        let mut by_byte = [0; 256];
        // In reverse, so that a byte's short code replaces its literal.
        for (index, token) in indexed().rev().filter(|(_, token)| token.len() == 1) {
            by_byte[usize::from(token.bytes()[0])] = index;
        }
        let mut by_pair = by_byte.repeat(256).into_boxed_slice();
        let mut length_filter = vec![0; FILTER_LEN].into_boxed_slice();
        let mut slots = vec![Slot::default(); (SLOTS_PER_TOKEN * tokens.len()).next_power_of_two()];
        for (index, token) in indexed() {
            if token.len() == 2 {
                by_pair[usize::from(token.word() as u16)] = index;
            } else if let Some(&anchor) = ANCHORS.iter().rfind(|&&anchor| anchor <= token.len()) {
                length_filter[filter_position(token.word(), anchor)] |= 1 << token.len();
                let (mut position, tag) = hash(token);
                while slots[position % slots.len()].tag != 0 {
                    position += 1;
                }
                position %= slots.len();
                slots[position] = Slot { tag, index };
            }
        }
        Self { dictionary, by_byte, by_pair, length_filter, slots }
    }

    /// Calls `emit` with the index of each token of `text`.
    #[inline]
    pub fn parse(&self, text: &[u8], mut emit: impl FnMut(u16)) {
        let windows = Windows::new(text);
        let mut position = 0;
        while position < text.len() {
            let (index, len) = self.longest(windows.at(position), text.len() - position);
            emit(index);
            position += len;
        }
    }

    /// The index and length of the longest token within the first `limit` bytes of `window`.
    #[inline(always)]
    pub fn longest(&self, window: u128, limit: usize) -> (u16, usize) {
        let filter = &self.length_filter[..FILTER_LEN];
        let mut lengths = 0;
        for (anchor, covered) in ANCHORS.into_iter().zip(ANCHOR_LENGTHS) {
            lengths |= u32::from(filter[filter_position(window, anchor)] & covered);
        }
        lengths &= (2 << limit.min(Token::MAX_LEN)) - 1;
        while let Some(len) = lengths.checked_ilog2() {
            if let Some(index) = self.find(&Token::prefix_of(window, len as usize)) {
                return (index, len as usize);
            }
            lengths ^= 1 << len;
        }
        let single = self.by_byte[usize::from(window as u8)];
        let index = if limit > 1 { self.by_pair[usize::from(window as u16)] } else { single };
        (index, 1 + usize::from(index != single))
    }

    #[inline(always)]
    fn find(&self, token: &Token) -> Option<u16> {
        let (mut position, tag) = hash(token);
        loop {
            let slot = self.slots[position & (self.slots.len() - 1)];
            if slot.tag == tag
                && self.dictionary.tokens[usize::from(slot.index)].word() == token.word()
            {
                return Some(slot.index);
            }
            if slot.tag == 0 {
                return None;
            }
            position += 1;
        }
    }
}

const MULTIPLIERS: [u64; 2] = [0x9E37_79B9_7F4A_7C15, 0xD6E8_FEB8_6659_FD93];

#[inline]
fn filter_position(window: u128, anchor: usize) -> usize {
    let prefix = window as u64 & u64::MAX >> (64 - 8 * anchor);
    (prefix.wrapping_mul(MULTIPLIERS[0]) >> (64 - FILTER_LEN.ilog2())) as usize
}

/// A token's home position, to be reduced to the table's size, and its tag.
#[inline]
fn hash(token: &Token) -> (usize, u16) {
    let (low, high) = (token.word() as u64, (token.word() >> 64) as u64);
    let product = u128::from(low ^ MULTIPLIERS[0]) * u128::from(high ^ MULTIPLIERS[1]);
    let folded = product as u64 ^ (product >> 64) as u64;
    ((folded >> 36) as usize, folded as u16 | 1)
}
