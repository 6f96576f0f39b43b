//! Recovers a part's keys from their slots and quotients.

use alloc::{borrow::Cow, vec, vec::Vec};

use super::{Located, Part, Reader};
use crate::error::Result;
use crate::format::field::Field;
use crate::layout::{Record, StoredKey};
use crate::scheme::displace::{Homes, MAX_SLOTS};
use crate::source::{Pages, Source};
use crate::table::cell::PADDING_BYTES;

impl Reader {
    /// Adds the part's records to `records`, in hash order.
    pub(super) fn scan_part<S: Source>(
        &self,
        pages: &Pages<S>,
        number: u64,
        records: &mut Vec<Record<'_>>,
    ) -> Result<()> {
        let (part, mut found) = (self.valid_part(pages, number)?, Vec::new());
        let cells = self.decode(pages, number, &part, |slot, order| found.push((order, slot)))?;
        let record = |&(order, slot): &(u64, u64)| {
            let position = cells.first_position + slot * self.cells.bits;
            let tail = self.cells.tail(&cells.bytes, position);
            Record {
                key: StoredKey::Fixed(self.hasher.unhash_fixed(order, &tail, self.key_bytes)),
                field: Field::Uint(self.cells.value(&cells.bytes, position)),
                offset: cells.offset + position / 8,
            }
        };
        found.sort_unstable_by_key(|&(order, _)| order);
        for tied in found.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
            tied.sort_by_cached_key(|found| record(found).key);
        }
        records.extend(found.iter().map(record));
        Ok(())
    }

    /// Checks that the part's keys have its ids, each its own. Without the keys, all that can be
    /// checked is that every slot has an id.
    pub(super) fn verify_ids<S: Source>(&self, pages: &Pages<S>, number: u64) -> Result<()> {
        let part = self.valid_part(pages, number)?;
        let keys = self.keys_of(&part);
        let id = |slot| self.id_at(pages, Located { number, part, slot });
        if !self.exact {
            let mut spare = (keys..part.slots().count).filter(|_| keys > 0);
            return spare.try_for_each(|slot| id(slot).map(drop));
        }
        let mut taken = Vec::new();
        self.decode(pages, number, &part, |slot, _| taken.push(slot))?;
        let mut uses = vec![0u32; keys as usize];
        for slot in taken {
            uses[(id(slot)? - part.first_id()) as usize] += 1;
        }
        if uses.iter().any(|&uses| uses != 1) {
            return Err(pages.damaged(self.pilots_of(number), "a part's ids are not one a key"));
        }
        Ok(())
    }

    /// A part whose entry keeps the rules that lookups need not check. Without the one that parts
    /// lie end to end, a small file could list the same cells over and over.
    fn valid_part<S: Source>(&self, pages: &Pages<S>, number: u64) -> Result<Part> {
        let before = number.checked_sub(1).map(|before| self.part(pages, before)).transpose()?;
        let end_of = |part: &Part| part.first_id().saturating_add(self.keys_of(part));
        let (first, part) = (before.as_ref().map_or(0, end_of), self.part(pages, number)?);
        let (slots, spare) = (part.slots(), self.geometry.spare);
        let is_last = number + 1 == self.geometry.parts;
        let problem = if !(self.geometry.homes().max(spare)..=MAX_SLOTS).contains(&slots.count) {
            "a part's number of slots is out of range"
        } else if end_of(&part) > self.keys || is_last && end_of(&part) < self.keys {
            "the parts do not hold the header's key count"
        } else if part.first_id() != first || part.first_cell() != first + number * spare {
            "a part does not follow the one before it"
        } else if slots.multiplier % 2 == 0 {
            "a part's multiplier is even"
        } else {
            return Ok(part);
        };
        Err(self.bad_part(pages, number, problem))
    }

    /// Hands `each` the slot and order of every key in an exact table's part, which is valid.
    fn decode<'a, S: Source>(
        &self,
        pages: &'a Pages<S>,
        number: u64,
        part: &Part,
        mut each: impl FnMut(u64, u64),
    ) -> Result<PartCells<'a>> {
        let (slots, geometry) = (part.slots(), &self.geometry);
        let homes = Homes::new(geometry, slots);
        let pilots = pages.scan(self.pilots_of(number), self.pilots_per_part)?;
        let start = part.first_cell() * self.cells.bits;
        let (offset, first_position) = (self.cell_offset(start), start % 8);
        let length = (first_position + slots.count * self.cells.bits) / 8 + PADDING_BYTES;
        let bytes = pages.scan(offset, length)?;
        for slot in 0..slots.count {
            let position = first_position + slot * self.cells.bits;
            let quotient = geometry.unstored(self.cells.tag.get(&bytes, position));
            let extra = self.hasher.hash_tail(&self.cells.tail(&bytes, position)).extra;
            let pilot = pilots[geometry.bucket(quotient) as usize];
            if let Some(rest) = homes.rest(slot, quotient, extra, pilot) {
                let order = geometry.join(number, rest);
                each(slot, if self.hasher.is_identity() { geometry.gather(order) } else { order });
            }
        }
        Ok(PartCells { bytes, offset, first_position })
    }
}

struct PartCells<'a> {
    bytes: Cow<'a, [u8]>,
    /// Of `bytes` in the file.
    offset: u64,
    /// The bit of `bytes` at which the first cell starts.
    first_position: u64,
}
