//! The steps of the [fast path](super::fast_path), taken for many keys at once. `each` gets `None`
//! for a key on which it gives up.

use super::fast_path::Aim;
use super::{BARE, GENERAL, NARROW, Reader};
use crate::error::Result;
use crate::hash::KeyHash;
use crate::layout::{Answer, Canonical, in_stages};
use crate::source::VerifiedBytes;

/// Stands for a number that could not be worked out.
const UNKNOWN: u64 = u64::MAX;

#[derive(Clone, Copy, Default)]
struct Lookup {
    hash: KeyHash,
    aim: Aim,
    /// Of the cell.
    position: u64,
    id: u64,
}

impl Reader {
    /// Hands `each` the values of the keys, or with `IDS` their ids.
    #[inline(always)]
    pub(super) fn fast_batch<const IDS: bool, B: Canonical>(
        &self,
        verified: Option<VerifiedBytes<'_>>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Answer<u64>>) -> Result<()>,
    ) -> Result<()> {
        let Some(verified) = verified else {
            return (0..count).try_for_each(|index| each(index, None));
        };
        // Only the general copy copes with resident pages that are not verified yet.
        let shape = if verified.is_early(self.resident_end) { self.shape() } else { GENERAL };
        match shape {
            BARE if IDS => self.bare_ids(verified, count, key, each),
            NARROW if !IDS => self.with_cells::<NARROW, IDS, B>(verified, count, key, each),
            _ => self.with_cells::<GENERAL, IDS, B>(verified, count, key, each),
        }
    }

    #[inline(never)]
    fn with_cells<const SHAPE: u8, const IDS: bool, B: Canonical>(
        &self,
        verified: VerifiedBytes<'_>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Answer<u64>>) -> Result<()>,
    ) -> Result<()> {
        let start = |index| {
            let hash = self.hash::<SHAPE, B>(&key(index));
            let aim = self.aim::<SHAPE>(hash);
            verified.prefetch_l2(aim.pilot);
            Lookup { hash, aim, position: UNKNOWN, id: UNKNOWN }
        };
        let locate = |Lookup { aim, position, id, .. }: &mut Lookup| {
            let Some(at) = self.probe::<SHAPE>(verified, *aim) else { return Ok(()) };
            *position = self.position_of::<SHAPE>(at).unwrap_or(UNKNOWN);
            if IDS {
                *id = self.id_of(verified, *aim, at).unwrap_or(UNKNOWN);
            }
            // The first byte, and the last of the word that has the value.
            verified.prefetch_l2(self.cell_offset(*position));
            verified.prefetch_l2(self.cell_offset(*position) + self.read_bytes - 5);
            Ok(())
        };
        let finish = |index, &Lookup { hash, position, id, .. }: &Lookup| {
            let is_known = position != UNKNOWN && !(IDS && id == UNKNOWN);
            let read = || self.read::<SHAPE>(verified, key(index).as_ref(), hash, position);
            let found = is_known.then(read).flatten();
            each(
                index,
                if IDS { found.map(|value| value.found().and(Some(id)).into()) } else { found },
            )
        };
        in_stages::<10, _>(count, start, locate, |_| Ok(()), finish)
    }

    #[inline(always)]
    fn bare_ids<B: Canonical>(
        &self,
        verified: VerifiedBytes<'_>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Answer<u64>>) -> Result<()>,
    ) -> Result<()> {
        let start = |index| {
            let aim = self.aim::<BARE>(self.hash::<BARE, B>(&key(index)));
            verified.prefetch_l2(aim.pilot);
            (aim, UNKNOWN)
        };
        let probe = |(aim, id): &mut (Aim, u64)| {
            let at = self.probe::<BARE>(verified, *aim);
            *id = at.and_then(|at| self.own_id_or_prefetch(verified, *aim, at)).unwrap_or(UNKNOWN);
            Ok(())
        };
        let finish = |index, &(aim, id): &(Aim, u64)| {
            let borrowed = || self.id_of(verified, aim, self.probe::<BARE>(verified, aim)?);
            each(index, (id != UNKNOWN).then_some(id).or_else(borrowed).map(Answer::Found))
        };
        // The pilots get two stages to arrive, and the few remaps one.
        in_stages::<16, _>(count, start, |_| Ok(()), probe, finish)
    }
}
