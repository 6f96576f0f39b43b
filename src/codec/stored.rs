//! A value with its type set aside: a number or bytes.
//!
//! | Type | Stored as |
//! |---|---|
//! | unsigned integer | itself |
//! | signed integer | zigzag: 0, −1, 1, −2 become 0, 1, 2, 3, so that a small one takes few bits |
//! | `f32`, `f64` | its bits |
//! | bytes, text | the bytes |
//! | vector | each number's bits, little-endian |

use alloc::{borrow::Cow, string::String};

use zerocopy::IntoBytes;

use crate::format::kinds::ValueType;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum StoredValue<'a> {
    None,
    Number(u64),
    Bytes(Cow<'a, [u8]>),
}

impl<'a> StoredValue<'a> {
    #[inline(always)]
    pub fn number(self) -> Option<u64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    #[inline(always)]
    pub fn bytes(self) -> Option<Cow<'a, [u8]>> {
        if let Self::Bytes(bytes) = self { Some(bytes) } else { None }
    }

    /// Whether bytes are what the type calls for. Any number is.
    #[inline]
    pub fn is_valid(&self, value_type: ValueType) -> bool {
        match (self, value_type) {
            (Self::Bytes(bytes), ValueType::Text) => str::from_utf8(bytes).is_ok(),
            (Self::Bytes(bytes), ValueType::Vector(length)) => {
                vector(bytes, length.into()).is_some()
            }
            _ => true,
        }
    }

    #[inline]
    pub fn into_owned(self) -> StoredValue<'static> {
        match self {
            Self::None => StoredValue::None,
            Self::Number(number) => StoredValue::Number(number),
            Self::Bytes(bytes) => StoredValue::Bytes(Cow::Owned(bytes.into_owned())),
        }
    }
}

#[inline(always)]
pub fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

#[inline(always)]
pub fn unzigzag(bits: u64) -> i64 {
    (bits >> 1) as i64 ^ -((bits & 1) as i64)
}

/// `None` unless the bytes are UTF-8.
#[inline]
pub fn text(bytes: Cow<'_, [u8]>) -> Option<Cow<'_, str>> {
    match bytes {
        Cow::Borrowed(bytes) => str::from_utf8(bytes).ok().map(Cow::Borrowed),
        Cow::Owned(bytes) => String::from_utf8(bytes).ok().map(Cow::Owned),
    }
}

#[inline]
pub fn vector_bytes(numbers: &[f32]) -> Cow<'_, [u8]> {
    if cfg!(target_endian = "little") {
        return Cow::Borrowed(numbers.as_bytes());
    }
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

/// `None` unless the bytes hold exactly `length` numbers.
#[inline]
pub fn vector(bytes: &[u8], length: usize) -> Option<impl Iterator<Item = f32>> {
    let numbers = bytes.as_chunks().0.iter().map(|&number| f32::from_le_bytes(number));
    (bytes.len() == 4 * length).then_some(numbers)
}
