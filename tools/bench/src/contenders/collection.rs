//! oneprobe's collections.

use std::path::Path;

use anyhow::Result;
use oneprobe::collection::{OpenOptions, ShardedBuilder, Update};
use oneprobe::{Collection, Options, Preload};

use crate::data::integers::Pairs;
use crate::lookups::{ABSENT, Contender, Mode};
use crate::machine::huge_pages;

pub fn write(folder: &Path, shards: usize, options: Options, pairs: Pairs) -> Result<()> {
    huge_pages::without(|| {
        let mut builder = ShardedBuilder::<u64, u32>::create(folder, shards, options)?;
        pairs.iter().try_for_each(|(key, value)| builder.insert(key, value))?;
        builder.finish()?;
        Ok(())
    })
}

/// Returns the number of layers that there are then.
pub fn update(folder: &Path, options: Options, pairs: &[(u64, u32)]) -> Result<usize> {
    huge_pages::without(|| {
        let mut update = Update::<u64, u32>::create(folder, options)?;
        pairs.iter().try_for_each(|&(key, value)| update.insert(key, value))?;
        Ok(update.finish()?.layers)
    })
}

pub fn mapped(folder: &Path) -> Result<Collection<u64, u32>> {
    // SAFETY: the files are the benchmark's own, and are not written while they are mapped.
    Ok(unsafe { OpenOptions::new().mapped() }.open_path(folder)?)
}

impl Contender<u64> for Collection<u64, u32> {
    fn answer(&self, mode: Mode, keys: &[u64], answers: &mut [u64]) -> Result<()> {
        let answer = |value: Option<u32>| value.map_or(ABSENT, u64::from);
        if mode == Mode::Batched {
            return Ok(self.get_many(keys, |i, value| answers[i] = answer(value))?);
        }
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |key| Ok(answer(self.get(key)?)),
        )
    }

    fn has_batches(&self) -> bool {
        true
    }

    fn preload(&self) -> Result<()> {
        Ok(Collection::preload(self, Preload::Resident)?)
    }
}
