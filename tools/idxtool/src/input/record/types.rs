//! From a row's text to a typed key and value.

use std::borrow::Cow;

use oneprobe::{AnyValue, KeyType, ValueType};

use crate::failure::{Failure, Result};
use crate::input::format::{Description, Row};
use crate::input::options::{Format, InputOptions, KeyKind, ValueKind};
use crate::key_text::{KeyBuffer, digest_type, parse_key, parse_value};

#[derive(Clone, Copy)]
pub struct Types {
    pub key: KeyType,
    pub value: ValueType,
}

impl Types {
    /// The types that the flags give, and where they are silent the first row.
    pub fn of_first_row(key: &[u8], has_value: bool, options: &InputOptions) -> Result<Self> {
        let key = options
            .key_type
            .unwrap_or(KeyKind::Bytes)
            .key_type()
            .map_or_else(|| digest_type(key), Ok)?;
        Ok(Self::with_default_value(key, has_value, options))
    }

    /// The types of an index with no records.
    pub fn of_no_rows(description: &Description, options: &InputOptions) -> Self {
        let key =
            options.key_type.unwrap_or(KeyKind::Bytes).key_type().unwrap_or(KeyType::Digest(32));
        Self::with_default_value(
            key,
            !matches!(description.format, Format::Lines | Format::Binary),
            options,
        )
    }

    fn with_default_value(key: KeyType, has_values: bool, options: &InputOptions) -> Self {
        let default = if has_values { ValueType::Bytes } else { ValueType::None };
        Self { key, value: options.value_type.map_or(default, ValueType::from) }
    }

    /// A row's canonical key and its value. A position is left for the caller to fill in.
    #[inline(always)]
    pub fn convert<'a>(
        self,
        row: Row<'a>,
        format: Format,
        options: &InputOptions,
        buffer: &'a mut KeyBuffer,
    ) -> Result<(&'a [u8], AnyValue<'a>)> {
        let is_binary = format == Format::Binary;
        let key = if is_binary {
            reversed(row.key, buffer)
        } else {
            parse_key(self.key, row.key, buffer)?
        };
        let value = match (self.value, row.value.bytes()) {
            (ValueType::Bytes, Some(bytes)) => AnyValue::Bytes(Cow::Borrowed(bytes)),
            (ValueType::Uint, _) if options.value_type == Some(ValueKind::Line) => {
                AnyValue::Uint(row.number - 1)
            }
            (ValueType::Uint, Some(bytes)) => AnyValue::Uint(match bytes.try_into() {
                Ok(bytes) if is_binary => u64::from_le_bytes(bytes),
                _ => parse_value(bytes)?,
            }),
            (ValueType::Bytes | ValueType::Uint, None) => {
                return Err(Failure::new("this row has a key but no value")
                    .help("check --format and --delimiter, or keep only keys: --value-type none"));
            }
            (ValueType::None, Some(_)) if options.value_type.is_none() => {
                return Err(Failure::new(
                    "this row has a value, but the first input had only keys",
                )
                .help("name one format with --format, or keep only keys: --value-type none"));
            }
            (ValueType::Offset, _) => AnyValue::Uint(row.offset),
            _ => AnyValue::None,
        };
        Ok((key, value))
    }
}

/// A little-endian integer's bytes in big-endian order.
#[inline(always)]
fn reversed<'a>(bytes: &[u8], buffer: &'a mut KeyBuffer) -> &'a [u8] {
    let key = &mut buffer[..bytes.len()];
    // Reading a word that was just written byte by byte would stall the processor.
    if let Ok(word) = bytes.try_into() {
        key.copy_from_slice(&u64::from_le_bytes(word).to_be_bytes());
    } else if let Ok(word) = bytes.try_into() {
        key.copy_from_slice(&u32::from_le_bytes(word).to_be_bytes());
    } else {
        key.copy_from_slice(bytes);
        key.reverse();
    }
    key
}
