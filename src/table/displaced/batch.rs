//! The steps of the [tuned](super::tuned) lookups, taken for many keys at once. `each` gets `None`
//! for a key on which they give up.

use super::fast_path::Aim;
use super::{BARE, GENERAL, NARROW, Reader};
use crate::error::Result;
use crate::hash::KeyHash;
use crate::layout::{Canonical, in_stages};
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
        checked: Option<VerifiedBytes<'_>>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Option<u64>>) -> Result<()>,
    ) -> Result<()> {
        let Some(checked) = checked else {
            return (0..count).try_for_each(|index| each(index, None));
        };
        // Only the general copy copes with resident pages that have yet to pass.
        let shape = if checked.is_early(self.resident_end) { self.shape() } else { GENERAL };
        match shape {
            BARE if IDS => self.bare_ids(checked, count, key, each),
            NARROW if !IDS => self.with_cells::<NARROW, IDS, B>(checked, count, key, each),
            _ => self.with_cells::<GENERAL, IDS, B>(checked, count, key, each),
        }
    }

    #[inline(never)]
    fn with_cells<const SHAPE: u8, const IDS: bool, B: Canonical>(
        &self,
        checked: VerifiedBytes<'_>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Option<u64>>) -> Result<()>,
    ) -> Result<()> {
        let start = |index| {
            let hash = self.hash::<SHAPE, B>(&key(index));
            let aim = self.aim::<SHAPE>(hash);
            checked.prefetch(aim.pilot);
            Lookup { hash, aim, position: UNKNOWN, id: UNKNOWN }
        };
        let locate = |Lookup { aim, position, id, .. }: &mut Lookup| {
            let Some(at) = self.probe::<SHAPE>(checked, *aim) else { return Ok(()) };
            *position = self.position_of::<SHAPE>(at).unwrap_or(UNKNOWN);
            if IDS {
                *id = self.id_of(checked, *aim, at).unwrap_or(UNKNOWN);
            }
            // The first byte, and the last of the word that has the value.
            checked.prefetch(self.cell_offset(*position));
            checked.prefetch(self.cell_offset(*position) + self.read_bytes - 5);
            Ok(())
        };
        let finish = |index, &Lookup { hash, position, id, .. }: &Lookup| {
            let is_known = position != UNKNOWN && !(IDS && id == UNKNOWN);
            let read = || self.read::<SHAPE>(checked, key(index).as_ref(), hash, position);
            let found = is_known.then(read).flatten();
            each(index, if IDS { found.map(|value| value.and(Some(id))) } else { found })
        };
        in_stages::<10, _>(count, start, locate, |_| Ok(()), finish)
    }

    #[inline(always)]
    fn bare_ids<B: Canonical>(
        &self,
        checked: VerifiedBytes<'_>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Option<u64>>) -> Result<()>,
    ) -> Result<()> {
        let start = |index| {
            let aim = self.aim::<BARE>(self.hash::<BARE, B>(&key(index)));
            checked.prefetch(aim.pilot);
            (aim, UNKNOWN)
        };
        let probe = |(aim, id): &mut (Aim, u64)| {
            let at = self.probe::<BARE>(checked, *aim);
            *id = at.and_then(|at| self.own_id_or_prefetch(checked, *aim, at)).unwrap_or(UNKNOWN);
            Ok(())
        };
        let finish = |index, &(aim, id): &(Aim, u64)| {
            let borrowed = || self.id_of(checked, aim, self.probe::<BARE>(checked, aim)?);
            each(index, (id != UNKNOWN).then_some(id).or_else(borrowed).map(Some))
        };
        // The pilots get two stages to arrive, and the few remaps one.
        in_stages::<16, _>(count, start, |_| Ok(()), probe, finish)
    }
}
