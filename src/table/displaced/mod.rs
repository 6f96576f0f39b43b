//! The reader of a table under the displace scheme.

mod batch;
mod fast_path;
mod part;
mod scan;

pub use fast_path::{BARE, GENERAL, NARROW};
pub use part::{PART_BYTES, Part};

use super::cell::{Cells, PADDING_BYTES};
use crate::error::{Error, Result};
use crate::format::field::Field;
use crate::format::header::{Header, require};
use crate::format::section::{Extent, SectionKind};
use crate::hash::{self, KeyHash, KeyHasher};
use crate::layout::{Canonical, LayoutReader, RecordBatch};
use crate::scheme::displace::{Geometry, MAX_SLOTS};
use crate::source::{Pages, Source};

pub struct Reader {
    hasher: KeyHasher,
    geometry: Geometry,
    cells: Cells,
    exact: bool,
    key_bytes: usize,
    keys: u64,
    /// Of all the parts together.
    slots: u64,
    parts_offset: u64,
    pilots_offset: u64,
    pilots_per_part: u64,
    /// Of whichever of those two sections comes last.
    resident_end: u64,
    cells_offset: u64,
    /// What a lookup reads from its cell's first byte on.
    read_bytes: u64,
}

/// Where a key is, if the table has it.
#[derive(Clone, Copy)]
struct Located {
    number: u64,
    part: Part,
    slot: u64,
}

/// The bytes that a part takes in the pilots section: its pilots, then for each spare slot the
/// vacant one whose id it borrows.
pub fn pilot_bytes(geometry: &Geometry) -> u64 {
    geometry.buckets + 2 * geometry.spare
}

impl Reader {
    pub fn new(header: &Header) -> Result<Self> {
        let geometry = Geometry::new(super::hash_bits(&header.schema)?, header.parameters)?;
        let cells = Cells::new(&header.schema, geometry.quotient_bits);
        let exact = header.schema.fingerprint_bits.is_none();
        require(exact || geometry.homes() == 1, "an approximate table has homes")?;
        let room = geometry.parts * (MAX_SLOTS - geometry.spare);
        require(header.keys <= room, "its count does not fit the parts")?;
        let parts = header.sized_section(SectionKind::Parts, geometry.parts * PART_BYTES as u64)?;
        let pilots_per_part = pilot_bytes(&geometry);
        let pilots = geometry.parts.saturating_mul(pilots_per_part);
        let pilots = header.sized_section(SectionKind::Pilots, pilots)?;
        let slots = header.keys + geometry.parts * geometry.spare;
        let cell_bits = slots.checked_mul(cells.bits);
        let cell_bytes = cell_bits.map_or(u64::MAX, |bits| bits.div_ceil(8) + PADDING_BYTES);
        Ok(Self {
            hasher: KeyHasher::of(&header.schema),
            geometry,
            cells,
            exact,
            key_bytes: header.schema.key_type.width().unwrap_or(0),
            keys: header.keys,
            slots,
            parts_offset: parts.offset,
            pilots_offset: pilots.offset,
            pilots_per_part,
            resident_end: parts.end().max(pilots.end()),
            cells_offset: header.sized_section(SectionKind::Cells, cell_bytes)?.offset,
            read_bytes: cells.bits.div_ceil(8) + PADDING_BYTES,
        })
    }

    #[inline(always)]
    fn hash_any(&self, key: &[u8]) -> KeyHash {
        let hash = self.hasher.hash(key);
        match self.hasher.is_identity() {
            true => KeyHash { order: self.geometry.scatter(hash.order), ..hash },
            false => hash,
        }
    }

    /// The probe: finds the key's slot. `None` if it has no cell to tell that its part is empty.
    fn locate<S: Source>(&self, pages: &Pages<S>, hash: KeyHash) -> Result<Option<Located>> {
        let (number, rest) = self.geometry.split(hash.order);
        let part = self.part(pages, number)?;
        if !self.exact && self.keys_of(&part) == 0 {
            return Ok(None);
        }
        let [pilot] = pages.array(self.pilot_offset(number, self.geometry.quotient(hash.order)))?;
        let slot = part.slots().slot(rest ^ hash.extra, pilot);
        let slot = slot.ok_or_else(|| self.bad_part(pages, number, "a part has no slots"))?;
        Ok(Some(Located { number, part, slot }))
    }

    /// The probe and the read: the key's slot and value, if the cell there is the key's.
    #[inline(never)]
    fn find<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<(Located, u64)>> {
        let hash = self.hash_any(key);
        let Some(at) = self.locate(pages, hash)? else { return Ok(None) };
        if self.cells.bits == 0 {
            return Ok(Some((at, 0)));
        }
        let outside = || self.bad_part(pages, at.number, "a cell lies outside its section");
        let position = self.position(&at.part, at.slot).ok_or_else(outside)?;
        let cell = pages.read(self.cell_offset(position), self.read_bytes)?;
        let value = self.cells.value_of(&cell, position % 8, self.tag(hash), hash::split(key).1);
        Ok(value.map(|value| (at, value)))
    }

