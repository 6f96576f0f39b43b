//! The types of an index: from the flags, then the input's schema, then its first row.

use oneprobe::{KeyType, ValueType};

use super::convert::{self, ValueScratch};
use crate::failure::{Failure, Result};
use crate::humanize::counted;
use crate::input::format::{CellType, Schema};
use crate::input::options::{InputOptions, KeyKind, ValueKind};
use crate::key_text::digest_type;

#[derive(Clone, Copy)]
pub struct Types {
    pub key: KeyType,
    pub value: ValueType,
}

impl Types {
    pub fn of_first_row(
        key: &[u8],
        value: Option<&[u8]>,
        schema: &Schema,
        options: &InputOptions,
    ) -> Result<Self> {
        let key = match key_kind(schema, options).key_type() {
            Some(key_type) => key_type,
            None => digest_type_of(key, schema.key)
                .map_err(|failure| failure.in_column(schema.key_column.as_deref()))?,
        };
        let cell = value.and(schema.value);
        let value = match (value_kind(cell, options).value_type(), value.zip(cell)) {
            (Some(value_type), _) => value_type,
            (None, Some((value, cell))) => vector_type(value, cell)
                .map_err(|failure| failure.in_column(schema.value_column.as_deref()))?,
            (None, None) => return Err(convert::no_value()),
        };
        Ok(Self { key, value })
    }

    /// The types of an index with no records.
    pub fn of_no_rows(schema: &Schema, options: &InputOptions) -> Self {
        Self {
            key: key_kind(schema, options).key_type().unwrap_or(KeyType::Digest(32)),
            value: value_kind(schema.value, options).value_type().unwrap_or(ValueType::Vector(1)),
        }
    }
}

fn key_kind(schema: &Schema, options: &InputOptions) -> KeyKind {
    options.key_type.unwrap_or(match schema.key {
        CellType::Untyped | CellType::Binary => KeyKind::Bytes,
        CellType::Text | CellType::F32 | CellType::F64 | CellType::Vector => KeyKind::Text,
        CellType::Uuid => KeyKind::Uuid,
        CellType::Unsigned(1) => KeyKind::U8,
        CellType::Unsigned(2) => KeyKind::U16,
        CellType::Unsigned(4) => KeyKind::U32,
        CellType::Unsigned(_) => KeyKind::U64,
        CellType::Signed(..=4) => KeyKind::I32,
        CellType::Signed(_) => KeyKind::I64,
    })
}

fn value_kind(cell: Option<CellType>, options: &InputOptions) -> ValueKind {
    options.value_type.unwrap_or(match cell {
        None => ValueKind::None,
        Some(CellType::Untyped | CellType::Binary) => ValueKind::Bytes,
        Some(CellType::Text | CellType::Uuid) => ValueKind::Text,
        Some(CellType::Unsigned(_)) => ValueKind::Uint,
        Some(CellType::Signed(_)) => ValueKind::Int,
        Some(CellType::F32) => ValueKind::F32,
        Some(CellType::F64) => ValueKind::F64,
        Some(CellType::Vector) => ValueKind::Vector,
    })
}

fn digest_type_of(key: &[u8], cell: CellType) -> Result<KeyType> {
    match cell {
        // Old writers mark text as binary too.
        CellType::Binary
            if (1..=32).contains(&key.len()) && !key.iter().all(u8::is_ascii_hexdigit) =>
        {
            Ok(KeyType::Digest(key.len() as u8))
        }
        CellType::Untyped | CellType::Text | CellType::Binary => digest_type(key),
        _ => Err(Failure::new("only text or binary can be read as hex")),
    }
}

fn vector_type(value: &[u8], cell: CellType) -> Result<ValueType> {
    let length = convert::vector(value, cell, &mut ValueScratch::default())?.len();
    let fitting = u16::try_from(length).ok().filter(|&length| length > 0);
    fitting.map(ValueType::Vector).ok_or_else(|| {
        let got = counted(length as u64, "number");
        Failure::new(format_args!("this vector has {got}, and the limits are 1 and 65,535"))
            .help("keep lists of any length with --value-type text")
    })
}
