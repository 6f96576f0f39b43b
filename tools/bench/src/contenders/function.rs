//! Perfect hash functions as contenders: bare, or in front of an array of pairs.

use anyhow::Result;

use super::random_read::PREFETCH_DISTANCE;
use crate::data::integers::with_value;
use crate::lookups::{ABSENT, Contender, Mode};
use crate::machine::prefetch;

/// A peer's perfect hash function.
pub trait Function: Sized + Sync {
    const HAS_BATCHES: bool;

    fn build(keys: &[u64]) -> Result<Self>;

    /// A number below [`Self::id_limit`], whether or not `key` is one of the keys.
    fn id(&self, key: u64) -> usize;

    fn id_many(&self, keys: &[u64], ids: &mut [u64]) {
        keys.iter().zip(ids).for_each(|(&key, id)| *id = self.id(key) as u64);
    }

    /// The number of ids, which for a minimal function is the number of keys.
    fn id_limit(&self, keys: usize) -> usize {
        keys
    }

    fn bytes(&self) -> u64;
}

/// Answers with the key's id.
pub struct Bare<F>(F);

impl<F: Function> Bare<F> {
    pub fn build(keys: &[u64]) -> Result<Self> {
        F::build(keys).map(Self)
    }
}

impl<F: Function> Contender<u64> for Bare<F> {
    fn answer(&self, mode: Mode, keys: &[u64], answers: &mut [u64]) -> Result<()> {
        if mode == Mode::Batched {
            self.0.id_many(keys, answers);
            return Ok(());
        }
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |key| Ok(self.0.id(key) as u64),
        )
    }

    fn has_batches(&self) -> bool {
        F::HAS_BATCHES
    }

    fn heap_bytes(&self) -> u64 {
        self.0.bytes()
    }
}

/// An exact map: the function leads to a cell with the key and its value.
pub struct WithArray<F> {
    function: F,
    cells: Vec<Cell>,
}

#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Cell {
    key: u64,
    value: u32,
}

impl<F: Function> WithArray<F> {
    pub fn build(keys: &[u64]) -> Result<Self> {
        let function = F::build(keys)?;
        let mut cells = vec![Cell::default(); function.id_limit(keys.len())];
        for (key, value) in keys.iter().copied().map(with_value) {
            cells[function.id(key)] = Cell { key, value };
        }
        Ok(Self { function, cells })
    }

    #[inline(always)]
    fn value(&self, id: usize, key: u64) -> u64 {
        let cell = self.cells[id];
        if cell.key == key { cell.value.into() } else { ABSENT }
    }
}

impl<F: Function> Contender<u64> for WithArray<F> {
    fn answer(&self, mode: Mode, keys: &[u64], answers: &mut [u64]) -> Result<()> {
        if mode != Mode::Batched {
            return mode.each(
                keys,
                answers,
                #[inline(always)]
                |key| Ok(self.value(self.function.id(key), key)),
            );
        }
        self.function.id_many(keys, answers);
        for (position, &key) in keys.iter().enumerate() {
            if let Some(&coming) = answers.get(position + PREFETCH_DISTANCE) {
                prefetch(&self.cells, coming as usize);
            }
            answers[position] = self.value(answers[position] as usize, key);
        }
        Ok(())
    }

    fn has_batches(&self) -> bool {
        F::HAS_BATCHES
    }

    fn heap_bytes(&self) -> u64 {
        self.function.bytes() + size_of_val(&self.cells[..]) as u64
    }
}
