//! The `binary` format: little-endian integer keys, each followed by a `u64` under `uint`.

use super::row::{Row, RowReader, Value};
use crate::failure::{Failure, Position, Result};
use crate::humanize::counted;
use crate::input::bytes::Buffer;
use crate::input::options::{InputOptions, KeyKind, ValueKind};

pub struct Binary {
    buffer: Buffer,
    key_bytes: usize,
    value_bytes: usize,
    records: u64,
}

impl Binary {
    pub fn new(buffer: Buffer, options: &InputOptions) -> Result<Self> {
        let key_type = options.key_type.and_then(KeyKind::key_type).filter(|t| t.is_integer());
        let key_bytes = key_type.and_then(|key_type| key_type.width()).ok_or_else(|| {
            Failure::new("binary input holds integer keys")
                .help("give their width with --key-type u8|u16|u32|u64|u128")
        })?;
        let value_bytes = if options.value_type == Some(ValueKind::Uint) { 8 } else { 0 };
        Ok(Self { buffer, key_bytes, value_bytes, records: 0 })
    }

    pub fn describe(&self) -> String {
        format!("{}-byte records", self.key_bytes + self.value_bytes)
    }
}

impl RowReader for Binary {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        let len = self.key_bytes + self.value_bytes;
        self.records += 1;
        if !self.buffer.require(len).map_err(Failure::new)? {
            let left = self.buffer.unread().len();
            if left == 0 {
                return Ok(None);
            }
            let left = counted(left as u64, "byte");
            return Err(Failure::new(format_args!("the input ends {left} into a record of {len}"))
                .at(Position::Record(self.records))
                .help("check --key-type, and --value-type uint if a u64 follows each key"));
        }
        let offset = self.buffer.offset();
        let (key, value) = self.buffer.consume(len).split_at(self.key_bytes);
        let value = if value.is_empty() { Value::Absent } else { Value::Present(value) };
        Ok(Some(Row { key, value, number: self.records, offset }))
    }
}
