//! The parts section of a dense table: for each part, the number of keys before it.

use crate::error::Result;
use crate::format::header::{Header, require};
use crate::format::section::{Extent, SectionKind};
use crate::scheme::dense::MAX_KEYS;
use crate::source::{Pages, Source};

const ENTRY_BYTES: u64 = 8;

#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// The id of its first key.
    pub first: u64,
    pub keys: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Parts {
    section: Extent,
    keys: u64,
}

/// One more entry than parts closes the last.
pub fn section_bytes(parts: u64) -> u64 {
    (parts + 1) * ENTRY_BYTES
}

impl Parts {
    pub fn new(header: &Header, parts: u64) -> Result<Self> {
        let section = header.sized_section(SectionKind::Parts, section_bytes(parts))?;
        require(header.keys <= parts * MAX_KEYS, "its count does not fit the parts")?;
        Ok(Self { section, keys: header.keys })
    }

    #[inline(always)]
    pub fn offset(&self, part: u64) -> u64 {
        self.section.offset + part * ENTRY_BYTES
    }

    #[inline(always)]
    pub fn get<S: Source>(&self, pages: &Pages<S>, part: u64) -> Result<Part> {
        let entries: [u8; 2 * ENTRY_BYTES as usize] = pages.array(self.offset(part))?;
        let [first, end] = [0, 1].map(|index| u64::from_le_bytes(entries.as_chunks().0[index]));
        match end.checked_sub(first) {
            Some(keys) if keys <= MAX_KEYS && end <= self.keys => Ok(Part { first, keys }),
            _ => Err(pages.damaged(self.offset(part), "a part's key count is out of range")),
        }
    }

    /// Checks that the parts hold all the keys.
    pub fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        let last = self.get(pages, self.section.bytes / ENTRY_BYTES - 2)?;
        if self.get(pages, 0)?.first != 0 || last.first + last.keys != self.keys {
            return Err(pages.damaged(self.section.offset, "the parts do not hold all the keys"));
        }
        Ok(())
    }
}
