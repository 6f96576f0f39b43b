//! The checked view of a source. Layouts read through it, and never think about checksums.

mod audit;

use alloc::{borrow::Cow, sync::Arc, vec::Vec};
use core::ops::Range;

use zerocopy::FromZeros;

use super::resident::{self, Resident};
use super::verified::{VerifiedBytes, VerifiedPages};
use super::{Source, slice};
use crate::arch;
use crate::error::{Error, ErrorKind, Result};
use crate::format::header::Header;
use crate::format::section::{Extent, SectionKind};
use crate::format::{PAGE_BYTES, bits, field};

/// A scan reads this much at a time.
const SCAN_BYTES: u64 = 1 << 20;
/// A scan keeps this much requested ahead of itself.
const READ_AHEAD_BYTES: u64 = 4 * SCAN_BYTES;
/// Linux cuts longer advice short on some devices.
const ADVICE_BYTES: u64 = 128 << 10;

/// An opened file, of which no byte is handed out before its page's checksum is verified.
pub struct Pages<S> {
    source: S,
    header: Header,
    /// The pages cover the file from the header's end up to these.
    checksums: Extent,
    verified: VerifiedPages,
    resident: Arc<Resident>,
    /// A checked copy of one more range, and its offset.
    held: (u64, Vec<u8>),
}

impl<S: Source> Pages<S> {
    pub fn open(source: S) -> Result<Self> {
        let size = source.size();
        let header = Header::decode(&read_raw(&source, 0..size.min(PAGE_BYTES))?, size)?;
        let checksums = header.section(SectionKind::Checksums)?;
        // Bytes that are not in memory are checked at each read.
        let verified = VerifiedPages::new(source.in_memory().map_or(0, <[u8]>::len));
        Ok(Self {
            source,
            header,
            checksums,
            verified,
            resident: Arc::default(),
            held: (0, Vec::new()),
        })
    }

