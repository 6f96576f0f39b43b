//! Checks a program's types, and the keys that it passes, against an index's.

use alloc::{format, string::String};

use crate::error::{Error, ErrorKind, Result};
use crate::format::kinds::{KeyType, ValueType};
use crate::key::Key;
use crate::value::Value;

/// Refuses types that cannot stand for those of an index whose numbers take `value_bits` bits.
pub fn check<K: Key, V: Value>(keys: KeyType, values: ValueType, value_bits: u8) -> Result<()> {
    check_keys::<K>(keys)?;
    if (V::TYPE, values) != (Some(ValueType::Bytes), ValueType::Text) {
        V::TYPE.map_or(Ok(()), |expected| same_values(expected, values))?;
    }
    if value_bits > V::BITS {
        let sign = if values == ValueType::Int { 'i' } else { 'u' };
        return Err(wrong(format!("{sign}{} values", V::BITS), format!("{value_bits}-bit values")));
    }
    Ok(())
}

#[inline]
pub fn check_keys<K: Key>(keys: KeyType) -> Result<()> {
    match (K::TYPE, keys) {
        // Text is bytes too.
        (None, _) | (Some(KeyType::Bytes), KeyType::Text) => Ok(()),
        (Some(expected), _) => same_keys(expected, keys),
    }
}

pub fn same_keys(expected: KeyType, got: KeyType) -> Result<()> {
    let describe = |key_type| match key_type {
        KeyType::Digest(bytes) => format!("{bytes}-byte digest keys"),
        other => format!("{other} keys"),
    };
    if expected == got { Ok(()) } else { Err(wrong(describe(expected), describe(got))) }
}

/// Unsigned integers are of one type here, whatever they count.
#[inline]
pub fn same_values(expected: ValueType, got: ValueType) -> Result<()> {
    let describe = |value_type| match value_type {
        ValueType::None => "no values".into(),
        ValueType::Vector(length) => format!("vectors of {length} numbers"),
        other => format!("{other} values"),
    };
    let same = expected == got || expected.is_integer() && got.is_integer();
    if same { Ok(()) } else { Err(wrong(describe(expected), describe(got))) }
}

/// Refuses canonical bytes of the wrong width, which only [`Any`](crate::Any) lets through.
#[inline(always)]
pub fn check_width<K: Key>(key_type: KeyType, key: &[u8]) -> Result<()> {
    match key_type.width() {
        Some(expected) if K::TYPE.is_none() && key.len() != expected => {
            Err(ErrorKind::KeyWidth { expected, got: key.len() }.into())
        }
        _ => Ok(()),
    }
}

#[inline]
pub fn check_text(bytes: &[u8]) -> Result<()> {
    // Most keys are short and ASCII, and this tells so several times faster.
    if bytes.is_ascii() {
        return Ok(());
    }
    let got = |at: usize| format!("bytes that are not UTF-8 from byte {at} on");
    str::from_utf8(bytes).map(drop).map_err(|error| wrong("text".into(), got(error.valid_up_to())))
}

#[cold]
fn wrong(expected: String, got: String) -> Error {
    ErrorKind::WrongType { expected, got }.into()
}
