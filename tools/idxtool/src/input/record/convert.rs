//! From a row's cells to a canonical key and a typed value.
//!
//! A number of the right kind is converted directly. Any other cell goes by way of its text, so that
//! every format accepts and refuses the same things.

use std::borrow::Cow;

use oneprobe::{AnyValue, KeyType, ValueType};

use crate::failure::{Failure, Result};
use crate::humanize::counted;
use crate::input::format::CellType;
use crate::key_text::{KeyBuffer, as_utf8, check_key_length, parse_key, sign_bit};
use crate::range_text::{Range, RangeBuffer, parse_bounds, parse_range};
use crate::value_text::{
    parse_float, parse_int, parse_uint, parse_vector, write_float, write_integer, write_json_value,
};

/// Room for a key that is not its cell's own bytes.
#[derive(Default)]
pub struct KeyScratch {
    canonical: KeyBuffer,
    text: Vec<u8>,
    range: RangeBuffer,
    end_text: Vec<u8>,
}

/// Room for a value that is not its cell's own bytes.
#[derive(Default)]
pub struct ValueScratch {
    numbers: Vec<f32>,
    text: Vec<u8>,
}

#[inline(always)]
pub fn key<'a>(
    bytes: &'a [u8],
    cell: CellType,
    key_type: KeyType,
    scratch: &'a mut KeyScratch,
) -> Result<&'a [u8]> {
    if key_type == KeyType::Bytes && cell == CellType::Untyped {
        return check_key_length(bytes.len() as u64).map(|()| bytes);
    }
    let KeyScratch { canonical, text, .. } = scratch;
    let text = match cell {
        CellType::Untyped | CellType::Text | CellType::Uuid => bytes,
        CellType::Binary if is_raw_key(bytes, key_type) => return Ok(bytes),
        _ => match integer_key(bytes, cell, key_type, canonical) {
            Some(width) => return Ok(&canonical[..width]),
            None => as_text(bytes, cell, text),
        },
    };
    parse_key(key_type, text, canonical)
}

/// The range that is written in a key's cell, or from there to the cell `end`.
pub fn range<'a>(
    (bytes, cell): (&[u8], CellType),
    end: Option<(&[u8], CellType)>,
    key_type: KeyType,
    scratch: &'a mut KeyScratch,
) -> Result<Range<'a>> {
    let KeyScratch { text, range, end_text, .. } = scratch;
    let text = as_text(bytes, cell, text);
    match end {
        Some((bytes, cell)) => parse_bounds(key_type, text, as_text(bytes, cell, end_text), range),
        None => parse_range(key_type, text, range),
    }
}

fn is_raw_key(bytes: &[u8], key_type: KeyType) -> bool {
    matches!(key_type, KeyType::Digest(_) | KeyType::Uuid) && key_type.width() == Some(bytes.len())
}

/// Writes the key and returns its width, if both it and the cell are integers and it fits.
#[inline(always)]
fn integer_key(
    bytes: &[u8],
    cell: CellType,
    key_type: KeyType,
    key: &mut KeyBuffer,
) -> Option<usize> {
    let (number, width) = (integer(bytes, cell)?, key_type.width()?);
    let number = match key_type {
        KeyType::I32 | KeyType::I64 => number + sign_bit(width),
        _ if key_type.is_integer() => number,
        _ => return None,
    };
    // Whole words, since reading one that was just written byte by byte would stall the processor.
    match (u64::try_from(number).ok()?, width) {
        (number, 8) => key[..8].copy_from_slice(&number.to_be_bytes()),
        (number, 16) => key[..16].copy_from_slice(&u128::from(number).to_be_bytes()),
        (number, _) if number >> (8 * width) > 0 => return None,
        (number, _) => key[..8].copy_from_slice(&(number << (64 - 8 * width)).to_be_bytes()),
    }
    Some(width)
}

/// The number in a cell of an integer type, unless it is past `i128`.
#[inline(always)]
fn integer(bytes: &[u8], cell: CellType) -> Option<i128> {
    match (cell, bytes.len()) {
        (CellType::Signed(_), 8) => Some(i64::from_le_bytes(word(bytes)).into()),
        (CellType::Signed(_), _) => Some(i32::from_le_bytes(word(bytes)).into()),
        (CellType::Unsigned(_), 8) => Some(u64::from_le_bytes(word(bytes)).into()),
        (CellType::Unsigned(_), 4) => Some(u32::from_le_bytes(word(bytes)).into()),
        (CellType::Unsigned(_), _) => unsigned(bytes).try_into().ok(),
        _ => None,
    }
}

