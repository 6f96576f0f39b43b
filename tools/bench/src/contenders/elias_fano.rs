//! sux's Elias-Fano dictionary, in the heap, with the values in an array beside it.

use anyhow::{Context, Result};
use mem_dbg::{MemSize, SizeFlags};
use sux::dict::elias_fano::{EfDict, EliasFanoBuilder};
use sux::traits::Pred;

use super::binary_search::floor_answer;
use crate::lookups::{ABSENT, Contender, Mode};

pub const NAME: &str = "Elias-Fano";

pub struct EliasFano {
    keys: EfDict<u64>,
    values: Vec<u32>,
}

/// Whether the keys are narrow enough.
pub fn takes<K>() -> bool {
    size_of::<K>() <= size_of::<u64>()
}

pub fn build<K: Copy + Into<u128>>(sorted: &[(K, u32)]) -> Result<EliasFano> {
    let &(last, _) = sorted.last().context("there are no keys")?;
    let mut keys = EliasFanoBuilder::new(sorted.len(), u64::try_from(last.into())?);
    sorted.iter().for_each(|&(key, _)| keys.push(key.into() as u64));
    let values = sorted.iter().map(|&(_, value)| value).collect();
    Ok(EliasFano { keys: keys.build_with_dict(), values })
}

impl<K: Copy + Into<u128>> Contender<K> for EliasFano {
    fn answer(&self, mode: Mode, keys: &[K], answers: &mut [u64]) -> Result<()> {
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |key| {
                let floor = self.keys.pred(key.into() as u64);
                Ok(floor.map_or(ABSENT, |(row, key)| floor_answer(key, self.values[row])))
            },
        )
    }

    fn heap_bytes(&self) -> u64 {
        (self.keys.mem_size(SizeFlags::default()) + size_of_val(&self.values[..])) as u64
    }
}
