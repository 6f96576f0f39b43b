//! Turning text into codes.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::matcher::Matcher;
use super::{Dictionary, VERBATIM, train};

/// A trained dictionary, with the tables that find its tokens in text. It takes under 3 MiB.
pub struct Encoder {
    matcher: Matcher,
    stored: Vec<u8>,
}

impl Encoder {
    /// Trains on strings drawn evenly from a column of `column_bytes` in all. The result depends
    /// only on the arguments, the order of the strings included. `None` means that the column and
    /// its dictionary would not be at least a 32nd smaller than the column is now.
    pub fn train(sample: &[&[u8]], column_bytes: u64) -> Option<Self> {
        train::train(sample, column_bytes).map(Self::new)
    }

    pub(super) fn new(dictionary: Dictionary) -> Self {
        Self { stored: dictionary.to_stored(), matcher: Matcher::new(dictionary) }
    }

    /// The bytes that `Dictionary::parse` reads.
    pub fn stored(&self) -> &[u8] {
        &self.stored
    }

    /// Appends the codes of `text` to `out`: none for an empty text, and never more than
    /// `text.len() + 1` bytes. Equal texts get equal codes.
    pub fn encode(&self, text: &[u8], out: &mut Vec<u8>) {
        let dictionary = &self.matcher.dictionary;
        let (short_codes, bias) = (u16::from(dictionary.short_codes), dictionary.long_code_bias());
        let start = out.len();
        self.matcher.parse(text, |index| {
            let is_short = index < short_codes;
            let code = select_unpredictable(is_short, index << 8, index + bias);
            out.extend_from_slice(&code.to_be_bytes());
            out.truncate(out.len() - usize::from(is_short));
        });
        if out.len() - start > text.len() {
            out.truncate(start);
            out.push(VERBATIM);
            out.extend_from_slice(text);
        }
    }
}
