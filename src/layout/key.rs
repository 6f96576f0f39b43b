//! The forms in which a key's canonical bytes pass to and from a layout.

use alloc::borrow::Cow;

use crate::hash::FixedKey;

/// A key's canonical bytes, in a type that may tell the compiler their length.
pub trait Canonical: AsRef<[u8]> {
    /// Whether the key is known to be of a type that has a fixed width.
    const FIXED_WIDTH: bool;
}

impl Canonical for &[u8] {
    const FIXED_WIDTH: bool = false;
}

impl<const N: usize> Canonical for [u8; N] {
    const FIXED_WIDTH: bool = true;
}

/// The number that a key's canonical bytes spell.
#[inline(always)]
pub fn number(key: &[u8]) -> u128 {
    if let Ok(key) = key.try_into() {
        u64::from_be_bytes(key).into()
    } else if let Ok(key) = key.try_into() {
        u32::from_be_bytes(key).into()
    } else if let Ok(key) = key.try_into() {
        u128::from_be_bytes(key)
    } else {
        key.iter().fold(0, |number, &byte| number << 8 | u128::from(byte))
    }
}

/// A key as a scan finds it.
#[derive(Clone)]
pub enum StoredKey<'a> {
    Bytes(Cow<'a, [u8]>),
    Fixed(FixedKey),
}

impl core::ops::Deref for StoredKey<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Fixed(key) => key,
        }
    }
}