    #[inline]
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The `bytes` bytes at `offset`, in one read of the source at most.
    #[inline(always)]
    pub fn read(&self, offset: u64, bytes: u64) -> Result<Cow<'_, [u8]>> {
        let range = offset..offset.wrapping_add(bytes);
        let Some(file) = self.source.in_memory() else {
            return self.read_positioned(range);
        };
        match self.verified.view(file).and_then(|verified| verified.get(offset, bytes)) {
            Some(bytes) => Ok(Cow::Borrowed(bytes)),
            None => self.first_touch(file, range).map(Cow::Borrowed),
        }
    }

    /// What is verified so far, if the source is in memory.
    #[inline(always)]
    pub fn verified(&self) -> Option<VerifiedBytes<'_>> {
        self.verified.view(self.source.in_memory()?)
    }

    #[inline(always)]
    pub fn array<const N: usize>(&self, offset: u64) -> Result<[u8; N]> {
        let bytes = self.read(offset, N as u64)?;
        Ok(*bytes.first_chunk().expect("a read returns the length asked for"))
    }

    /// The `width` bits at bit `position` of `section`.
    #[inline]
    pub fn bits(&self, section: Extent, position: u64, width: u32) -> Result<u64> {
        let (start, shift) = (position / 8, position % 8);
        let needed = (shift + u64::from(width)).div_ceil(8);
        let Some(field) = section.slice(start, needed) else {
            return Err(self.damaged(section.offset, "a field lies outside its section"));
        };
        // A whole word where there is one, since that takes a single load.
        let bytes = self.read(field.offset, needed.max(8).min(section.bytes - start))?;
        Ok(bits::get(&bytes, shift, width))
    }

    /// Starts to fetch the cache line at `offset`, if the source is in memory.
    #[inline(always)]
    pub fn prefetch(&self, offset: u64) {
        if let Some(file) = self.source.in_memory() {
            arch::prefetch(file, offset as usize);
        }
    }

    #[inline(always)]
    pub fn is_in_memory(&self) -> bool {
        self.source.in_memory().is_some()
    }

    pub fn source(&self) -> &S {
        &self.source
    }

    /// What reading `extent` would fetch from the source, if anything.
    pub fn range_to_fetch(&self, extent: Extent) -> Option<Range<u64>> {
        let range = extent.offset..extent.end();
        (!range.is_empty() && self.resident.get(&range).is_none()).then(|| self.whole_pages(&range))
    }

    /// Like [`read`](Self::read), for a caller that goes on to read what follows.
    pub fn scan(&self, offset: u64, bytes: u64) -> Result<Cow<'_, [u8]>> {
        // Each segment is requested by the read that crosses a fixed distance before it.
        let ahead = |offset: u64| offset.next_multiple_of(ADVICE_BYTES) + READ_AHEAD_BYTES;
        let starts_section = self.header.sections.iter().any(|section| section.offset == offset);
        let from = if starts_section { offset } else { ahead(offset) };
        self.read_ahead(from..ahead(offset + bytes));
        self.read(offset, bytes)
    }

    fn read_ahead(&self, range: Range<u64>) {
        let end = range.end.min(self.checksums.end());
        for start in (range.start..end).step_by(ADVICE_BYTES as usize) {
            self.source.will_scan(start..end.min(start + ADVICE_BYTES));
        }
    }

    /// Loads the resident sections if `lookups` more lookups make that worth while.
    pub fn expect_lookups(&self, lookups: usize) -> Result<()> {
        let due = !self.resident.is_loaded()
            && self.resident.pays_for_load(lookups, &self.header.sections);
        let Err(error) = (if due { self.load_resident() } else { Ok(()) }) else { return Ok(()) };
        match error.kind() {
            // Lookups go on piecemeal, and fail only if a page of their own is damaged.
            ErrorKind::Damaged { .. } | ErrorKind::OutOfMemory { .. } => Ok(()),
            _ => {
                self.resident.start_paying_again();
                Err(error)
            }
        }
    }

    pub fn load_resident(&self) -> Result<()> {
        if self.resident.is_loaded() {
            return Ok(());
        }
        let checksums = self.load_checksums()?;
        let mut copies = Vec::new();
        let sections = &self.header.sections;
        for run in resident::runs(&sections[..sections.len() - 1]) {
            let range = self.whole_pages(&(run.offset..run.end()));
            self.read_ahead(range.clone());
            if let Cow::Owned(bytes) = self.read_and_check(range.clone(), &checksums)? {
                copies.push((range.start, bytes));
            }
        }
        if let Cow::Owned(checksums) = checksums {
            copies.push((self.checksums.offset, checksums));
        }
        self.resident.set(copies);
        Ok(())
    }

    /// Reads and checks every page, even those that were verified before.
    pub fn check_all(&self) -> Result<()> {
        let checksums = self.load_checksums()?;
        self.read_ahead(0..READ_AHEAD_BYTES);
        for start in (0..self.checksums.offset).step_by(SCAN_BYTES as usize) {
            let end = self.checksums.offset.min(start + SCAN_BYTES);
            self.read_ahead(start + READ_AHEAD_BYTES..end + READ_AHEAD_BYTES);
            self.read_and_check(start..end, &checksums)?;
        }
        Ok(())
    }

    /// An error that names the section at `offset`.
    #[cold]
    pub fn damaged(&self, offset: u64, problem: &'static str) -> Error {
        self.damaged_within(offset..offset.saturating_add(1), problem)
    }

    #[cold]
    fn damaged_within(&self, range: Range<u64>, problem: &'static str) -> Error {
        // Padding counts as part of the section before it.
        let sections = &self.header.sections;
        let first = sections.iter().rposition(|section| section.offset <= range.start).unwrap_or(0);
        let later = sections[first + 1..].iter().filter(|section| section.offset < range.end);
        let mut names = Vec::from([sections[first].name]);
        names.extend(later.filter(|section| section.bytes > 0).map(|section| section.name));
        Error::damaged(&names.join(" or "), range.start, problem)
    }

    /// A field does not remember its offset, so this names the section that holds the records.
    #[cold]
    pub fn bad_record(&self, problem: &'static str) -> Error {
        let kinds = [SectionKind::Blocks, SectionKind::Chunks, SectionKind::Cells];
        let section = kinds.into_iter().find_map(|kind| self.header.optional_section(kind));
        self.damaged(section.unwrap_or_default().offset, problem)
    }

    /// The whole checksums section, checked against the header.
    fn load_checksums(&self) -> Result<Cow<'_, [u8]>> {
        let range = self.checksums.offset..self.checksums.end();
        self.read_ahead(range.clone());
        let checksums = read_raw(&self.source, range)?;
        if crate::format::file_id(&checksums, self.header.file_id) != self.header.file_id {
            return Err(self.damaged(self.checksums.offset, "they do not match the header"));
        }
        Ok(checksums)
    }

    /// Reads whole pages, and checks them against the whole checksums section.
    fn read_and_check(&self, range: Range<u64>, checksums: &[u8]) -> Result<Cow<'_, [u8]>> {
        let bytes = read_raw(&self.source, range.clone())?;
        let first = range.start / PAGE_BYTES;
        self.check(first, &bytes, &checksums[4 * first as usize..])?;
        Ok(bytes)
    }

    #[cold]
    #[inline(never)]
    fn first_touch<'a>(&self, file: &'a [u8], range: Range<u64>) -> Result<&'a [u8]> {
        self.require_covered(&range)?;
        let pages = self.whole_pages(&range);
        let is_new = |start: &u64| !self.verified.contains((start / PAGE_BYTES) as usize);
        let mut new = pages.clone().step_by(PAGE_BYTES as usize).filter(is_new).peekable();
        if let Some(&start) = new.peek().filter(|&&start| pages.end - start > PAGE_BYTES) {
            // Page faults alone would fetch them one at a time.
            self.read_ahead(start..pages.end);
        }
        for start in new {
            let page = self.whole_pages(&(start..start + 1));
            let checksum = read_raw(&self.source, self.checksums_of(&page))?;
            self.check(start / PAGE_BYTES, &read_raw(&self.source, page)?, &checksum)?;
        }
        slice(file, range.clone()).ok_or_else(|| self.outside(&range))
    }

    #[inline(never)]
    fn read_positioned(&self, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        self.require_covered(&range)?;
        if range.is_empty() {
            return Ok(Cow::Borrowed(&[]));
        }
        self.expect_lookups(1)?;
        if let Some(bytes) = self.resident.get(&range).or(resident::within(&self.held, &range)) {
            return Ok(Cow::Borrowed(bytes));
        }
        let pages = self.whole_pages(&range);
        let checksums = match self.resident.get(&self.checksums_of(&pages)) {
            Some(checksums) => Cow::Borrowed(checksums),
            None => read_raw(&self.source, self.checksums_of(&pages))?,
        };
        let bytes = read_raw(&self.source, pages.clone())?;
        self.check(pages.start / PAGE_BYTES, &bytes, &checksums)?;
        let within = |offset: u64| (offset - pages.start) as usize;
        Ok(field::narrow(bytes, within(range.start)..within(range.end)))
    }

    /// Checks `bytes`, which are whole pages from page `first` on, against their checksums.
    fn check(&self, first: u64, bytes: &[u8], checksums: &[u8]) -> Result<()> {
        // Made once, since that detects the processor's features.
        let fresh = crc32fast::Hasher::new();
        let pages = bytes.chunks(PAGE_BYTES as usize).zip(checksums.as_chunks().0);
        for (number, (page, checksum)) in (first..).zip(pages) {
            let skipped = if number == 0 { self.header.bytes() } else { 0 };
            let mut crc = fresh.clone();
            crc.update(&page[skipped as usize..]);
            if crc.finalize() ^ self.header.file_id != u32::from_le_bytes(*checksum) {
                let start = number * PAGE_BYTES;
                let range = start + skipped..start + page.len() as u64;
                return Err(self.damaged_within(range, "the page does not match its checksum"));
            }
        }
        let first = first as usize;
        self.verified.insert(first..first + bytes.len().div_ceil(PAGE_BYTES as usize));
        Ok(())
    }

    fn require_covered(&self, range: &Range<u64>) -> Result<()> {
        let covered = range.start <= range.end && range.end <= self.checksums.offset;
        if covered { Ok(()) } else { Err(self.outside(range)) }
    }

    #[cold]
    fn outside(&self, range: &Range<u64>) -> Error {
        self.damaged(range.start, "a range lies outside the sections")
    }

    fn whole_pages(&self, range: &Range<u64>) -> Range<u64> {
        let end = range.end.next_multiple_of(PAGE_BYTES).min(self.checksums.offset);
        range.start / PAGE_BYTES * PAGE_BYTES..end
    }

    fn checksums_of(&self, pages: &Range<u64>) -> Range<u64> {
        let at = |offset: u64| self.checksums.offset + crate::format::checksum_bytes(offset);
        at(pages.start)..at(pages.end)
    }
}

/// Bytes of the source, unchecked.
fn read_raw(source: &impl Source, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
    if let Some(bytes) = source.in_memory().and_then(|file| slice(file, range.clone())) {
        return Ok(Cow::Borrowed(bytes));
    }
    // A remote source can claim any size, so running out of memory must be an error.
    let needed = range.end - range.start;
    let zeroed = usize::try_from(needed).ok().and_then(|bytes| u8::new_vec_zeroed(bytes).ok());
    let mut bytes = zeroed.ok_or(ErrorKind::OutOfMemory { needed })?;
    source.read_at(range.start, &mut bytes)?;
    Ok(Cow::Owned(bytes))
}
