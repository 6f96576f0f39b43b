//! A scheme's section: arrays of packed integers end to end, each padded to a whole byte.

use alloc::vec::Vec;

use crate::format::bits;

/// The checked accessor through which a scheme reads.
pub(crate) trait BitSource {
    type Error;

    /// The `width` bits, at most 64, that start `position` bits into the section.
    fn bits(&self, position: u64, width: u32) -> Result<u64, Self::Error>;

    /// The error for contents that break a rule of the scheme.
    fn damaged(&self, problem: &'static str) -> Self::Error;
}

/// A section that was just built.
impl BitSource for [u8] {
    type Error = &'static str;

    #[inline]
    fn bits(&self, position: u64, width: u32) -> Result<u64, Self::Error> {
        let inside = position + u64::from(width) <= 8 * self.len() as u64;
        inside.then(|| bits::get(self, position, width)).ok_or("a read runs past the end")
    }

    fn damaged(&self, problem: &'static str) -> Self::Error {
        problem
    }
}

/// Where one array lies in the section.
#[derive(Clone, Copy)]
pub(super) struct Array {
    first_bit: u64,
    len: u64,
    width: u32,
}

impl Array {
    pub(super) fn len(&self) -> u64 {
        self.len
    }

    #[inline]
    pub(super) fn get<S: BitSource + ?Sized>(
        &self,
        section: &S,
        index: u64,
    ) -> Result<u64, S::Error> {
        if index >= self.len {
            return Err(section.damaged("an entry points past the end of an array"));
        }
        section.bits(self.position(index), self.width)
    }

    /// The byte of the section in which an entry starts.
    #[inline]
    pub(super) fn byte_of(&self, index: u64) -> u64 {
        self.position(index) / 8
    }

    #[inline]
    fn position(&self, index: u64) -> u64 {
        self.first_bit + index * u64::from(self.width)
    }
}

/// Lays a section's arrays out, in order. Callers bound each length far below 2^57.
#[derive(Default)]
pub(super) struct Arrays {
    bytes: u64,
}

impl Arrays {
    pub(super) fn next(&mut self, len: u64, width: u32) -> Array {
        let array = Array { first_bit: self.bytes * 8, len, width };
        self.bytes += (len * u64::from(width)).div_ceil(8);
        array
    }

    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }
}

/// Appends an array to a section.
#[cfg(feature = "std")]
pub(super) fn append(
    section: &mut Vec<u8>,
    width: u32,
    entries: impl IntoIterator<Item: Into<u64>>,
) {
    let entries = entries.into_iter();
    let mut writer =
        bits::BitWriter::with_capacity(entries.size_hint().0 as u64 * u64::from(width));
    entries.for_each(|entry| writer.push(entry.into(), width));
    let bytes = writer.finish();
    section.reserve_exact(bytes.len());
    section.extend(bytes);
}
