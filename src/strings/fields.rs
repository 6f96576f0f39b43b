//! The fields of a run, which follow its keys.
//!
//! ```text
//! numbers := width:u8  base_bytes:u8  base  offset*       of `width` bits each
//! strings := lengths:column  field*  [large:u32]          a bit for each reference, if any is
//! ```

#[cfg(feature = "std")]
use alloc::vec::Vec;
use core::ops::Range;

use super::column::Column;
use crate::format::bits::{self, Width};
use crate::format::field::{self, REFERENCE_BYTES};
use crate::format::schema::FieldType;

/// The fields of one run. They end where it does.
pub enum Fields<'a> {
    None,
    Numbers(Numbers<'a>),
    Strings(Strings<'a>),
}

pub struct Numbers<'a> {
    base: u64,
    width: Width,
    offsets: &'a [u8],
    /// The greatest that the header allows.
    limit: u64,
}

pub struct Strings<'a> {
    pub lengths: Column<'a>,
    /// Where the first field starts in the block.
    pub start: usize,
    large: u32,
}

/// A field, within its block.
pub enum Located {
    Number(u64),
    Bytes { range: Range<usize>, large: bool },
}

impl<'a> Fields<'a> {
    /// The `count` fields that fill `bytes`, which end at `end` in their block.
    #[inline(always)]
    pub fn parse(kind: FieldType, bytes: &'a [u8], end: usize, count: usize) -> Option<Self> {
        match kind {
            FieldType::None => bytes.is_empty().then_some(Self::None),
            FieldType::Number { bits } => {
                let (&[width, base_bytes], rest) = bytes.split_first_chunk()?;
                let (base, offsets) = rest.split_at_checked(base_bytes.into())?;
                let fits = offsets.len() == (count * usize::from(width)).div_ceil(8);
                (fits && width <= 64 && base_bytes <= 8).then(|| {
                    let (base, width) = (field::decode_uint(base), Width::new(width.into()));
                    Self::Numbers(Numbers { base, width, offsets, limit: bits::mask(bits.into()) })
                })
            }
            FieldType::Bytes => {
                let (lengths, rest) = Column::parse(bytes, count)?;
                let large = match rest.get(lengths.sum_before(count)..)? {
                    [] => 0,
                    mask => u32::from_le_bytes(mask.try_into().ok()?),
                };
                Some(Self::Strings(Strings { lengths, start: end - rest.len(), large }))
            }
        }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Located> {
        match self {
            Self::None => Some(Located::Number(0)),
            Self::Numbers(numbers) => numbers.get(index).map(Located::Number),
            Self::Strings(strings) => {
                let start = strings.start + strings.lengths.sum_before(index);
                let range = start..start + strings.lengths.get(index);
                Some(Located::Bytes { large: strings.is_large(index, range.len())?, range })
            }
        }
    }
}

impl Numbers<'_> {
    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<u64> {
        let offset = self.width.get(self.offsets, index as u64 * u64::from(self.width.bits));
        self.base.checked_add(offset).filter(|&number| number <= self.limit)
    }
}

impl Strings<'_> {
    /// Whether a field is a reference, or `None` if it is one of the wrong length.
    #[inline(always)]
    pub fn is_large(&self, index: usize, length: usize) -> Option<bool> {
        let large = self.large >> index & 1 != 0;
        (!large || length == REFERENCE_BYTES).then_some(large)
    }
}

#[cfg(feature = "std")]
#[derive(Default)]
pub struct FieldsBuilder {
    numbers: Vec<u64>,
    lengths: Vec<usize>,
    bytes: Vec<u8>,
    large: u32,
}

#[cfg(feature = "std")]
impl FieldsBuilder {
    pub fn push_number(&mut self, number: u64) {
        self.numbers.push(number);
    }

    pub fn push_bytes(&mut self, field: &[u8], large: bool) {
        self.large |= u32::from(large) << self.lengths.len();
        self.lengths.push(field.len());
        self.bytes.extend_from_slice(field);
    }

    /// Appends the fields to `out`, and starts on another run's.
    pub fn flush(&mut self, out: &mut Vec<u8>) {
        if let Some(&base) = self.numbers.iter().min() {
            let spread = self.numbers.iter().fold(0, |spread, number| spread | (number - base));
            let (width, base_bytes) = (bits::width_of(spread), bits::width_of(base).div_ceil(8));
            out.extend([width as u8, base_bytes as u8]);
            out.extend_from_slice(&base.to_le_bytes()[..base_bytes as usize]);
            let mut offsets = bits::BitWriter::with_capacity(self.numbers.len() as u64 * 64);
            self.numbers.drain(..).for_each(|number| offsets.push(number - base, width));
            out.extend(offsets.finish());
        } else if !self.lengths.is_empty() {
            super::column::encode(&self.lengths, out);
            self.lengths.clear();
            out.append(&mut self.bytes);
            if self.large != 0 {
                out.extend(core::mem::take(&mut self.large).to_le_bytes());
            }
        }
    }
}
