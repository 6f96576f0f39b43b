//! Byte-string values for the peers that map keys only to numbers.
//!
//! One file holds the offset of the peer's index in 8 bytes; the values, each after its length as
//! a varint; and the index, at a multiple of 8 bytes. A bare set has no values.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use memmap2::Mmap;

use crate::data::records::Records;
use crate::machine::page_cache;

const HEADER_BYTES: usize = size_of::<u64>();

pub type Output = BufWriter<File>;

/// Writes the values, lets `write_index` add the index from each value's offset, and syncs.
pub fn write(
    path: &Path,
    records: &Records,
    write_index: impl FnOnce(&mut Output, &[u64]) -> Result<()>,
) -> Result<()> {
    let (mut bytes, mut offsets) = (vec![0; HEADER_BYTES], Vec::new());
    if records.has_values() {
        for (_, value) in records.iter() {
            offsets.push(bytes.len() as u64);
            let mut length = value.len();
            while length >= 0x80 {
                bytes.push(length as u8 | 0x80);
                length >>= 7;
            }
            bytes.push(length as u8);
            bytes.extend_from_slice(value);
        }
    }
    let end = bytes.len().next_multiple_of(8);
    bytes.resize(end, 0);
    bytes[..HEADER_BYTES].copy_from_slice(&(end as u64).to_le_bytes());

    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    file.write_all(&bytes)?;
    write_index(&mut file, &offsets)?;
    Ok(file.into_inner()?.sync_all()?)
}

pub struct ValueArray(Mmap);

/// The values, and the index.
pub fn open(path: &Path) -> Result<(ValueArray, Mmap)> {
    let file = page_cache::map(path)?;
    let start = u64::from_le_bytes(*file.first_chunk().context("the file is too short")?);
    Ok((ValueArray(file), page_cache::map_from(path, start)?))
}

impl ValueArray {
    /// The value at `offset`. Every key of a bare set has the offset 0, and an empty value.
    #[inline(always)]
    pub fn get(&self, offset: u64) -> &[u8] {
        if offset == 0 {
            return &[];
        }
        let (mut position, mut length, mut shift) = (offset as usize, 0, 0);
        loop {
            let byte = self.0[position];
            (position, length) = (position + 1, length | usize::from(byte & 0x7f) << shift);
            if byte < 0x80 {
                return &self.0[position..][..length];
            }
            shift += 7;
        }
    }
}
