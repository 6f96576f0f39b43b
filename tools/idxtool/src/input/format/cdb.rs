//! The `cdb` format: a constant database, read from front to back so that it may be a stream.
//!
//! A directory of 256 hash tables comes first, then the records, then the tables.

use oneprobe::MAX_VALUE_BYTES;

use super::row::{Row, RowReader, Value};
use crate::failure::{Failure, Position, Result};
use crate::humanize::{counted, size};
use crate::input::bytes::Buffer;
use crate::key_text::check_key_length;

const DIRECTORY_BYTES: usize = 2048;
/// Two 32-bit numbers: a directory entry, a record's lengths, or a slot.
const PAIR_BYTES: usize = 8;

pub struct Cdb {
    buffer: Buffer,
    tables: std::ops::Range<u64>,
    records: u64,
    /// The sum of the slots that should point at the records read so far.
    slot_sum: u64,
}

/// Whether `head` starts with the directory of a constant database.
pub fn is_cdb(head: &[u8]) -> bool {
    table_extent(head).is_some()
}

/// Where the hash tables lie, if they lie end to end as every writer leaves them.
fn table_extent(head: &[u8]) -> Option<std::ops::Range<u64>> {
    let directory = head.get(..DIRECTORY_BYTES)?;
    let tables = || directory.chunks_exact(PAIR_BYTES).map(pair).filter(|&(_, slots)| slots > 0);
    let start = tables().next().unwrap_or(pair(directory)).0;
    let end = tables().try_fold(start, |end, (offset, slots)| {
        (offset == end).then_some(end + slots * PAIR_BYTES as u64)
    })?;
    (start >= DIRECTORY_BYTES as u64).then_some(start..end)
}

fn pair(bytes: &[u8]) -> (u64, u64) {
    let both = u64::from_le_bytes(*bytes.first_chunk().expect("a pair has eight bytes"));
    (both & 0xffff_ffff, both >> 32)
}

fn hash(key: &[u8]) -> u32 {
    key.iter().fold(5381u32, |hash, &byte| hash.wrapping_mul(33) ^ u32::from(byte))
}

/// The bytes of a record with these lengths, if an index can hold it.
pub fn checked_lengths(key: u64, value: u64) -> Result<(usize, usize)> {
    check_key_length(key)?;
    if value > MAX_VALUE_BYTES as u64 {
        let (got, limit) = (counted(value, "byte"), size(MAX_VALUE_BYTES as u64));
        return Err(Failure::new(format_args!("a value of {got} is past the limit of {limit}")));
    }
    Ok((key as usize, value as usize))
}

impl Cdb {
    pub fn open(mut buffer: Buffer) -> Result<Self> {
        buffer.require(DIRECTORY_BYTES).map_err(Failure::new)?;
        let tables = table_extent(buffer.unread()).ok_or_else(|| {
            Failure::new("this is not a cdb file: it does not start with 256 hash tables' places")
                .help("for the output of `cdb -d` or `cdbdump`, pass --format cdb-text")
        })?;
        buffer.consume(DIRECTORY_BYTES);
        Ok(Self { buffer, tables, records: 0, slot_sum: 0 })
    }

    fn take(&mut self, len: usize) -> Result<&[u8]> {
        if self.buffer.require(len).map_err(Failure::new)? {
            return Ok(self.buffer.consume(len));
        }
        let got = self.buffer.offset() + self.buffer.unread().len() as u64;
        let expected = counted(self.tables.end, "byte");
        Err(Failure::new(format_args!("the cdb file is cut short: it has {got} of {expected}")))
    }

    fn row(&mut self) -> Result<Row<'_>> {
        let (number, offset) = (self.records, self.buffer.offset());
        let (key_len, value_len) = pair(self.take(PAIR_BYTES)?);
        if self.buffer.offset() + key_len + value_len > self.tables.start {
            return Err(Failure::new("the cdb file is damaged: this record runs into its tables"));
        }
        let (key_len, value_len) = checked_lengths(key_len, value_len)?;
        if self.buffer.require(key_len).map_err(Failure::new)? {
            let slot = offset << 32 | u64::from(hash(&self.buffer.unread()[..key_len]));
            self.slot_sum = self.slot_sum.wrapping_add(slot);
        }
        let (key, value) = self.take(key_len + value_len)?.split_at(key_len);
        Ok(Row { key, end: None, value: Value::Present(value), number, offset })
    }

    /// cdb has no checksums, but its tables must name exactly the records that were read.
    fn check_tables(&mut self) -> Result<()> {
        while self.buffer.offset() < self.tables.end {
            if let (hash, offset @ 1..) = pair(self.take(PAIR_BYTES)?) {
                self.slot_sum = self.slot_sum.wrapping_sub(offset << 32 | hash);
            }
        }
        if self.slot_sum == 0 {
            return Ok(());
        }
        Err(Failure::new("the cdb file's hash tables do not match its records")
            .help("it is damaged, or holds records that `cdb -0` blanked; `cdb -d` shows them all"))
    }
}

impl RowReader for Cdb {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        if self.buffer.offset() >= self.tables.start {
            return self.check_tables().map(|()| None);
        }
        self.records += 1;
        let position = Position::Record(self.records);
        self.row().map(Some).map_err(|failure| failure.at(position))
    }
}
