//! The one way through a file's records, for iteration, scans, verification and merging.
//!
//! A layout cuts its file into numbered segments, each of which decodes alone. A cursor walks a
//! range of them, so it is split by splitting the range, and seeks by narrowing it.

use alloc::{borrow::Cow, vec::Vec};
use core::ops::Range;

use super::raw::RawIndex;
use super::reader::{with_ordered, with_reader};
use crate::error::Result;
use crate::format::field::Field;
use crate::format::header::require;
use crate::format::kinds::{KeyType, Layout};
use crate::format::section::{Extent, SectionKind};
use crate::hash::FixedKey;
use crate::layout::{LayoutReader, OrderedReader, RecordBatch, StoredKey};
use crate::source::Source;

/// A cursor reads segments together until it has about this much.
const READ_BYTES: u64 = 256 << 10;

/// The keys that a cursor over an ordered file visits, and in which direction.
#[derive(Clone, Debug, Default)]
pub struct Bounds {
    /// Included.
    pub from: Vec<u8>,
    /// Not included.
    pub to: Option<Vec<u8>>,
    pub reverse: bool,
}

/// It starts before the first record, and must not be used after an error.
pub struct Cursor<'a, S> {
    index: &'a RawIndex<S>,
    /// Those that are yet to be decoded.
    segments: Range<u64>,
    bounds: Bounds,
    /// Bytes of the file that hold the current segment, and their offset.
    window: (u64, Cow<'a, [u8]>),
    /// The size of the next window. It starts small after a seek, which may want few records.
    read_bytes: u64,
    max_read_bytes: u64,
    /// Where the current segment lies in the window.
    segment: Range<usize>,
    batch: RecordBatch,
    row: usize,
    /// The rows that are yet to come.
    rows: Range<usize>,
    allowance: Allowance,
}

/// What the header leaves for the rest of a scan. Without it a small forged file could have one
/// large value read over and over, or a merge could drop records unnoticed.
struct Allowance {
    keys: u64,
    large_bytes: u64,
    /// Whether the scan takes in every segment, and so must use up the keys.
    is_exact: bool,
}

impl<'a, S: Source> Cursor<'a, S> {
    /// Over all the records of an exact file.
    pub fn new(index: &'a RawIndex<S>) -> Self {
        Self::over(index, index.segments())
    }

    pub fn over(index: &'a RawIndex<S>, segments: Range<u64>) -> Self {
        let header = index.header();
        let large = header.optional_section(SectionKind::Large).unwrap_or_default();
        let is_exact = segments == index.segments() && header.schema.fingerprint_bits.is_none();
        Self {
            index,
            segments,
            bounds: Bounds::default(),
            window: (0, Cow::Borrowed(&[])),
            read_bytes: READ_BYTES,
            max_read_bytes: READ_BYTES,
            segment: 0..0,
            batch: RecordBatch::default(),
            row: 0,
            rows: 0..0,
            allowance: Allowance { keys: header.keys, large_bytes: large.bytes, is_exact },
        }
    }

    /// Over the records within `bounds`, which only an ordered file can serve.
    pub fn seek(index: &'a RawIndex<S>, bounds: Bounds) -> Result<Self> {
        let all = index.segments();
        let segment_of =
            |key| with_ordered!(&index.reader, |reader| reader.segment_of(&index.pages, key));
        let start = segment_of(&bounds.from)?;
        let end =
            bounds.to.as_ref().map_or(Ok(all.end), |to| segment_of(to).map(|last| last + 1))?;
        Ok(Self { bounds, read_bytes: 0, ..Self::over(index, start..end.min(all.end)) })
    }

    /// About the most that a cursor over `index` holds: a window, and one decoded segment.
    #[cfg(feature = "std")]
    pub fn heap_bytes(index: &RawIndex<S>) -> u64 {
        const ROW_BYTES: u64 = 24;
        /// A guess, for keys that have no fixed width.
        const KEY_BYTES: usize = 64;

        let header = index.header();
        let file_bytes = header.sections.iter().map(|section| section.bytes).sum::<u64>();
        let mean_rows = header.keys / index.segments().end.max(1);
        // Segments vary, and a vector grows by doubling.
        let rows = (mean_rows + mean_rows / 8).next_power_of_two();
        let key_bytes = header.schema.key_type.width().unwrap_or(KEY_BYTES) as u64;
        let window = (READ_BYTES + rows * key_bytes).min(file_bytes);
        window + rows * (ROW_BYTES + key_bytes)
    }

