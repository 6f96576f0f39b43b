//! Vector lookups in a small block: one with so few and short records that each of its arrays fits
//! in a vector. [`Block::find`](super::block::Block::find) serves any block, and is their model.

use crate::arch::{self, LANES};
use crate::layout::Answer;

/// The vectors may reach this far from a block's start, even past its end.
pub const REACH: usize = 3 * LANES;

pub struct SimdBlock<'a> {
    bytes: &'a [u8],
    start: &'a [u8; REACH],
    count: usize,
    has_values: bool,
}

/// A record that is probably the one looked for.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub record: &'a [u8],
    key_bytes: usize,
}

impl<'a> Candidate<'a> {
    /// `None` if the record is another key's.
    #[inline(always)]
    pub fn value_if(self, is_key: impl FnOnce(&[u8]) -> bool) -> Option<&'a [u8]> {
        let (stored_key, value) = self.record.split_at_checked(self.key_bytes)?;
        is_key(stored_key).then_some(value)
    }
}

impl<'a> SimdBlock<'a> {
    /// The block that is the first `length` of `bytes`, if it is a small one and they are enough.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], length: usize, has_values: bool) -> Option<Self> {
        let start: &[u8; REACH] = bytes.first_chunk()?;
        let block = Self { bytes: bytes.get(..length)?, start, count: start[0].into(), has_values };
        (block.count < LANES && block.records_start() <= length).then_some(block)
    }

    /// The first record that has this quotient, if any. `None` if it overruns the block.
    #[inline(always)]
    pub fn candidate(&self, quotient: u8) -> Option<Answer<Candidate<'a>>> {
        let index = arch::equal_lanes(self.array(0), quotient).trailing_zeros() as usize;
        if index >= self.count {
            return Some(Answer::Absent);
        }
        let key_lengths = self.array(1);
        let value_lengths = if self.has_values { self.array(2) } else { &[0; LANES] };
        let start = self.records_start() + arch::sum_of_first([key_lengths, value_lengths], index);
        let key_bytes = usize::from(key_lengths[index]);
        let record =
            self.bytes.get(start..start + key_bytes + usize::from(value_lengths[index]))?;
        Some(Answer::Found(Candidate { record, key_bytes }))
    }

    #[inline(always)]
    fn records_start(&self) -> usize {
        1 + self.count * (2 + usize::from(self.has_values))
    }

    #[inline(always)]
    fn array(&self, number: usize) -> &[u8; LANES] {
        self.start[1 + number * self.count..].first_chunk().expect("the count is below LANES")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;
    use crate::records::block::{Block, BlockBuilder};

    #[test]
    fn vectors_find_what_walking_finds() {
        let mut random = Random::new(6);
        for round in 0..2000 {
            let (has_values, longest) = (round % 2 == 0, if round % 5 == 0 { 300 } else { 40 });
            let (mut builder, mut bytes, mut records) = (BlockBuilder::default(), vec![], vec![]);
            for index in 0..random.below(20) as u8 {
                let key = vec![index; 1 + random.below(longest) as usize];
                let value = vec![!index; random.below(longest) as usize * usize::from(has_values)];
                // Few quotients, so that records share them.
                let quotient = random.below(8) as u8;
                builder.push(quotient, &key, &value, value.len() as u16);
                records.push((quotient, key, value));
            }
            builder.finish(has_values, &mut bytes);
            let length = bytes.len();
            // What follows the block looks like quotients and lengths, and must not count.
            bytes.extend([0; REACH].map(|_| random.below(9) as u8));
            let block = Block { bytes: &bytes[..length], has_values };
            let small = SimdBlock::new(&bytes, length, has_values);
            let is_short =
                |(_, key, value): &(u8, Vec<u8>, Vec<u8>)| key.len().max(value.len()) < 256;
            let is_small = (1..LANES).contains(&records.len()) && records.iter().all(is_short);
            assert_eq!(small.is_some(), is_small);

            for (position, (quotient, key, value)) in records.iter().enumerate() {
                assert_eq!(
                    bytes[block
                        .find(*quotient, |stored| stored == key)
                        .ok()
                        .unwrap()
                        .unwrap()
                        .value],
                    *value
                );
                assert!(matches!(block.find(*quotient, |stored| stored == b"absent"), Ok(None)));
                let Some(small) = &small else { continue };
                let is_first = records[..position].iter().all(|earlier| earlier.0 != *quotient);
                let candidate = small.candidate(*quotient).unwrap().found().unwrap();
                assert_eq!(
                    candidate.value_if(|stored| stored == key),
                    is_first.then_some(&value[..])
                );
                assert_eq!(candidate.value_if(|stored| stored == b"absent"), None);
                assert!(small.candidate(8).unwrap().found().is_none());
            }
        }
    }
}
