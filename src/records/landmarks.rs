//! Landmarks: where in the blocks a few evenly spaced hashes lie.
//!
//! They are few enough to stay in the processor's cache, and tell within a few pages where a key's
//! block is. A prefetch of that place has the processor walk its page tables while the probe is
//! still waiting for memory. In a large file that walk is about a third of a lookup.

use crate::format::section::Extent;
use crate::hash::scale;

pub const LANDMARK_BYTES: usize = 8;

pub struct Landmarks {
    offset: u64,
    /// 0 in a file that has none.
    count: u64,
    /// The mean bytes of blocks from one landmark to the next.
    spacing: u64,
    /// Half of that before the start of the blocks, since each landmark is mid-way in its range.
    origin: u64,
}

impl Landmarks {
    pub fn new(section: Option<Extent>, blocks: Extent) -> Self {
        let section = section.unwrap_or_default();
        let count = section.bytes / LANDMARK_BYTES as u64;
        let spacing = blocks.bytes.checked_div(count).unwrap_or(0);
        let origin = blocks.offset.wrapping_sub(spacing / 2);
        Self { offset: section.offset, count, spacing, origin }
    }

    /// The offset in the file of the landmark nearest to `hash`. Without landmarks it is that of
    /// the file's start, whose bytes give a guess that is merely useless.
    #[inline(always)]
    pub fn nearest(&self, hash: u64) -> u64 {
        self.offset + scale(hash, self.count).0 * LANDMARK_BYTES as u64
    }

    /// Roughly where in the file the block of `hash` lies. It may be anywhere at all.
    #[inline(always)]
    pub fn guess(&self, hash: u64, nearest: [u8; LANDMARK_BYTES]) -> u64 {
        let within = scale(scale(hash, self.count).1, self.spacing).0;
        self.origin.wrapping_add(u64::from_le_bytes(nearest)).wrapping_add(within)
    }
}

/// The numbers of the blocks that are landmarks, among `blocks` blocks.
#[cfg(feature = "std")]
pub fn choose(blocks: u64, blocks_per_landmark: u64) -> Vec<u64> {
    /// More would fall out of the cache.
    const MAX: u64 = 2048;
    /// A file that would have fewer lies within the reach of the processor's address cache.
    const MIN: u64 = 16;

    let count = MAX.min(blocks / blocks_per_landmark);
    let count = if count < MIN { 0 } else { count };
    (0..count).map(|landmark| (2 * landmark + 1) * blocks / (2 * count)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;

    #[test]
    fn a_guess_among_even_blocks_is_within_a_few_of_its_own() {
        const BLOCK_BYTES: u64 = 300;
        let mut random = Random::new(8);
        for count in [20_000, 1_000_003, 1 << 33] {
            let chosen = choose(count, 1024);
            let section = Extent { offset: 256, bytes: (chosen.len() * LANDMARK_BYTES) as u64 };
            let blocks = Extent { offset: 1 << 20, bytes: count * BLOCK_BYTES };
            let landmarks = Landmarks::new(Some(section), blocks);
            for hash in [0, u64::MAX].into_iter().chain((0..1000).map(|_| random.next_u64())) {
                let nearest = (landmarks.nearest(hash) - section.offset) as usize / LANDMARK_BYTES;
                let guess = landmarks.guess(hash, (chosen[nearest] * BLOCK_BYTES).to_le_bytes());
                let truth = blocks.offset + scale(hash, count).0 * BLOCK_BYTES;
                assert!(guess.abs_diff(truth) <= 2 * BLOCK_BYTES, "{guess} for {truth}");
            }
        }
    }
}
