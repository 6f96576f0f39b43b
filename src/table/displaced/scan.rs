//! Recovers a part's keys from their slots and quotients.

use alloc::{vec, vec::Vec};

use super::{Located, Part, Reader};
use crate::error::Result;
use crate::layout::{FieldAt, RecordBatch};
use crate::scheme::displace::{Homes, MAX_SLOTS};
use crate::source::{Pages, Source};

/// A slot that holds a key.
#[derive(Clone, Copy, Default)]
pub(super) struct Occupant {
    order: u64,
    slot: u64,
}

impl Reader {
    /// Adds the records of a part, whose cells are `bytes`, in hash order.
    pub(super) fn push_records(
        &self,
        part: &Part,
        bytes: &[u8],
        occupants: Vec<Occupant>,
        batch: &mut RecordBatch,
    ) {
        let position = |occupant: &Occupant| self.position_in_part(part, occupant.slot);
        let mut occupants = sort_by_order(occupants);
        if self.cells.tail_bytes == 0 {
            for occupant in &occupants {
                let head = self.hasher.unhash_head(occupant.order, &[], self.key_bytes);
                let value = self.cells.value(bytes, position(occupant));
                batch.push(&head[..self.key_bytes], FieldAt::Number(value));
            }
            return;
        }
        let key = |occupant: &Occupant| {
            let tail = self.cells.tail(bytes, position(occupant));
            self.hasher.unhash_fixed(occupant.order, &tail, self.key_bytes)
        };
        for tied in occupants.chunk_by_mut(|a, b| a.order == b.order).filter(|tied| tied.len() > 1)
        {
            tied.sort_by_cached_key(|occupant| key(occupant).to_vec());
        }
        for occupant in &occupants {
            batch
                .push(&key(occupant), FieldAt::Number(self.cells.value(bytes, position(occupant))));
        }
    }

    /// Checks that the part's keys have its ids, each its own.
    pub(super) fn verify_ids<S: Source>(
        &self,
        pages: &Pages<S>,
        number: u64,
        part: Part,
        occupants: &[Occupant],
    ) -> Result<()> {
        let keys = self.keys_of(&part);
        let mut is_used = vec![false; keys as usize];
        for &Occupant { slot, .. } in occupants {
            let id = match slot < keys {
                true => slot,
                false => self.id_at(pages, Located { number, part, slot })? - part.first_id(),
            };
            is_used[id as usize] = true;
        }
        if occupants.len() != is_used.len() || is_used.contains(&false) {
            return Err(pages.damaged(self.pilots_of(number), "a part's ids are not one a key"));
        }
        Ok(())
    }

    /// Without the keys, all that can be checked is that every slot has an id.
    pub(super) fn verify_spare_slots<S: Source>(
        &self,
        pages: &Pages<S>,
        number: u64,
        part: Part,
    ) -> Result<()> {
        let keys = self.keys_of(&part);
        let mut spare = (keys..part.slots().count).filter(|_| keys > 0);
        spare.try_for_each(|slot| self.id_at(pages, Located { number, part, slot }).map(drop))
    }

    /// A part whose entry keeps the rules that lookups need not check. Without the one that parts
    /// lie end to end, a small file could list the same cells over and over.
    pub(super) fn valid_part<S: Source>(&self, pages: &Pages<S>, number: u64) -> Result<Part> {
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

    /// The keys of an exact table's part, which is valid, and whose cells are `bytes`.
    pub(super) fn occupants<S: Source>(
        &self,
        pages: &Pages<S>,
        number: u64,
        part: &Part,
        bytes: &[u8],
    ) -> Result<Vec<Occupant>> {
        let (slots, geometry) = (part.slots(), &self.geometry);
        let homes = Homes::new(geometry, slots);
        let pilots = pages.scan(self.pilots_of(number), self.pilots_per_part)?;
        let mut occupants = Vec::with_capacity(slots.count as usize);
        for slot in 0..slots.count {
            let position = self.position_in_part(part, slot);
            let quotient = geometry.unstored(self.cells.tag.get(bytes, position));
            let extra = match self.cells.tail_bytes {
                0 => 0,
                _ => self.hasher.hash_tail(&self.cells.tail(bytes, position)).extra,
            };
            let pilot = pilots[geometry.bucket(quotient) as usize];
            if let Some(rest) = homes.rest(slot, quotient, extra, pilot) {
                let order = geometry.join(number, rest);
                let order = if self.hasher.is_identity() { geometry.gather(order) } else { order };
                occupants.push(Occupant { order, slot });
            }
        }
        Ok(occupants)
    }

    /// The bit at which a slot's cell starts, from the byte that holds the part's first.
    #[inline(always)]
    fn position_in_part(&self, part: &Part, slot: u64) -> u64 {
        part.first_cell() * self.cells.bits % 8 + slot * self.cells.bits
    }
}

/// Hashes are spread evenly, so one pass over their leading bits leaves little to compare.
fn sort_by_order(occupants: Vec<Occupant>) -> Vec<Occupant> {
    const DIGIT_BITS: u32 = 9;

    let Some(first) = occupants.first() else { return occupants };
    let varying = occupants.iter().fold(0, |bits, occupant| bits | occupant.order ^ first.order);
    let shift = (u64::BITS - varying.leading_zeros()).saturating_sub(2 * DIGIT_BITS);
    let mut sorted = occupants;
    let mut spare = vec![Occupant::default(); sorted.len()];
    for shift in [shift, shift + DIGIT_BITS] {
        let digit = |occupant: &Occupant| (occupant.order >> shift) as usize % (1 << DIGIT_BITS);
        let mut starts = [0; 1 << DIGIT_BITS];
        sorted.iter().for_each(|occupant| starts[digit(occupant)] += 1);
        starts.iter_mut().fold(0, |start, count| start + core::mem::replace(count, start));
        for occupant in &sorted {
            let start = &mut starts[digit(occupant)];
            spare[*start] = *occupant;
            *start += 1;
        }
        core::mem::swap(&mut sorted, &mut spare);
    }
    for end in 1..sorted.len() {
        if sorted[end].order < sorted[end - 1].order {
            let is_tied = |other: &&Occupant| (other.order ^ sorted[end].order) >> shift == 0;
            let before = sorted[..end].iter().rev().take_while(is_tied).count();
            let after = sorted[end..].iter().take_while(is_tied).count();
            sorted[end - before..end + after].sort_unstable_by_key(|occupant| occupant.order);
        }
    }
    sorted
}
