//! A record on its way through a build, and its form in memory and in scratch files.

use std::cmp::Ordering;

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::format::field;

#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    pub order: u64,
    /// The count of inserts before this one.
    pub number: u64,
    /// The part of the key that `order` does not determine.
    pub residue: &'a [u8],
    /// Bytes, a number as bytes, or a reference.
    pub value: &'a [u8],
    /// Whether `value` is a reference.
    pub large: bool,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Prefix {
    order: U64,
    number_low: U32,
    number_high: U16,
    residue_bytes: U16,
    stored_length: U16,
}

impl<'a> Entry<'a> {
    /// The value's length as a layout stores it.
    #[inline]
    pub fn stored_length(&self) -> u16 {
        if self.large { field::LARGE } else { self.value.len() as u16 }
    }

    /// The value, where it is a number.
    #[inline]
    pub fn uint(&self) -> u64 {
        field::decode_uint(self.value)
    }

    /// The order of the file; among duplicates, that of the input.
    #[inline]
    pub fn compare(&self, other: &Self) -> Ordering {
        let residues = || self.residue.cmp(other.residue);
        self.order.cmp(&other.order).then_with(residues).then(self.number.cmp(&other.number))
    }

    #[inline]
    pub fn encoded_bytes(&self) -> usize {
        size_of::<Prefix>() + self.residue.len() + self.value.len()
    }

    #[inline(always)]
    pub fn encode(&self, out: &mut Vec<u8>) {
        let prefix = Prefix {
            order: self.order.into(),
            number_low: (self.number as u32).into(),
            number_high: ((self.number >> 32) as u16).into(),
            residue_bytes: (self.residue.len() as u16).into(),
            stored_length: self.stored_length().into(),
        };
        out.extend_from_slice(prefix.as_bytes());
        for bytes in [self.residue, self.value] {
            if !bytes.is_empty() {
                out.extend_from_slice(bytes);
            }
        }
    }

    /// The entry that `bytes` start with.
    #[inline(always)]
    pub fn decode(bytes: &'a [u8]) -> Self {
        let (prefix, rest) = Prefix::ref_from_prefix(bytes).expect("entries are stored whole");
        let (residue, rest) = rest.split_at(prefix.residue_bytes.get().into());
        let stored_length = prefix.stored_length.get();
        Self {
            order: prefix.order.get(),
            number: u64::from(prefix.number_low.get()) | u64::from(prefix.number_high.get()) << 32,
            residue,
            value: &rest[..field::inline_bytes(stored_length)],
            large: stored_length == field::LARGE,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_past_32_bits_survive_a_spill() {
        let number = crate::format::MAX_VALUES;
        let mut bytes = Vec::new();
        Entry { order: 7, number, residue: b"key", value: &[9; 16], large: true }
            .encode(&mut bytes);
        let entry = Entry::decode(&bytes);
        assert_eq!((entry.order, entry.number, entry.large), (7, number, true));
        assert_eq!((entry.residue, entry.value), (&b"key"[..], &[9; 16][..]));
    }
}
