//! Lookups among pages whose checksums are verified, in as few instructions as can be. The processor
//! overlaps the cache misses of as many lookups as fit in its window of a few hundred.
//!
//! Each gives up with `None` on anything unusual, and leaves that to the plain lookup. The usual
//! shapes of table get copies of their own, from which the compiler drops what they do not need.
//! Those also give up on what is merely rare, and leave that to the general copy.

use super::{PART_BYTES, Part, Reader};
use crate::hash::{self, HEAD_BYTES, KeyHash};
use crate::layout::{Answer, Canonical};
use crate::source::VerifiedBytes;

/// Any table.
pub const GENERAL: u8 = 0;
/// A table with empty cells: a minimal perfect hash function.
pub const BARE: u8 = 1;
/// An exact table whose cells are [narrow](crate::table::cell::Cells::are_narrow).
pub const NARROW: u8 = 2;

/// What follows from a hash without reading anything.
#[derive(Clone, Copy, Default)]
pub struct Aim {
    /// Its offset in the file.
    pub pilot: u64,
    number: u64,
    material: u64,
}

/// Where a key is, before a slot past its part's end has wrapped round.
#[derive(Clone, Copy)]
pub struct Probed<'a> {
    part: &'a Part,
    slot: u64,
}

impl Reader {
    /// Which copy of the fast paths serves this table.
    #[inline]
    pub fn shape(&self) -> u8 {
        match self.cells.bits {
            _ if self.hasher.is_identity() => GENERAL,
            0 => BARE,
            _ if self.exact && self.cells.are_narrow() => NARROW,
            _ => GENERAL,
        }
    }

    /// The key's value, in a table of this shape.
    #[inline(always)]
    pub fn fast_value<const SHAPE: u8>(
        &self,
        verified: VerifiedBytes<'_>,
        key: impl Canonical,
    ) -> Option<Answer<u64>> {
        let hash = self.hash::<SHAPE, _>(&key);
        let at = self.probe::<SHAPE>(verified, self.aim::<SHAPE>(hash))?;
        self.read::<SHAPE>(verified, key.as_ref(), hash, self.position_of::<SHAPE>(at)?)
    }

    /// Likewise, for the key's id.
    #[inline(always)]
    pub fn fast_id<const SHAPE: u8>(
        &self,
        verified: VerifiedBytes<'_>,
        key: impl Canonical,
    ) -> Option<Answer<u64>> {
        let hash = self.hash::<SHAPE, _>(&key);
        let aim = self.aim::<SHAPE>(hash);
        let at = self.probe::<SHAPE>(verified, aim)?;
        if SHAPE == BARE {
            return self.own_id(at.part, at.slot).map(Answer::Found);
        }
        match self.read::<SHAPE>(verified, key.as_ref(), hash, self.position_of::<SHAPE>(at)?)? {
            Answer::Found(_) => self.id_of(verified, aim, at).map(Answer::Found),
            Answer::Absent => Some(Answer::Absent),
        }
    }

    #[inline(always)]
    pub(super) fn hash<const SHAPE: u8, B: Canonical>(&self, key: &B) -> KeyHash {
        let key = key.as_ref();
        match SHAPE {
            GENERAL => self.hash_any(key),
            _ if SHAPE == NARROW || B::FIXED_WIDTH || self.key_bytes > 0 => {
                self.hasher.permute(key)
            }
            _ => self.hasher.hash_wide(key),
        }
    }

    #[inline(always)]
    pub(super) fn aim<const SHAPE: u8>(&self, hash: KeyHash) -> Aim {
        let (number, rest) = self.geometry.split(hash.order);
        // Without a home, the rest is the quotient.
        let quotient = if SHAPE == BARE { rest } else { self.geometry.quotient(hash.order) };
        Aim { pilot: self.pilot_offset(number, quotient), number, material: rest ^ hash.extra }
    }

    #[inline(always)]
    pub(super) fn probe<'a, const SHAPE: u8>(
        &self,
        verified: VerifiedBytes<'a>,
        aim: Aim,
    ) -> Option<Probed<'a>> {
        let (&[pilot], entry) = match (SHAPE, self.part_offset(aim.number)) {
            (GENERAL, entry) => (verified.array(aim.pilot)?, verified.array(entry)?),
            (_, entry) => (
                verified.resident::<true, 1>(aim.pilot)?,
                verified.resident::<true, PART_BYTES>(entry)?,
            ),
        };
        let part: &Part = zerocopy::transmute_ref!(entry);
        let at = Probed { part, slot: part.slots().unwrapped(aim.material, pilot) };
        (SHAPE != GENERAL || self.keys_of(part) > 0).then_some(at)
    }

    #[inline(always)]
    pub(super) fn position_of<const SHAPE: u8>(&self, at: Probed<'_>) -> Option<u64> {
        let slots = at.part.slots();
        let slot = match SHAPE {
            GENERAL => slots.wrap(at.slot),
            _ => (at.slot < slots.count).then_some(at.slot),
        };
        self.position(at.part, slot?)
    }

    #[inline(always)]
    pub(super) fn id_of(
        &self,
        verified: VerifiedBytes<'_>,
        aim: Aim,
        at: Probed<'_>,
    ) -> Option<u64> {
        self.own_id(at.part, at.slot).or_else(|| {
            let slot = at.part.slots().wrap(at.slot)?;
            let slot = match self.remap_offset(aim.number, at.part, slot) {
                Some(offset) => u16::from_le_bytes(*verified.array(offset)?).into(),
                None => slot,
            };
            self.own_id(at.part, slot)
        })
    }

    /// For a slot that has no id of its own, starts to fetch what [`id_of`](Self::id_of) will read.
    #[inline(always)]
    pub(super) fn own_id_or_prefetch(
        &self,
        verified: VerifiedBytes<'_>,
        aim: Aim,
        at: Probed<'_>,
    ) -> Option<u64> {
        self.own_id(at.part, at.slot).or_else(|| {
            verified.prefetch_l2(self.remap_offset(aim.number, at.part, at.slot)?);
            None
        })
    }

    /// The value of the cell at `position`, if it is the key's.
    #[inline(always)]
    pub(super) fn read<const SHAPE: u8>(
        &self,
        verified: VerifiedBytes<'_>,
        key: &[u8],
        hash: KeyHash,
        position: u64,
    ) -> Option<Answer<u64>> {
        let (offset, position) = (self.cell_offset(position), position % 8);
        if SHAPE == NARROW {
            // The quotient is the hash's lowest bits.
            let bits = hash.order.wrapping_shr(8 * HEAD_BYTES.saturating_sub(key.len()) as u32);
            return Some(
                self.cells.narrow_value_of(verified.array(offset)?, position, bits).into(),
            );
        }
        let value = if self.cells.bits == 0 {
            Some(0)
        } else if self.cells.are_narrow() {
            self.cells.narrow_value_of(verified.array(offset)?, position, self.tag(hash))
        } else {
            let bytes = verified.get(offset, self.read_bytes)?;
            self.cells.value_of(bytes, position, self.tag(hash), hash::split(key).1)
        };
        Some(value.into())
    }
}
