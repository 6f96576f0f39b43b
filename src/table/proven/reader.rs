//! Lookups and scans: the scheme names a key's slots, and their cells say whether it is there.

use core::ops::Range;

use crate::error::{Error, Result};
use crate::format::bits::Width;
use crate::format::field::Field;
use crate::format::header::Header;
use crate::format::section::{Extent, SectionKind};
use crate::layout::{Canonical, FieldAt, LayoutReader, RecordBatch, in_stages, number};
use crate::scheme::proven::{BitSource, Candidates, Function};
use crate::source::{Pages, Source};

/// A scan reads this many cells at a time.
const CELLS_PER_SEGMENT: u64 = 4096;

pub struct Reader {
    function: Function,
    key: Width,
    value: Width,
    scheme: Extent,
    cells: Extent,
}

#[derive(Clone, Copy)]
struct Cell {
    slot: u64,
    key: u64,
    value: u64,
}

/// The scheme's section, behind the page checks.
struct SchemeBits<'a, S>(&'a Pages<S>, Extent);

impl<S: Source> BitSource for SchemeBits<'_, S> {
    type Error = Error;

    #[inline(always)]
    fn bits(&self, position: u64, width: u32) -> Result<u64> {
        self.0.bits(self.1, position, width)
    }

    fn damaged(&self, problem: &'static str) -> Error {
        self.0.damaged(self.1.offset, problem)
    }
}

impl Reader {
    pub fn new(header: &Header) -> Result<Self> {
        let (key, value) = (super::key_bits(&header.schema)?, header.schema.cell_bits());
        let scheme = header.section(SectionKind::Scheme)?;
        let function =
            Function::open(header.schema.scheme, header.keys, header.parameters, scheme.bytes)
                .ok_or_else(|| {
                    Error::bad_header("the scheme's parameters do not fit its section")
                })?;
        let bits = function.slots() * u64::from(key + value);
        let cells = header.sized_section(SectionKind::Cells, bits.div_ceil(8))?;
        Ok(Self { function, key: Width::new(key), value: Width::new(value), scheme, cells })
    }

    /// The bit at which a slot's cell starts.
    #[inline]
    fn position(&self, slot: u64) -> u64 {
        slot * u64::from(self.key.bits + self.value.bits)
    }

    /// The bytes of some cells, and a word more where there is one, since whole words load fastest.
    #[inline]
    fn extent(&self, slots: Range<u64>) -> Extent {
        let start = self.position(slots.start) / 8;
        let end = self.cells.bytes.min(self.position(slots.end) / 8 + 8);
        Extent { offset: self.cells.offset + start, bytes: end - start }
    }

    /// A cell, from the bytes of an [extent](Self::extent) that starts with slot `first`.
    #[inline(always)]
    fn decode(&self, bytes: &[u8], first: u64, slot: u64) -> Cell {
        let position = self.position(slot) - self.position(first) / 8 * 8;
        let value = self.value.get(bytes, position + u64::from(self.key.bits));
        Cell { slot, key: self.key.get(bytes, position), value }
    }

    #[inline]
    fn candidates<S: Source>(&self, pages: &Pages<S>, key: u64) -> Result<Candidates> {
        self.function.candidates(&SchemeBits(pages, self.scheme), key)
    }

    /// Like [`candidates`](Self::candidates), and starts to fetch all their cells at once.
    #[inline]
    fn locate<S: Source>(&self, pages: &Pages<S>, key: u64) -> Result<Candidates> {
        let candidates = self.candidates(pages, key)?;
        for slot in candidates.into_iter().flatten() {
            pages.prefetch(self.cells.offset + self.position(slot) / 8);
            pages.prefetch(self.cells.offset + self.position(slot + 1) / 8);
        }
        Ok(candidates)
    }

    #[inline]
    fn slot_id<S: Source>(&self, pages: &Pages<S>, slot: u64) -> Result<Option<u64>> {
        self.function.id(&SchemeBits(pages, self.scheme), slot)
    }

    /// A vacant cell is zero, so only the key 0 has to ask the scheme.
    #[inline]
    fn is_occupied<S: Source>(&self, pages: &Pages<S>, cell: Cell) -> Result<bool> {
        Ok(cell.key != 0 || self.slot_id(pages, cell.slot)?.is_some())
    }

    #[inline]
    fn find_among<S: Source>(
        &self,
        pages: &Pages<S>,
        key: u64,
        candidates: Candidates,
    ) -> Result<Option<Cell>> {
        for slot in candidates.into_iter().flatten() {
            let extent = self.extent(slot..slot + 1);
            let cell = self.decode(&pages.read(extent.offset, extent.bytes)?, slot, slot);
            if cell.key == key && self.is_occupied(pages, cell)? {
                return Ok(Some(cell));
            }
        }
        Ok(None)
    }