fn unsigned(bytes: &[u8]) -> u128 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u128::from(byte))
}

#[inline(always)]
fn word<const N: usize>(bytes: &[u8]) -> [u8; N] {
    bytes.try_into().expect("a reader gives a number its type's width")
}

fn floats(bytes: &[u8]) -> impl Iterator<Item = f32> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes))
}

#[inline(always)]
pub fn value<'a>(
    bytes: &'a [u8],
    cell: CellType,
    value_type: ValueType,
    scratch: &'a mut ValueScratch,
) -> Result<AnyValue<'a>> {
    if value_type == ValueType::Bytes && cell == CellType::Untyped {
        return Ok(AnyValue::Bytes(Cow::Borrowed(bytes)));
    }
    if let ValueType::Vector(length) = value_type {
        let numbers = vector(bytes, cell, scratch)?;
        if numbers.len() != usize::from(length) {
            return Err(wrong_length(numbers.len(), length));
        }
        return Ok(AnyValue::Vector(Cow::Borrowed(numbers)));
    }
    let text = match cell {
        CellType::Untyped | CellType::Text => bytes,
        _ => match number(bytes, cell, value_type) {
            Some(number) => return Ok(number),
            None => as_text(bytes, cell, &mut scratch.text),
        },
    };
    Ok(match value_type {
        ValueType::Text => AnyValue::Text(Cow::Borrowed(as_utf8("value", text)?)),
        ValueType::Uint => AnyValue::Uint(parse_uint(text)?),
        ValueType::Int => AnyValue::Int(parse_int(text)?),
        ValueType::F32 => AnyValue::F32(parse_float(text)?),
        ValueType::F64 => AnyValue::F64(parse_float(text)?),
        _ => AnyValue::Bytes(Cow::Borrowed(text)),
    })
}

/// The value, if the cell is a number that `value_type` holds exactly.
#[inline(always)]
fn number(bytes: &[u8], cell: CellType, value_type: ValueType) -> Option<AnyValue<'static>> {
    Some(match (cell, value_type) {
        (CellType::F32, ValueType::F32) => AnyValue::F32(f32::from_le_bytes(word(bytes))),
        (CellType::F32, ValueType::F64) => AnyValue::F64(f32::from_le_bytes(word(bytes)).into()),
        (CellType::F64, ValueType::F64) => AnyValue::F64(f64::from_le_bytes(word(bytes))),
        (_, ValueType::Uint) => AnyValue::Uint(integer(bytes, cell)?.try_into().ok()?),
        (_, ValueType::Int) => AnyValue::Int(integer(bytes, cell)?.try_into().ok()?),
        _ => return None,
    })
}

pub fn vector<'a>(
    bytes: &[u8],
    cell: CellType,
    scratch: &'a mut ValueScratch,
) -> Result<&'a [f32]> {
    let ValueScratch { numbers, text } = scratch;
    if cell == CellType::Vector {
        numbers.clear();
        numbers.extend(floats(bytes));
    } else {
        parse_vector(as_text(bytes, cell, text), numbers)?;
    }
    Ok(numbers)
}

#[inline(never)]
fn as_text<'a>(bytes: &'a [u8], cell: CellType, text: &'a mut Vec<u8>) -> &'a [u8] {
    text.clear();
    match cell {
        CellType::Untyped | CellType::Text | CellType::Uuid | CellType::Binary => return bytes,
        CellType::Unsigned(_) => write_integer(unsigned(bytes), text),
        CellType::Signed(_) => write_integer(integer(bytes, cell).unwrap_or_default(), text),
        CellType::F32 => write_float(f32::from_le_bytes(word(bytes)), text),
        CellType::F64 => write_float(f64::from_le_bytes(word(bytes)), text),
        CellType::Vector => {
            write_json_value(&AnyValue::Vector(floats(bytes).collect()), text);
        }
    }
    text
}

#[cold]
fn wrong_length(got: usize, expected: u16) -> Failure {
    let got = counted(got as u64, "number");
    Failure::new(format_args!("this vector has {got}, but the first has {expected}"))
        .help("keep lists of any length with --value-type text")
}

#[cold]
pub fn no_value() -> Failure {
    Failure::new("this row has a key but no value")
        .help("check --format and --delimiter, or keep only keys: --value-type none")
}

#[cold]
pub fn unexpected_value() -> Failure {
    Failure::new("this row has a value, but the first input had only keys")
        .help("name one format with --format, or keep only keys: --value-type none")
}
