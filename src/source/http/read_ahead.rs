//! What a first lookup will read next, as far as the header tells.
//!
//! A lookup reads resident sections and then data, each page after its checksum. One by one those
//! are five round trips or more, counting the header. Fetching ahead makes them three.

use std::ops::Range;
use std::sync::Mutex;

use super::lock;
use crate::format::PAGE_BYTES;
use crate::format::header::Header;
use crate::format::section::{Extent, Section, SectionKind, resident_bytes};
use crate::source::resident::{self, Copies};

/// Resident sections up to this size are fetched whole: that takes about as long as the two or
/// three round trips that it saves.
const MAX_RESIDENT_BYTES: u64 = 4 << 20;
/// Likewise where a lookup probes them only once, and so takes three round trips anyway unless it
/// sets off their load.
const MAX_RESIDENT_BYTES_FOR_ONE_PROBE: u64 = 256 << 10;
/// A longer read of checksums is no lookup's.
const MAX_CHECKED_PAGES: u64 = 16;

pub struct ReadAhead {
    checksums: Extent,
    /// The ranges to fetch before any other.
    resident_ranges: Mutex<Option<Vec<Range<u64>>>>,
    /// Those ranges, until the index loads them.
    copies: Mutex<Copies>,
}

impl ReadAhead {
    /// `None` unless `head` starts an index of `size` bytes.
    pub fn new(head: &[u8], size: u64) -> Option<Self> {
        let header = Header::decode(head, size).ok()?;
        let checksums = header.section(SectionKind::Checksums).ok()?;
        let limit = match has_one_probe(&header.sections) {
            true => MAX_RESIDENT_BYTES_FOR_ONE_PROBE,
            false => MAX_RESIDENT_BYTES,
        };
        let ranges = (resident_bytes(&header.sections) <= limit).then(|| {
            let whole_pages = |run: Extent| {
                let end = run.end().next_multiple_of(PAGE_BYTES).min(checksums.offset);
                run.offset / PAGE_BYTES * PAGE_BYTES..end
            };
            let runs = resident::runs(&header.sections[..header.sections.len() - 1]);
            let ranges = runs.map(whole_pages).chain(Some(checksums.offset..checksums.end()));
            ranges.filter(|range| !range.is_empty() && range.end > head.len() as u64).collect()
        });
        Some(Self { checksums, resident_ranges: Mutex::new(ranges), copies: Mutex::default() })
    }

    /// The ranges to fetch and [`put`](Self::put). Only the first caller gets them.
    pub fn take_resident_ranges(&self) -> Option<Vec<Range<u64>>> {
        lock(&self.resident_ranges).take()
    }

    pub fn put(&self, offset: u64, bytes: Vec<u8>) {
        lock(&self.copies).push((offset, bytes));
    }

    pub fn contains(&self, range: &Range<u64>) -> bool {
        lock(&self.copies).iter().any(|copy| resident::within(copy, range).is_some())
    }

    /// Fills `buffer` with `range`, if it is here.
    pub fn read(&self, range: &Range<u64>, buffer: &mut [u8]) -> bool {
        let mut copies = lock(&self.copies);
        let found = copies.iter().enumerate().find_map(|(position, copy)| {
            buffer.copy_from_slice(resident::within(copy, range)?);
            Some((position, copy.1.len() == buffer.len()))
        });
        // The index loads its own copies by reading each whole, the checksums first.
        let is_loading = range.start == self.checksums.offset
            || copies.iter().all(|(offset, _)| *offset != self.checksums.offset);
        if let Some((position, true)) = found.filter(|_| is_loading) {
            copies.swap_remove(position);
        }
        found.is_some()
    }

    /// If `range` holds the checksums of a few pages, those pages.
    pub fn pages_checked_by(&self, range: &Range<u64>) -> Option<Range<u64>> {
        let page = |offset: u64| Some(offset.checked_sub(self.checksums.offset)? / 4);
        let (first, end) = (page(range.start)?, page(range.end)?);
        let is_lookup =
            end - first <= MAX_CHECKED_PAGES.min((self.checksums.bytes / 4).saturating_sub(1));
        let offset = |page: u64| page.saturating_mul(PAGE_BYTES).min(self.checksums.offset);
        is_lookup.then(|| offset(first)..offset(end))
    }
}

/// Whether the displacement lookup is all that needs the resident sections.
fn has_one_probe(sections: &[Section]) -> bool {
    let kinds = [SectionKind::Displacements, SectionKind::Landmarks, SectionKind::Checksums];
    let mut resident = sections.iter().filter(|section| section.resident);
    resident.all(|section| kinds.iter().any(|&kind| section.code == kind as u16))
}