    /// Moves to the next record, and tells whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            let row = if self.bounds.reverse { self.rows.next_back() } else { self.rows.next() };
            if let Some(row) = row {
                self.row = row;
                return Ok(true);
            }
            if !self.next_segment(false)? {
                return Ok(false);
            }
        }
    }

    #[inline]
    pub fn key(&self) -> &[u8] {
        self.batch.key(self.row, self.segment_bytes())
    }

    #[inline]
    pub fn field(&self) -> Field<'_> {
        self.batch.field(self.row, self.segment_bytes())
    }

    /// The key, for use after the cursor has moved on. It is a copy unless the source lends it.
    #[inline]
    pub fn lasting_key(&self) -> StoredKey<'a> {
        match (self.lent_segment(), self.key()) {
            (Some(segment), _) if self.batch.are_keys_in_place() => {
                StoredKey::Bytes(self.batch.key_in_place(self.row, segment).into())
            }
            (_, key) if self.index.header().schema.key_type.width().is_some() => {
                StoredKey::Fixed(FixedKey::new(key))
            }
            (_, key) => StoredKey::Bytes(key.to_vec().into()),
        }
    }

    /// Likewise for the field.
    #[inline]
    pub fn lasting_field(&self) -> Field<'a> {
        match self.lent_segment() {
            Some(segment) => self.batch.field(self.row, segment),
            None => self.field().into_owned(),
        }
    }

    #[inline]
    pub fn index(&self) -> &'a RawIndex<S> {
        self.index
    }

    #[cfg(feature = "std")]
    #[inline]
    pub fn is_reverse(&self) -> bool {
        self.bounds.reverse
    }

    /// The whole of the current segment: its records, and the bytes that they refer to.
    pub fn segment(&self) -> (&RecordBatch, &[u8]) {
        (&self.batch, self.segment_bytes())
    }

    /// Decodes the next segment, if there is one. `strict` checks every rule of the format there.
    #[inline(never)]
    pub fn next_segment(&mut self, strict: bool) -> Result<bool> {
        let next = match self.bounds.reverse {
            true => self.segments.next_back(),
            false => self.segments.next(),
        };
        let Some(number) = next else {
            let is_counted = self.allowance.keys == 0 || !self.allowance.is_exact;
            return require(is_counted, MISCOUNTED).map(|()| false);
        };
        self.load(self.index.segment_extent(number)?)?;
        let (pages, bytes) = (&self.index.pages, &self.window.1[self.segment.clone()]);
        let batch = &mut self.batch;
        batch.clear();
        with_reader!(&self.index.reader, |reader| match strict {
            true => reader.verify_segment(pages, number, bytes, batch),
            false => reader.decode_segment(pages, number, bytes, batch),
        })?;
        self.check_batch()?;
        let below = |key: &Vec<u8>| self.batch.count_below(key, self.segment_bytes());
        let end = self.bounds.to.as_ref().map_or(self.batch.len(), below);
        self.rows = if self.bounds.from.is_empty() { 0 } else { below(&self.bounds.from) }..end;
        Ok(true)
    }

    /// Makes `extent` the current segment, reading it and some that follow if need be.
    fn load(&mut self, extent: Extent) -> Result<()> {
        let pages = &self.index.pages;
        if extent.bytes > u32::MAX.into() {
            return Err(pages.damaged(extent.offset, "a run of records is impossibly long"));
        }
        let held = Extent { offset: self.window.0, bytes: self.window.1.len() as u64 };
        if held.hull(extent) != held {
            let (mut wanted, ahead) = (extent, self.segments.clone());
            self.window.1 = Cow::Borrowed(&[]);
            let bytes = if self.bounds.reverse {
                self.index.gather(&mut wanted, ahead.rev(), self.read_bytes);
                pages.read(wanted.offset, wanted.bytes)?
            } else {
                self.index.gather(&mut wanted, ahead, self.read_bytes);
                match self.read_bytes == self.max_read_bytes {
                    true => pages.scan(wanted.offset, wanted.bytes)?,
                    false => pages.read(wanted.offset, wanted.bytes)?,
                }
            };
            self.window = (wanted.offset, bytes);
            self.read_bytes = (4 * self.read_bytes).max(4 << 10).min(self.max_read_bytes);
        }
        let start = if extent.bytes == 0 { 0 } else { (extent.offset - self.window.0) as usize };
        self.segment = start..start + extent.bytes as usize;
        Ok(())
    }

    fn check_batch(&mut self) -> Result<()> {
        let (index, bytes) = (self.index, &self.window.1[self.segment.clone()]);
        let Allowance { keys, large_bytes, .. } = &mut self.allowance;
        require(self.batch.len() as u64 <= *keys, MISCOUNTED)?;
        *keys -= self.batch.len() as u64;
        // A table's keys are worked out, not read, and its fields are numbers.
        let schema = &index.header().schema;
        if schema.layout == Layout::Table {
            return Ok(());
        }
        for row in 0..self.batch.len() {
            if schema.key_type != KeyType::Bytes {
                index.check_key(self.batch.key(row, bytes))?;
            }
            if let Field::Large(value) = self.batch.field(row, bytes) {
                index.codec.large(&index.pages, value)?;
                let excess = || index.pages.bad_record("large values exceed their section");
                *large_bytes = large_bytes.checked_sub(value.bytes).ok_or_else(excess)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn segment_bytes(&self) -> &[u8] {
        &self.window.1[self.segment.clone()]
    }

    #[inline(always)]
    fn lent_segment(&self) -> Option<&'a [u8]> {
        match self.window.1 {
            Cow::Borrowed(window) => Some(&window[self.segment.clone()]),
            Cow::Owned(_) => None,
        }
    }
}

pub const MISCOUNTED: &str = "its counts are not those of the records";