    /// A spare slot borrows the id of a vacant one.
    fn id_at<S: Source>(&self, pages: &Pages<S>, at: Located) -> Result<u64> {
        let slot = match self.remap_offset(at.number, &at.part, at.slot) {
            Some(offset) => u16::from_le_bytes(pages.array(offset)?).into(),
            None => at.slot,
        };
        self.own_id(&at.part, slot)
            .ok_or_else(|| self.bad_part(pages, at.number, "an id lies outside its part"))
    }

    fn part<S: Source>(&self, pages: &Pages<S>, number: u64) -> Result<Part> {
        let entry: [u8; PART_BYTES] = pages.array(self.part_offset(number))?;
        Ok(zerocopy::transmute!(entry))
    }

    #[cold]
    fn bad_part<S: Source>(&self, pages: &Pages<S>, number: u64, problem: &'static str) -> Error {
        pages.damaged(self.part_offset(number), problem)
    }

    #[inline(always)]
    fn part_offset(&self, number: u64) -> u64 {
        self.parts_offset + number * PART_BYTES as u64
    }

    #[inline(always)]
    fn pilots_of(&self, number: u64) -> u64 {
        self.pilots_offset + number * self.pilots_per_part
    }

    #[inline(always)]
    fn pilot_offset(&self, number: u64, quotient: u64) -> u64 {
        self.pilots_of(number) + self.geometry.bucket(quotient)
    }

    #[inline(always)]
    fn keys_of(&self, part: &Part) -> u64 {
        part.slots().count.saturating_sub(self.geometry.spare)
    }

    /// `None` unless the slot is a spare one.
    #[inline(always)]
    fn remap_offset(&self, number: u64, part: &Part, slot: u64) -> Option<u64> {
        let spare = slot.checked_sub(self.keys_of(part))?;
        Some(self.pilots_of(number) + self.geometry.buckets + 2 * spare)
    }

    /// `None` for a slot that has no id of its own.
    #[inline(always)]
    fn own_id(&self, part: &Part, slot: u64) -> Option<u64> {
        let id = part.first_id().wrapping_add(slot);
        (slot + self.geometry.spare < part.slots().count && id < self.keys).then_some(id)
    }

    /// The bit of the cells section at which a slot's cell starts, if the section has it.
    #[inline(always)]
    fn position(&self, part: &Part, slot: u64) -> Option<u64> {
        let cell = part.first_cell().wrapping_add(slot);
        (cell < self.slots).then(|| cell * self.cells.bits)
    }

    #[inline(always)]
    fn cell_offset(&self, position: u64) -> u64 {
        self.cells_offset + position / 8
    }

    #[inline(always)]
    fn tag(&self, hash: KeyHash) -> u64 {
        match self.exact {
            true => self.geometry.stored(self.geometry.quotient(hash.order)),
            false => self.cells.fingerprint(hash),
        }
    }
}

impl LayoutReader for Reader {
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>> {
        Ok(self.find(pages, key)?.map(|(_, value)| Field::Uint(value)))
    }

    #[inline(never)]
    fn id<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<u64>> {
        self.find(pages, key)?.map(|(at, _)| self.id_at(pages, at)).transpose()
    }

    fn plan<S: Source>(
        &self,
        pages: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()> {
        let at = self.locate(pages, self.hash_any(key))?.filter(|_| self.cells.bits > 0);
        if let Some(position) = at.and_then(|at| self.position(&at.part, at.slot)) {
            read(Extent { offset: self.cell_offset(position), bytes: self.read_bytes });
        }
        Ok(())
    }

    #[inline]
    fn get_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        self.fast_batch::<false, B>(pages.verified(), count, &key, |index, found| {
            let value = match found {
                Some(value) => value.found(),
                None => self.find(pages, key(index).as_ref())?.map(|(_, value)| value),
            };
            each(index, value.map(Field::Uint))
        })
    }

    #[inline]
    fn id_batch<S: Source, B: Canonical>(
        &self,
        pages: &Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        self.fast_batch::<true, B>(pages.verified(), count, &key, |index, found| {
            let id = match found {
                Some(id) => id.found(),
                None => self.id(pages, key(index).as_ref())?,
            };
            each(index, id)
        })
    }

    fn segments(&self) -> u64 {
        self.geometry.parts
    }

    fn segment_extent<S: Source>(&self, pages: &Pages<S>, number: u64) -> Result<Extent> {
        let part = self.valid_part(pages, number)?;
        let start = part.first_cell() * self.cells.bits;
        let bytes = (start % 8 + part.slots().count * self.cells.bits) / 8 + PADDING_BYTES;
        Ok(Extent { offset: self.cell_offset(start), bytes })
    }

    fn decode_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        number: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        let part = self.part(pages, number)?;
        self.push_records(&part, bytes, self.occupants(pages, number, &part, bytes)?, batch);
        Ok(())
    }

    fn verify_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        number: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        let part = self.part(pages, number)?;
        if !self.exact {
            return self.verify_spare_slots(pages, number, part);
        }
        let occupants = self.occupants(pages, number, &part, bytes)?;
        self.verify_ids(pages, number, part, &occupants)?;
        self.push_records(&part, bytes, occupants, batch);
        Ok(())
    }
}
