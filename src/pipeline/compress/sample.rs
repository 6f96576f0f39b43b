//! An even sample of a column, to train its dictionary on.

use crate::codec::tokens::{Encoder, SAMPLE_BYTES};
use crate::hash::scramble;

/// The strings that the size of the coded column is estimated from.
const ESTIMATED_FROM: usize = 4096;

/// Each string is taken with one chance, wherever it comes, so input whose nature changes on the
/// way is sampled fairly.
pub struct Sample {
    /// A string is taken if the hash of its position is at most this.
    threshold: u64,
    strings: u64,
    column_bytes: u64,
    text: Vec<u8>,
    ends: Vec<u32>,
}

/// A column's encoder, if one pays, and the bytes that the column will then take.
pub struct Trained {
    pub encoder: Option<Encoder>,
    pub coded_bytes: u64,
}

impl Sample {
    /// For a column of at most `bytes` in `strings` strings.
    pub fn new(bytes: u64, strings: u64) -> Self {
        // Very short strings would cost more in pointers than in text.
        let weight = bytes.max(8 * strings).max(1);
        let threshold = ((SAMPLE_BYTES as u128) << 64) / u128::from(weight);
        let threshold = threshold.try_into().unwrap_or(u64::MAX);
        Self { threshold, strings: 0, column_bytes: 0, text: Vec::new(), ends: Vec::new() }
    }

    /// Counts a string of `length` bytes, and tells whether to [add](Self::add) it.
    #[inline]
    pub fn wants(&mut self, length: usize) -> bool {
        self.strings += 1;
        self.column_bytes += length as u64;
        length > 0 && scramble(self.strings) <= self.threshold && self.text.len() < 2 * SAMPLE_BYTES
    }

    pub fn add(&mut self, string: &[u8]) {
        self.text.extend_from_slice(string);
        self.ends.push(self.text.len() as u32);
    }

    #[inline]
    pub fn offer(&mut self, string: &[u8]) {
        if self.wants(string.len()) {
            self.add(string);
        }
    }

    pub fn train(self) -> Trained {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        let strings = starts.zip(&self.ends).map(|(start, &end)| start as usize..end as usize);
        let strings: Vec<_> = strings.map(|range| &self.text[range]).collect();
        let Some(encoder) = Encoder::train(&strings, self.column_bytes) else {
            return Trained { encoder: None, coded_bytes: self.column_bytes };
        };
        let (mut raw, mut codes) = (0, Vec::new());
        for string in strings.iter().step_by(strings.len() / ESTIMATED_FROM + 1) {
            raw += string.len() as u128;
            encoder.encode(string, &mut codes);
        }
        let coded_bytes = u128::from(self.column_bytes) * codes.len() as u128 / raw.max(1);
        Trained { encoder: Some(encoder), coded_bytes: coded_bytes as u64 }
    }
}
