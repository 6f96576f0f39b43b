//! The table of tokens, and its stored form.
//!
//! ```text
//! dictionary := short_codes:u8  count:u16  entry*count
//! entry      := (shared << 4 | suffix_len):u8  suffix      front-coded on the entry before
//! ```
//!
//! The table is the first `short_codes` entries, the 256 single bytes, then the other entries.

use alloc::{boxed::Box, vec::Vec};
use core::fmt;

use super::VERBATIM;
use super::token::{Token, load_short};

/// The single bytes, which every table has and none stores.
pub(super) const LITERALS: usize = 256;
/// Leaves one lead byte for the literals and one for `VERBATIM`.
pub(super) const MAX_SHORT_CODES: u8 = VERBATIM - 1;

/// The most entries that a dictionary with so many one-byte codes can address.
pub(super) fn max_entries(short_codes: u8) -> usize {
    usize::from(short_codes) + 256 * usize::from(MAX_SHORT_CODES - short_codes)
}

/// The tokens that codes stand for. It takes 16 bytes of memory per token, and at most 1 MiB.
#[derive(Clone)]
pub struct Dictionary {
    pub(super) short_codes: u8,
    pub(super) tokens: Box<[Token]>,
}

impl Dictionary {
    /// Reads a stored dictionary, or gives `None` unless `stored` is exactly one valid dictionary.
    pub fn parse(stored: &[u8]) -> Option<Self> {
        let (&[short_codes, low, high], mut rest) = stored.split_first_chunk()?;
        let count = usize::from(u16::from_le_bytes([low, high]));
        if short_codes > MAX_SHORT_CODES
            || !(usize::from(short_codes)..=max_entries(short_codes)).contains(&count)
            || count > rest.len()
        {
            return None;
        }
        let mut entries = Vec::with_capacity(count + LITERALS);
        let mut previous = Token::EMPTY;
        for _ in 0..count {
            let (&lengths, after) = rest.split_first()?;
            let (shared, suffix_len) = (usize::from(lengths >> 4), usize::from(lengths & 0xF));
            let (suffix, after) = after.split_at_checked(suffix_len)?;
            if lengths == 0 || shared > previous.len() {
                return None;
            }
            let suffix = Token::prefix_of(load_short(suffix), suffix_len);
            previous = Token::prefix_of(previous.word(), shared).concat(&suffix)?;
            entries.push(previous);
            rest = after;
        }
        rest.is_empty().then(|| Self::new(short_codes, entries))
    }

    pub(super) fn new(short_codes: u8, mut entries: Vec<Token>) -> Self {
        let at = usize::from(short_codes);
        entries.splice(at..at, (0..LITERALS).map(|byte| Token::prefix_of(byte as u128, 1)));
        Self { short_codes, tokens: entries.into() }
    }

    /// What a two-byte code, read as a big-endian number, exceeds its token's index by.
    #[inline]
    pub(super) fn long_code_bias(&self) -> u16 {
        255 * u16::from(self.short_codes)
    }

    #[cfg(feature = "std")]
    pub(super) fn to_stored(&self) -> Vec<u8> {
        let (short, long) = self.tokens.split_at(usize::from(self.short_codes));
        let mut stored = alloc::vec![self.short_codes];
        stored.extend(((self.tokens.len() - LITERALS) as u16).to_le_bytes());
        let mut previous = &Token::EMPTY;
        for token in short.iter().chain(&long[LITERALS..]) {
            let shared = token.common_prefix_len(previous.word()).min(previous.len());
            let suffix = &token.bytes()[shared..];
            stored.push((shared << 4 | suffix.len()) as u8);
            stored.extend_from_slice(suffix);
            previous = token;
        }
        stored
    }
}

impl fmt::Debug for Dictionary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dictionary")
            .field("short_codes", &self.short_codes)
            .field("tokens", &self.tokens.len())
            .finish()
    }
}
