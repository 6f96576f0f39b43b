//! The `binary` format: little-endian integer keys, each followed by any number it has.

use super::row::{CellType, Row, RowReader, Schema, Value};
use crate::failure::{Failure, Position, Result};
use crate::humanize::counted;
use crate::input::bytes::Buffer;
use crate::input::options::{InputOptions, KeyKind, ValueKind};
use crate::key_text::is_number;

pub struct Binary {
    buffer: Buffer,
    schema: Schema,
    key_bytes: usize,
    value_bytes: usize,
    records: u64,
}

impl Binary {
    pub fn new(buffer: Buffer, options: &InputOptions) -> Result<Self> {
        let key_type = options.key_type.and_then(KeyKind::key_type).filter(|&t| is_number(t));
        let (key_type, key_bytes) =
            key_type.and_then(|t| Some((t, t.width()?))).ok_or_else(|| {
                Failure::new("binary input holds integer keys")
                    .help("give their width with --key-type u8|u16|u32|u64|u128|i32|i64")
            })?;
        let key = if key_type.is_integer() { CellType::Unsigned } else { CellType::Signed };
        let (value, value_bytes) = match options.value_type {
            Some(ValueKind::Uint) => (Some(CellType::Unsigned(8)), 8),
            Some(ValueKind::Int) => (Some(CellType::Signed(8)), 8),
            Some(ValueKind::F32) => (Some(CellType::F32), 4),
            Some(ValueKind::F64) => (Some(CellType::F64), 8),
            _ => (None, 0),
        };
        let schema = Schema { key: key(key_bytes as u8), value, ..Schema::default() };
        Ok(Self { buffer, schema, key_bytes, value_bytes, records: 0 })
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
        Ok(Some(Row { key, end: None, value, number: self.records, offset }))
    }

    fn schema(&self) -> Schema {
        self.schema.clone()
    }
}
