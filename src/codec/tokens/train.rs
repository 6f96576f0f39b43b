//! The search for a dictionary.
//!
//! Training runs in generations, as FSST's does. Each parses some of the sample, then keeps the
//! tokens and the pairs of neighbouring tokens that save most. The dictionary's capacity doubles
//! while that helps, and the best capacity gets a few more generations.

use alloc::vec::Vec;

use super::Dictionary;
use super::matcher::Matcher;
use super::sample::{SHARD_BYTES, Shard};
use super::selection::{Usage, code_len};

/// Tokens at most double in length in a generation, so the first capacity gets several.
const CAPACITIES: [usize; 11] = [256, 256, 256, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768];
/// The text that a generation parses for each token that it may choose.
const TEXT_PER_TOKEN: usize = 128;
/// The bounds on the text that a generation may parse. For short strings it is a share of the column,
/// so that training does not take longer than the rest of their build.
const EFFORT_BYTES: (u64, u64) = (1 << 20, 8 << 20);
const EFFORT_SHARE: u64 = 8;
const REFINEMENT_GENERATIONS: (usize, usize) = (1, 8);
const LONG_STRING_BYTES: u64 = 64;
/// A larger table costs lookups cache misses, so each token counts as this fraction of the size.
/// It comes to 1% for 80 KiB of table.
const TOKEN_PENALTY: u128 = 1 << 19;
/// Growth stops this many doublings after the last that helped.
const PATIENCE: usize = 2;
/// A dictionary must save one part in this many.
const MIN_SAVING: u64 = 32;

/// A dictionary, and the bytes that the column is expected to take with it.
struct Trial {
    dictionary: Dictionary,
    capacity: usize,
    size: u64,
}

impl Trial {
    fn score(&self) -> u128 {
        u128::from(self.size) * (TOKEN_PENALTY + self.dictionary.tokens.len() as u128)
    }
}

struct Trainer<'a> {
    training: &'a [Shard],
    validation: &'a Shard,
    column_bytes: u64,
    effort_bytes: usize,
    /// Generations take shards in turn, so that each judges its tokens on text that is new to them.
    next_shard: usize,
}

pub fn train(sample: &[&[u8]], column_bytes: u64) -> Option<Dictionary> {
    let shards = Shard::deal(sample);
    let (validation, others) = shards.split_first()?;
    let sample_bytes = shards.iter().map(Shard::bytes).sum();
    let column_bytes = column_bytes.max(sample_bytes);
    // Fitting the sample too closely is only a fault if most of the column is not in it.
    let hold_out = column_bytes / 2 > sample_bytes && !others.is_empty();
    let training = if hold_out { others } else { &shards };
    let are_long = sample.iter().map(|string| string.len() as u64).sum::<u64>()
        >= LONG_STRING_BYTES * sample.len() as u64;
    let effort = if are_long { column_bytes } else { column_bytes / EFFORT_SHARE };
    let effort_bytes = effort.clamp(EFFORT_BYTES.0, EFFORT_BYTES.1) as usize;
    let mut trainer = Trainer { training, validation, column_bytes, effort_bytes, next_shard: 0 };
    let grown = trainer.grow()?;
    let best = trainer.refine(grown);
    (best.size < column_bytes - column_bytes / MIN_SAVING).then_some(best.dictionary)
}

impl Trainer<'_> {
    fn grow(&mut self) -> Option<Trial> {
        let mut usage = self.measure(Dictionary::new(0, Vec::new()), CAPACITIES[0]);
        let mut best: Option<Trial> = None;
        let mut setbacks = 0;
        let effort = self.effort_bytes;
        for capacity in
            CAPACITIES.into_iter().filter(|capacity| 2 * capacity * TEXT_PER_TOKEN <= effort)
        {
            usage = self.measure(usage.extended(capacity), 2 * capacity);
            let trial = self.trial(usage.pruned(), capacity);
            if best.as_ref().is_none_or(|best| trial.score() < best.score()) {
                (best, setbacks) = (Some(trial), 0);
            } else if capacity > CAPACITIES[0] {
                setbacks += 1;
                if setbacks == PATIENCE {
                    break;
                }
            }
        }
        best
    }

    fn refine(&mut self, mut best: Trial) -> Trial {
        let capacity = best.capacity;
        let (fewest, most) = REFINEMENT_GENERATIONS;
        let generations = self.effort_bytes / 2 / SHARD_BYTES / self.shards_for(2 * capacity);
        let mut usage = self.measure(best.dictionary.clone(), 2 * capacity);
        for _ in 0..generations.clamp(fewest, most) {
            usage = self.measure(usage.extended(capacity), 2 * capacity);
            let trial = self.trial(usage.pruned(), capacity);
            if trial.score() < best.score() {
                best = trial;
            }
        }
        best
    }

    fn shards_for(&self, capacity: usize) -> usize {
        (capacity * TEXT_PER_TOKEN).div_ceil(SHARD_BYTES).min(self.training.len())
    }

    /// Parses as much text as it takes to choose `capacity` tokens.
    fn measure(&mut self, dictionary: Dictionary, capacity: usize) -> Usage {
        let count = self.shards_for(capacity);
        let shards = self.training.iter().cycle().skip(self.next_shard).take(count);
        self.next_shard = (self.next_shard + count) % self.training.len();
        Usage::measure(dictionary, shards.flat_map(Shard::pieces), self.column_bytes)
    }

    fn trial(&self, dictionary: Dictionary, capacity: usize) -> Trial {
        let matcher = Matcher::new(dictionary);
        let mut encoded = 0;
        for piece in self.validation.pieces() {
            let mut len = 0;
            matcher.parse(piece, |index| len += code_len(&matcher.dictionary, index));
            encoded += len.min(piece.len() as u32 + 1);
        }
        let dictionary = matcher.dictionary;
        let codes = u128::from(encoded) * u128::from(self.column_bytes);
        let size =
            codes / u128::from(self.validation.bytes()) + dictionary.to_stored().len() as u128;
        Trial { dictionary, capacity, size: size.try_into().unwrap_or(u64::MAX) }
    }
}