    #[inline]
    fn find<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<Cell>> {
        let key = number(key) as u64;
        self.find_among(pages, key, self.locate(pages, key)?)
    }

    #[inline]
    fn find_batch<S: Source, B: Canonical>(
        &self,
        pages: &Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Cell>) -> Result<()>,
    ) -> Result<()> {
        let start = |index| {
            let key = number(key(index).as_ref()) as u64;
            if let Some(byte) = self.function.first_probe(key) {
                pages.prefetch(self.scheme.offset + byte);
            }
            (key, Candidates::default())
        };
        let locate = |(key, candidates): &mut (u64, Candidates)| {
            *candidates = self.locate(pages, *key)?;
            Ok(())
        };
        let finish = |index, &(key, candidates): &(u64, Candidates)| {
            each(index, self.find_among(pages, key, candidates)?)
        };
        in_stages::<8, _>(count, start, locate, |_| Ok(()), finish)
    }

    fn cell_id<S: Source>(&self, pages: &Pages<S>, cell: Option<Cell>) -> Result<Option<u64>> {
        let Some(cell) = cell else { return Ok(None) };
        let id = self.slot_id(pages, cell.slot)?;
        id.map(Some).ok_or_else(|| self.damaged(pages, cell, VACANT_IS_NOT_ZERO))
    }

    /// That a key is found is not enough: what is found could be a copy in another slot.
    fn lookup_ends_at<S: Source>(&self, pages: &Pages<S>, cell: Cell) -> Result<bool> {
        let [first, second] = self.candidates(pages, cell.key)?;
        Ok(first == Some(cell.slot)
            || second == Some(cell.slot)
                && self.find_among(pages, cell.key, [first, None])?.is_none())
    }

    /// Hands `each` a segment of cells from slot `first`, and returns the next segment's first slot.
    fn slots_of(&self, segment: u64) -> Range<u64> {
        segment * CELLS_PER_SEGMENT..self.function.slots().min((segment + 1) * CELLS_PER_SEGMENT)
    }

    fn cells_of(&self, segment: u64, bytes: &[u8]) -> impl Iterator<Item = Cell> {
        let slots = self.slots_of(segment);
        slots.clone().map(move |slot| self.decode(bytes, slots.start, slot))
    }

    fn offset(&self, cell: Cell) -> u64 {
        self.cells.offset + self.position(cell.slot) / 8
    }

    #[cold]
    fn damaged<S: Source>(&self, pages: &Pages<S>, cell: Cell, problem: &'static str) -> Error {
        pages.damaged(self.offset(cell), problem)
    }
}

const VACANT_IS_NOT_ZERO: &str = "a vacant cell is not zero";

impl LayoutReader for Reader {
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>> {
        Ok(self.find(pages, key)?.map(|cell| Field::Uint(cell.value)))
    }

    fn id<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<u64>> {
        self.cell_id(pages, self.find(pages, key)?)
    }

    fn plan<S: Source>(
        &self,
        pages: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()> {
        let slots = self.candidates(pages, number(key) as u64)?.into_iter().flatten();
        slots.for_each(|slot| read(self.extent(slot..slot + 1)));
        Ok(())
    }

    fn get_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        self.find_batch(pages, count, key, |index, cell| {
            each(index, cell.map(|cell| Field::Uint(cell.value)))
        })
    }

    fn id_batch<S: Source, B: Canonical>(
        &self,
        pages: &Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        self.find_batch(pages, count, key, |index, cell| each(index, self.cell_id(pages, cell)?))
    }

    fn segments(&self) -> u64 {
        self.function.slots().div_ceil(CELLS_PER_SEGMENT)
    }

    fn segment_extent<S: Source>(&self, _: &Pages<S>, segment: u64) -> Result<Extent> {
        Ok(self.extent(self.slots_of(segment)))
    }

    fn decode_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        segment: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        let unused_bytes = (u64::BITS - self.key.bits) as usize / 8;
        for cell in self.cells_of(segment, bytes) {
            if self.is_occupied(pages, cell)? {
                batch.push(&cell.key.to_be_bytes()[unused_bytes..], FieldAt::Number(cell.value));
            }
        }
        Ok(())
    }

    fn verify_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        segment: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        let check = |cell: Cell| match self.slot_id(pages, cell.slot)? {
            None if (cell.key, cell.value) == (0, 0) => Ok(()),
            None => Err(self.damaged(pages, cell, VACANT_IS_NOT_ZERO)),
            Some(_) if self.lookup_ends_at(pages, cell)? => Ok(()),
            Some(_) => Err(self.damaged(pages, cell, "a key's lookup does not end at its cell")),
        };
        self.cells_of(segment, bytes).try_for_each(check)?;
        self.decode_segment(pages, segment, bytes, batch)
    }

    fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        self.function.verify(&SchemeBits(pages, self.scheme))
    }
}
