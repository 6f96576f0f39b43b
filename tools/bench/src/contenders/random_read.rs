//! The physical limit: one word read from a mapped file. The key is the word's number.

use std::path::Path;

use anyhow::Result;
use memmap2::{Advice, Mmap};

use crate::data::random;
use crate::lookups::{Contender, Mode, Queries};
use crate::machine::{page_cache, prefetch};

/// How many reads ahead a batch prefetches.
pub const PREFETCH_DISTANCE: usize = 32;

pub struct RandomRead {
    map: Mmap,
    cold: bool,
}

/// With batches that prefetch from memory.
pub fn open(path: &Path) -> Result<RandomRead> {
    Ok(RandomRead { map: page_cache::map(path)?, cold: false })
}

/// With batches that prefetch from the disk.
pub fn open_cold(path: &Path) -> Result<RandomRead> {
    Ok(RandomRead { cold: true, ..open(path)? })
}

impl RandomRead {
    pub fn queries(&self, count: usize) -> Queries<usize> {
        let words = self.map.as_chunks().0;
        random::rows(words.len(), count)
            .map(|word| (word, u64::from_le_bytes(words[word])))
            .collect()
    }
}

impl Contender<usize> for RandomRead {
    fn answer(&self, mode: Mode, keys: &[usize], answers: &mut [u64]) -> Result<()> {
        let words = self.map.as_chunks().0;
        if mode == Mode::Batched && self.cold {
            keys.iter()
                .try_for_each(|word| self.map.advise_range(Advice::WillNeed, 8 * word, 8))?;
        } else if mode == Mode::Batched {
            let mut coming = keys.iter().skip(PREFETCH_DISTANCE);
            return mode.each(
                keys,
                answers,
                #[inline(always)]
                |word| {
                    prefetch(words, *coming.next().unwrap_or(&word));
                    Ok(u64::from_le_bytes(words[word]))
                },
            );
        }
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |word| Ok(u64::from_le_bytes(words[word])),
        )
    }

    fn has_batches(&self) -> bool {
        true
    }
}
