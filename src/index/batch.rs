//! Lookups of many keys at once.

use alloc::vec::Vec;
use core::ops::ControlFlow;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Index;
use super::reader::with_reader;
use crate::error::Result;
use crate::key::Key;
use crate::layout::{LayoutReader, MAX_READS_PER_KEY};
use crate::source::Source;
use crate::value::Value;

/// The lookups to have in flight.
const ROUND: usize = 512;

/// What a batch asks of its keys.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Asked {
    /// The filter answers for most that are absent.
    Values,
    /// Ids or floors, for which it is not consulted.
    Places,
}

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// Looks up each of `keys`, and hands its position and [value](Self::get) to `each`, in order.
    ///
    /// This is several times faster than a loop of [`get`](Self::get). In memory it overlaps the
    /// lookups' cache misses; on a disk or a network it keeps hundreds of reads in flight.
    ///
    /// # Errors
    ///
    /// It stops at the first error, when `each` may not yet have seen all the keys before it.
    #[inline]
    pub fn get_many<'a>(
        &'a self,
        keys: &[K::In<'_>],
        mut each: impl FnMut(usize, Option<V::Out<'a>>),
    ) -> Result<()> {
        self.in_rounds(keys, Asked::Values, |first, keys| {
            let key = |index: usize| K::canonical(keys[index]);
            self.raw.get_batch(
                keys.len(),
                key,
                #[inline(always)]
                |index, field| {
                    each(
                        first + index,
                        field.map(|field| self.raw.value::<V>(field, None)).transpose()?,
                    );
                    Ok(())
                },
            )
        })
    }

    /// Like [`get_many`](Self::get_many), for keys from any iterator. `each` can stop it early, by
    /// which time up to a few hundred more keys have been taken. Values are lent, as
    /// [`get_into`](Self::get_into) lends them from `buffer`.
    #[inline]
    pub fn get_each<'k>(
        &self,
        keys: impl IntoIterator<Item = K::In<'k>>,
        buffer: &mut Vec<u8>,
        mut each: impl FnMut(usize, Option<V::Out<'_>>) -> ControlFlow<()>,
    ) -> Result<()> {
        let (mut keys, mut first, mut has_stopped) = (keys.into_iter().fuse(), 0, false);
        while !has_stopped && let Some(key) = keys.next() {
            let mut round = [key; ROUND];
            let count =
                1 + round[1..].iter_mut().zip(&mut keys).map(|(slot, key)| *slot = key).count();
            let result = self.in_rounds(&round[..count], Asked::Values, |_, keys| {
                let key = |index: usize| K::canonical(keys[index]);
                self.raw.get_batch(
                    count,
                    key,
                    #[inline(always)]
                    |index, field| {
                        if !has_stopped {
                            let value = field.map(|field| self.raw.value::<V>(field, Some(buffer)));
                            has_stopped = each(first + index, value.transpose()?).is_break();
                        }
                        Ok(())
                    },
                )
            });
            // What lies past the stop was not asked for.
            result.or_else(|error| if has_stopped { Ok(()) } else { Err(error) })?;
            first += count;
        }
        Ok(())
    }

    /// Like [`get_many`](Self::get_many), but leaves the fields for the caller to decode.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn field_many<'a>(
        &'a self,
        keys: &[K::In<'_>],
        mut each: impl FnMut(usize, Option<crate::format::field::Field<'a>>),
    ) -> Result<()> {
        self.in_rounds(keys, Asked::Values, |first, keys| {
            let key = |index: usize| K::canonical(keys[index]);
            self.raw.get_batch(keys.len(), key, |index, field| {
                each(first + index, field);
                Ok(())
            })
        })
    }

    /// Like [`get_many`](Self::get_many), for each key's [`id`](Self::id).
    #[inline]
    pub fn id_many(
        &self,
        keys: &[K::In<'_>],
        mut each: impl FnMut(usize, Option<u64>),
    ) -> Result<()> {
        self.in_rounds(keys, Asked::Places, |first, keys| {
            let key = |index: usize| K::canonical(keys[index]);
            let answer = |index, id| {
                each(first + index, id);
                Ok(())
            };
            with_reader!(&self.raw.reader, |reader| reader.id_batch(
                &self.raw.pages,
                keys.len(),
                key,
                answer
            ))
        })
    }

    #[inline]
    pub(super) fn in_rounds<'k>(
        &self,
        keys: &[K::In<'k>],
        asked: Asked,
        mut look_up: impl FnMut(usize, &[K::In<'k>]) -> Result<()>,
    ) -> Result<()> {
        for (round, keys) in keys.chunks(ROUND).enumerate() {
            keys.iter().try_for_each(|&key| self.check_width(K::canonical(key).as_ref()))?;
            self.warmth.time(|warm| {
                let mut reads = keys.len();
                if !warm && keys.len() > 1 {
                    let announced = self.announce(keys, asked)?;
                    // Lookups that read nothing are quick over any source, and prove nothing.
                    reads = if self.raw.pages.is_in_memory() { reads } else { announced };
                }
                look_up(round * ROUND, keys).map(|()| reads)
            })?;
        }
        Ok(())
    }

    /// Tells the source of every read that looking up `keys` will make, and counts them.
    #[inline(never)]
    fn announce(&self, keys: &[K::In<'_>], asked: Asked) -> Result<usize> {
        self.raw.pages.expect_lookups(keys.len())?;
        let mut reads = [const { 0..0 }; MAX_READS_PER_KEY * ROUND];
        let mut count = 0;
        let mut note = |extent| {
            if let Some(range) = self.raw.pages.range_to_fetch(extent) {
                reads[count] = range;
                count += 1;
            }
        };
        for key in keys.iter().map(|&key| K::canonical(key)) {
            if asked == Asked::Values && !self.raw.may_hold(key.as_ref())? {
                continue;
            }
            with_reader!(&self.raw.reader, |reader| reader.plan(
                &self.raw.pages,
                key.as_ref(),
                &mut note
            ))?;
        }
        self.raw.pages.source().will_read(&reads[..count]);
        Ok(count)
    }
}

/// Whether the last round of lookups found its data in memory.
///
/// Announcing a read costs a system call, many times a warm lookup. Only the clock can tell whether
/// that is worth it, since a page that was read once may have been evicted since.
pub struct Warmth(AtomicBool);

impl Warmth {
    pub fn new(in_memory: bool) -> Self {
        // With `std` such bytes may be a mapped file, of which nothing is known yet.
        Self(AtomicBool::new(in_memory && cfg!(not(feature = "std"))))
    }

    /// Runs `round`, which is told whether the data seems warm and returns its number of reads.
    #[cfg(feature = "std")]
    #[inline]
    fn time(&self, round: impl FnOnce(bool) -> Result<usize>) -> Result<()> {
        /// Longer than a lookup in the page cache takes, even announced; shorter than any on a disk.
        const WARM_LOOKUP: core::time::Duration = core::time::Duration::from_micros(2);

        let (was_warm, start) = (self.0.load(Relaxed), std::time::Instant::now());
        let reads = round(was_warm)?;
        // Stored only on a change, so that threads do not fight over the cache line.
        if was_warm != (start.elapsed() < WARM_LOOKUP * reads as u32) {
            self.0.store(!was_warm, Relaxed);
        }
        Ok(())
    }

    /// With no clock, the first guess stands.
    #[cfg(not(feature = "std"))]
    #[inline]
    fn time(&self, round: impl FnOnce(bool) -> Result<usize>) -> Result<()> {
        round(self.0.load(Relaxed)).map(drop)
    }
}
