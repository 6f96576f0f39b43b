//! An fst that maps each key to the offset of its value. With no values it is what `fst::Set` is:
//! a map whose outputs are all zero.

use std::path::Path;

use anyhow::Result;
use fst::{Map, MapBuilder, Streamer};
use memmap2::Mmap;

use super::value_array::{self, ValueArray};
use crate::data::records::Records;
use crate::lookups::{ABSENT, Contender, Mode, Scan, Visitor, digest};

pub const NAME: &str = "fst";

pub fn write(path: &Path, sorted: &Records) -> Result<()> {
    value_array::write(path, sorted, |file, offsets| {
        let mut builder = MapBuilder::new(file)?;
        for (row, (key, _)) in sorted.iter().enumerate() {
            builder.insert(key, offsets.get(row).copied().unwrap_or(0))?;
        }
        Ok(builder.finish()?)
    })
}

pub struct Fst {
    offsets: Map<Mmap>,
    values: ValueArray,
}

pub fn open(path: &Path) -> Result<Fst> {
    let (values, index) = value_array::open(path)?;
    Ok(Fst { offsets: Map::new(index)?, values })
}

impl Contender<&[u8]> for Fst {
    fn answer(&self, mode: Mode, keys: &[&[u8]], answers: &mut [u64]) -> Result<()> {
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |key| {
                Ok(self.offsets.get(key).map_or(ABSENT, |offset| digest(self.values.get(offset))))
            },
        )
    }

    fn as_scan(&self) -> Option<&dyn Scan> {
        Some(self)
    }
}

impl Scan for Fst {
    fn scan(&self, visit: Visitor) -> Result<()> {
        let mut stream = self.offsets.stream();
        while let Some((key, offset)) = stream.next() {
            visit(key, self.values.get(offset));
        }
        Ok(())
    }
}
