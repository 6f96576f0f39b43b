//! Counts distinct fields, for as long as they are few enough to pool.

use std::cmp::Reverse;

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Result;
use crate::format::bits::width_of;
use crate::format::section::SectionKind;
use crate::pipeline::output::Output;

/// The pool stays in a reader's memory. The limits are fixed, since the budget must not change the
/// file.
const MAX_FIELDS: usize = 1 << 18;
const MAX_BYTES: usize = 8 << 20;
/// Only crafted fields take this many probes, and they are then not pooled.
const MAX_PROBES: usize = 128;
const VACANT: u32 = u32::MAX;

pub struct PoolBuilder {
    /// Linear probing, at most half full. Each slot holds a position in `fields`.
    slots: Vec<u32>,
    fields: Vec<Pooled>,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Pooled {
    start: u32,
    end: u32,
    uses: u64,
}

impl PoolBuilder {
    /// With `empty_first`, number 0 is the empty field, used or not.
    pub fn new(empty_first: bool) -> Self {
        let mut pool = Self { slots: vec![VACANT; 64], fields: Vec::new(), bytes: Vec::new() };
        if empty_first {
            pool.add(&[]);
            pool.fields[0].uses = u64::MAX / 2;
        }
        pool
    }

    /// Counts a use of `field`, and tells whether the pool could take it.
    #[inline]
    pub fn add(&mut self, field: &[u8]) -> bool {
        let Some(slot) = self.slot_of(field) else { return false };
        if let Some(known) = self.fields.get_mut(self.slots[slot] as usize) {
            known.uses += 1;
            return true;
        }
        if self.fields.len() == MAX_FIELDS || self.bytes.len() + field.len() > MAX_BYTES {
            return false;
        }
        let start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(field);
        self.slots[slot] = self.fields.len() as u32;
        self.fields.push(Pooled { start, end: self.bytes.len() as u32, uses: 1 });
        2 * self.fields.len() <= self.slots.len() || self.index(4 * self.slots.len())
    }

    /// Numbers the fields, the commonest first. `None` if there are none.
    pub fn finish(mut self) -> Option<Self> {
        self.fields.sort_by_key(|field| Reverse(field.uses));
        (!self.fields.is_empty() && self.index(self.slots.len())).then_some(self)
    }

    /// The number of a field that was added.
    #[inline]
    pub fn number_of(&self, field: &[u8]) -> u64 {
        self.slots[self.slot_of(field).expect("every field was added")].into()
    }

    pub fn bits(&self) -> u8 {
        width_of(self.fields.len() as u64 - 1) as u8
    }

    /// The bytes of the pool's own sections.
    pub fn section_bytes(&self) -> u64 {
        (self.bytes.len() + 4 * self.fields.len()) as u64
    }

    /// The bytes of all the records' numbers, each without its leading zeros.
    pub fn number_bytes(&self) -> u64 {
        let bytes = |number| u64::from(width_of(number).div_ceil(8));
        (0..).zip(&self.fields).map(|(number, field)| bytes(number) * field.uses).sum()
    }

    pub fn write_sections(&self, output: &mut Output) -> Result<()> {
        output.begin(SectionKind::PoolOffsets)?;
        let mut offset = 0u32;
        output.write(&offset.to_le_bytes())?;
        for field in &self.fields {
            offset += field.end - field.start;
            output.write(&offset.to_le_bytes())?;
        }
        output.begin(SectionKind::Pool)?;
        self.fields.iter().try_for_each(|field| output.write(self.bytes_of(field)))
    }

    /// The slot that holds the field, or the vacant one where it belongs.
    #[inline]
    fn slot_of(&self, field: &[u8]) -> Option<usize> {
        let home = xxh3_64(field) as usize;
        (0..MAX_PROBES).map(|probe| home.wrapping_add(probe) & (self.slots.len() - 1)).find(
            |&slot| {
                self.fields
                    .get(self.slots[slot] as usize)
                    .is_none_or(|held| self.bytes_of(held) == field)
            },
        )
    }

    fn index(&mut self, slots: usize) -> bool {
        self.slots = vec![VACANT; slots];
        (0..self.fields.len()).all(|position| {
            let slot = self.slot_of(self.bytes_of(&self.fields[position]));
            slot.map(|slot| self.slots[slot] = position as u32).is_some()
        })
    }

    #[inline]
    fn bytes_of(&self, field: &Pooled) -> &[u8] {
        &self.bytes[field.start as usize..field.end as usize]
    }
}
