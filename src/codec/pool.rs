//! The pool: each distinct field once, so that a record need hold only its number.
//!
//! ```text
//! pool offsets := u32 * (count + 1)     field i is bytes offsets[i] to offsets[i + 1]
//! pool         := byte*
//! ```

use alloc::borrow::Cow;

use crate::error::Result;
use crate::format::field::MAX_INLINE_BYTES;
use crate::format::header::{Header, require};
use crate::format::section::{Extent, SectionKind};
use crate::source::{Pages, Source};

#[derive(Clone, Copy)]
pub struct Pool {
    count: u64,
    offsets: u64,
    bytes: Extent,
}

impl Pool {
    pub fn new(header: &Header) -> Result<Option<Self>> {
        let Some(offsets) = header.optional_section(SectionKind::PoolOffsets) else {
            return Ok(None);
        };
        require(offsets.bytes >= 8 && offsets.bytes % 4 == 0, "the pool has no whole offsets")?;
        let bytes = header.section(SectionKind::Pool)?;
        Ok(Some(Self { count: offsets.bytes / 4 - 1, offsets: offsets.offset, bytes }))
    }

    #[inline]
    pub fn get<'a, S: Source>(&self, pages: &'a Pages<S>, number: u64) -> Result<Cow<'a, [u8]>> {
        if number >= self.count {
            return Err(pages.bad_record("a value's number is not in the pool"));
        }
        let offset = self.offsets + 4 * number;
        let bounds = u64::from_le_bytes(pages.array(offset)?);
        let (start, end) = (bounds & u64::from(u32::MAX), bounds >> 32);
        // Without a limit, each record of a small file could stand for most of the file.
        let length = end.checked_sub(start).filter(|&length| length <= MAX_INLINE_BYTES as u64);
        match length.and_then(|length| self.bytes.slice(start, length)) {
            Some(field) => pages.read(field.offset, field.bytes),
            None => Err(pages.damaged(offset, "a pooled value lies outside its section")),
        }
    }

    pub fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        (0..self.count).try_for_each(|number| self.get(pages, number).map(drop))
    }
}
