//! A key's value as stored: a number, bytes in line, or a reference to the large section.

use alloc::borrow::Cow;
use core::ops::Range;

use super::section::Extent;
use super::varint;

/// The longest field that the writer keeps in line, and that a pool may hold.
pub const MAX_INLINE_BYTES: usize = 32 << 10;

/// The stored length that marks a reference.
pub const LARGE: u16 = u16::MAX;

/// A reference is an offset into the large section and a length.
pub const REFERENCE_BYTES: usize = 16;

/// What a layout finds for a key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Field<'a> {
    /// From a bit-packed cell; 0 in a set.
    Uint(u64),
    Bytes(Cow<'a, [u8]>),
    /// Relative to the large section, and not yet checked against it.
    Large(Extent),
}

impl<'a> Field<'a> {
    /// The field that lies at `range` of `bytes`.
    #[inline(always)]
    pub fn within(bytes: Cow<'a, [u8]>, range: Range<usize>, large: bool) -> Self {
        if large {
            Self::Large(decode_reference(&bytes[range]))
        } else {
            Self::Bytes(narrow(bytes, range))
        }
    }

    #[inline]
    pub fn into_owned(self) -> Field<'static> {
        match self {
            Self::Uint(number) => Field::Uint(number),
            Self::Bytes(bytes) => Field::Bytes(Cow::Owned(bytes.into_owned())),
            Self::Large(reference) => Field::Large(reference),
        }
    }
}

/// The bytes that a field with this stored length takes in line.
#[inline]
pub fn inline_bytes(stored_length: u16) -> usize {
    if stored_length == LARGE { REFERENCE_BYTES } else { stored_length.into() }
}

/// Part of `bytes`, borrowed if they are.
#[inline(always)]
pub fn narrow(bytes: Cow<'_, [u8]>, range: Range<usize>) -> Cow<'_, [u8]> {
    match bytes {
        Cow::Borrowed(bytes) => Cow::Borrowed(&bytes[range]),
        Cow::Owned(bytes) if range.len() == bytes.len() => Cow::Owned(bytes),
        Cow::Owned(bytes) => Cow::Owned(bytes[range].to_vec()),
    }
}

/// Like [`narrow`], where `bytes` are needed again.
pub fn share<'a>(bytes: &Cow<'a, [u8]>, range: Range<usize>) -> Cow<'a, [u8]> {
    match bytes {
        Cow::Borrowed(bytes) => Cow::Borrowed(&bytes[range]),
        Cow::Owned(bytes) => Cow::Owned(bytes[range].to_vec()),
    }
}

pub fn decode_reference(bytes: &[u8]) -> Extent {
    Extent { offset: super::bits::get(bytes, 0, 64), bytes: super::bits::get(bytes, 64, 64) }
}

#[cfg(feature = "std")]
pub fn encode_reference(extent: Extent) -> [u8; REFERENCE_BYTES] {
    (u128::from(extent.offset) | u128::from(extent.bytes) << 64).to_le_bytes()
}

/// A number stored as bytes: little-endian, without its leading zeros.
#[inline]
pub fn decode_uint(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The contents of the list item that starts at `start`, or `None` if it is malformed. An item is
/// its length and then its bytes.
pub fn item_at(list: &[u8], start: usize) -> Option<Range<usize>> {
    let (length, prefix_bytes) = varint::decode(list.get(start..)?)?;
    let start = start + prefix_bytes;
    let end = start.checked_add(usize::try_from(length).ok()?)?;
    (end <= list.len()).then_some(start..end)
}
