//! tantivy's sorted string table, as a map to the offsets of the values or as a bare set.

use std::path::Path;

use anyhow::Result;
use tantivy_common::OwnedBytes;
use tantivy_sstable::{Dictionary, MonotonicU64SSTable, SSTable, VoidSSTable};

use super::value_array::{self, ValueArray};
use crate::data::records::Records;
use crate::lookups::{ABSENT, Contender, Mode, Scan, Visitor, digest};

pub const NAME: &str = "tantivy-sstable";
pub const ZSTD: &str = "tantivy-sstable, zstd";

/// The crate compresses only blocks of more than 2 KiB, so these are plain, and quick to search.
pub const SMALL_BLOCKS: usize = 512;
/// The crate's default.
pub const ZSTD_BLOCKS: usize = 4000;

/// A kind of table whose values stand for offsets.
pub trait Offsets: SSTable + Sync {
    fn value(offsets: &[u64], row: usize) -> Self::Value;
    fn offset(value: &Self::Value) -> u64;
}

impl Offsets for MonotonicU64SSTable {
    fn value(offsets: &[u64], row: usize) -> u64 {
        offsets[row]
    }

    fn offset(value: &u64) -> u64 {
        *value
    }
}

impl Offsets for VoidSSTable {
    fn value(_: &[u64], _: usize) {}

    fn offset((): &()) -> u64 {
        0
    }
}

pub fn write<T: Offsets>(path: &Path, sorted: &Records, block_bytes: usize) -> Result<()> {
    value_array::write(path, sorted, |file, offsets| {
        let mut writer = Dictionary::<T>::builder(file)?;
        writer.set_block_len(block_bytes);
        for (row, (key, _)) in sorted.iter().enumerate() {
            writer.insert(key, &T::value(offsets, row))?;
        }
        writer.finish()?;
        Ok(())
    })
}

pub struct Sstable<T: Offsets> {
    offsets: Dictionary<T>,
    values: ValueArray,
}

pub fn open<T: Offsets>(path: &Path) -> Result<Sstable<T>> {
    let (values, index) = value_array::open(path)?;
    Ok(Sstable { offsets: Dictionary::from_bytes(OwnedBytes::new(index))?, values })
}

impl<T: Offsets> Contender<&[u8]> for Sstable<T> {
    fn answer(&self, mode: Mode, keys: &[&[u8]], answers: &mut [u64]) -> Result<()> {
        mode.each(keys, answers, |key| {
            let found = self.offsets.get(key)?;
            Ok(found.map_or(ABSENT, |value| digest(self.values.get(T::offset(&value)))))
        })
    }

    fn as_scan(&self) -> Option<&dyn Scan> {
        Some(self)
    }
}

impl<T: Offsets> Scan for Sstable<T> {
    fn scan(&self, visit: Visitor) -> Result<()> {
        let mut stream = self.offsets.stream()?;
        while let Some((key, value)) = stream.next() {
            visit(key, self.values.get(T::offset(value)));
        }
        Ok(())
    }
}
