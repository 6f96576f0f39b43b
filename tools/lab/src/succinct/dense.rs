//! Membership and rank in a dense set (section 5.3).
//!
//! ```text
//! sizes    for each block, its number of keys, or all ones if it is crowded
//! codes    for each block that is not crowded, its subset in ceil(log C(block_len, size)) bits
//! samples  for every 32nd block, the code bits, keys and crowded blocks before it
//! ```
//!
//! The crowded blocks, laid end to end, are a smaller and denser universe. As in section 5.3.2,
//! their keys are stored by the same method with shorter blocks.

use super::{bound, subset};
use crate::bits::{Bits, Packed, ceil_log2};

const BLOCKS_PER_SAMPLE: u64 = 32;
const SAMPLES_PER_ANCHOR: usize = 16;
const MAX_CODE_BITS: f64 = 126.0;

/// A slowly growing sequence, as offsets from every few of its terms (Proposition 5.2).
#[derive(Clone, Debug)]
struct Sequence {
    anchors: Packed,
    offsets: Packed,
}

impl Sequence {
    fn new(terms: &[u64]) -> Self {
        let runs = terms.chunks(SAMPLES_PER_ANCHOR);
        Self {
            anchors: Packed::narrowest(runs.clone().map(|run| run[0])),
            offsets: Packed::narrowest(runs.flat_map(|run| run.iter().map(|term| term - run[0]))),
        }
    }

    fn get(&self, index: u64, probes: &mut u64) -> u64 {
        *probes += 2;
        (self.anchors.get(index / SAMPLES_PER_ANCHOR as u64) + self.offsets.get(index)) as u64
    }
}

/// The width of a size, and the block length, that spend the fewest bits outside the codes.
fn block_shape(n: usize, universe: u64) -> (u32, u64) {
    let shapes = [4, 5].map(|size_bits| {
        let capacity = (1 << size_bits) - 2;
        // With this mean, a few blocks in a hundred of a random set are crowded.
        let mean = capacity as f64 - 1.4 * (capacity as f64).sqrt();
        let wanted = (mean * universe as f64 / n as f64) as u64;
        let fits =
            |len: &u64| bound(capacity.min(*len as usize / 2), (*len).into(), 1) <= MAX_CODE_BITS;
        (size_bits, (1..=wanted).take_while(fits).last().unwrap_or(1))
    });
    // Rounding a code up and sampling cost a block about two bits more.
    let cost = |(size_bits, len): (u32, u64)| f64::from(size_bits + 2) / len as f64;
    if cost(shapes[0]) <= cost(shapes[1]) { shapes[0] } else { shapes[1] }
}

#[derive(Clone, Debug)]
pub struct DenseSet {
    len: u64,
    universe: u64,
    block_len: u64,
    /// The width of a code for each size up to the capacity. The size after that means crowded.
    code_bits: Box<[u8]>,
    sizes: Packed,
    codes: Bits,
    samples: [Sequence; 3],
    crowded: Option<Box<DenseSet>>,
}

impl DenseSet {
    /// `keys` must be ascending and below `universe`.
    pub fn new(keys: &[u64], universe: u64) -> Self {
        let (size_bits, block_len) = block_shape(keys.len(), universe);
        let crowded_size = (1 << size_bits) - 1;
        let width = |size| ceil_log2(subset::binomial(block_len, size)) as u8;
        let code_bits: Box<[u8]> = (0..crowded_size).map(width).collect();

        let (mut sizes, mut codes) = (Vec::new(), Bits::default());
        let (mut crowded_keys, mut crowded_blocks) = (Vec::new(), 0);
        let mut samples = [const { Vec::new() }; 3];
        let (mut rest, mut rank) = (keys, 0);
        for block in 0..universe.div_ceil(block_len) {
            if block % BLOCKS_PER_SAMPLE == 0 {
                let terms = [codes.len(), rank, crowded_blocks];
                samples.iter_mut().zip(terms).for_each(|(sequence, term)| sequence.push(term));
            }
            let start = block * block_len;
            let size = rest.iter().take_while(|&&key| key - start < block_len).count();
            let offsets = rest[..size].iter().map(|key| key - start);
            if size < crowded_size {
                codes.push(subset::encode(offsets), code_bits[size].into());
                rank += size as u64;
            } else {
                crowded_keys.extend(offsets.map(|offset| crowded_blocks * block_len + offset));
                crowded_blocks += 1;
            }
            sizes.push(size.min(crowded_size) as u8);
            rest = &rest[size..];
        }
        codes.shrink_to_fit();

        Self {
            len: keys.len() as u64,
            universe,
            block_len,
            code_bits,
            sizes: Packed::new(size_bits, sizes),
            codes,
            samples: samples.map(|terms| Sequence::new(&terms)),
            // The mean size is below the capacity, so this universe is smaller by a fixed factor.
            crowded: (crowded_blocks > 0)
                .then(|| Box::new(Self::new(&crowded_keys, crowded_blocks * block_len))),
        }
    }

    /// The number of keys below `key`: as `Ok` if it is in the set, else as `Err`.
    pub fn search(&self, key: u64, probes: &mut u64) -> Result<u64, u64> {
        if key >= self.universe {
            return Err(self.len);
        }
        let (block, offset) = (key / self.block_len, key % self.block_len);
        let sample = block / BLOCKS_PER_SAMPLE;
        let [mut code_start, mut rank, mut crowded_blocks] =
            self.samples.each_ref().map(|sequence| sequence.get(sample, probes));
        // The sizes since the sample are adjacent, and count as one probe.
        *probes += 1;
        for size in (sample * BLOCKS_PER_SAMPLE..block).map(|earlier| self.sizes.get(earlier)) {
            if let Some(&width) = self.code_bits.get(size as usize) {
                code_start += u64::from(width);
                rank += size as u64;
            } else {
                crowded_blocks += 1;
            }
        }

        let in_crowded = |offset, probes: &mut u64| match &self.crowded {
            Some(crowded) => crowded.search(crowded_blocks * self.block_len + offset, probes),
            None => Err(0),
        };
        let size = self.sizes.get(block) as usize;
        let in_block = if let Some(&width) = self.code_bits.get(size) {
            let (Ok(earlier) | Err(earlier)) = in_crowded(0, probes);
            rank += earlier;
            *probes += 1;
            subset::search(self.codes.get(code_start, width.into()), size, offset)
        } else {
            in_crowded(offset, probes)
        };
        in_block.map(|below| rank + below).map_err(|below| rank + below)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_are_right_in_sets_whose_blocks_are_crowded() {
        let squares = Vec::from_iter((0..250).map(|root| root * root));
        let runs = Vec::from_iter((0..62_500).filter(|key| key % 9000 < 100 || *key > 62_400));
        for keys in [squares, runs] {
            let set = DenseSet::new(&keys, 62_500);
            assert!(set.crowded.as_ref().is_some_and(|next| next.crowded.is_some()));
            for key in 0..63_000 {
                let expected = keys.binary_search(&key);
                let expected = expected.map(|rank| rank as u64).map_err(|rank| rank as u64);
                assert_eq!(set.search(key, &mut 0), expected);
            }
        }
    }
}
