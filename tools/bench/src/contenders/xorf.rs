//! xorf's binary fuse filters, in the heap.

use anyhow::{Error, Result};
use xorf::Filter;

use crate::lookups::{ABSENT, Contender, Mode};

pub const NAME: &str = "xorf";

pub struct BinaryFuse<F> {
    filter: F,
    fingerprint_bytes: usize,
}

pub fn build<F>(keys: &[u64], fingerprint_bits: usize) -> Result<BinaryFuse<F>>
where
    F: for<'a> TryFrom<&'a [u64], Error = &'static str>,
{
    let filter = F::try_from(keys).map_err(Error::msg)?;
    Ok(BinaryFuse { filter, fingerprint_bytes: fingerprint_bits / 8 })
}

impl<F: Filter<u64> + Sync> Contender<u64> for BinaryFuse<F> {
    fn answer(&self, mode: Mode, keys: &[u64], answers: &mut [u64]) -> Result<()> {
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |key| Ok(if self.filter.contains(&key) { 0 } else { ABSENT }),
        )
    }

    fn heap_bytes(&self) -> u64 {
        (self.filter.len() * self.fingerprint_bytes) as u64
    }
}
