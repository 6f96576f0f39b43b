//! Lookups of many keys at once.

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
        self.in_rounds(keys, |first, keys| {
            let key = |index: usize| K::canonical(keys[index]);
            with_reader!(&self.reader, |reader| reader.get_batch(
                &self.pages,
                keys.len(),
                key,
                #[inline(always)]
                |index, field| {
                    each(first + index, field.map(|field| self.first_value(field)).transpose()?);
                    Ok(())
                }
            ))
        })
    }

    /// Like [`get_many`](Self::get_many), for each key's [`id`](Self::id).
    #[inline]
    pub fn id_many(
        &self,
        keys: &[K::In<'_>],
        mut each: impl FnMut(usize, Option<u64>),
    ) -> Result<()> {
        self.in_rounds(keys, |first, keys| {
            let key = |index: usize| K::canonical(keys[index]);
            let answer = |index, id| {
                each(first + index, id);
                Ok(())
            };
            with_reader!(&self.reader, |reader| reader.id_batch(
                &self.pages,
                keys.len(),
                key,
                answer
            ))
        })
    }

    #[inline]
    fn in_rounds<'k>(
        &self,
        keys: &[K::In<'k>],
        mut look_up: impl FnMut(usize, &[K::In<'k>]) -> Result<()>,
    ) -> Result<()> {
        for (round, keys) in keys.chunks(ROUND).enumerate() {
            keys.iter().try_for_each(|&key| self.check_width(K::canonical(key).as_ref()))?;
            self.warmth.time(|warm| {
                let mut reads = keys.len();
                if !warm && keys.len() > 1 {
                    let announced = self.announce(keys)?;
                    // Lookups that read nothing are quick over any source, and prove nothing.
                    reads = if self.pages.is_in_memory() { reads } else { announced };
                }
                look_up(round * ROUND, keys).map(|()| reads)
            })?;
        }
        Ok(())
    }

    /// Tells the source of every read that looking up `keys` will make, and counts them.
    #[inline(never)]
    fn announce(&self, keys: &[K::In<'_>]) -> Result<usize> {
        self.pages.expect_lookups(keys.len())?;
        let mut reads = [const { 0..0 }; MAX_READS_PER_KEY * ROUND];
        let mut count = 0;
        let mut note = |extent| {
            if let Some(range) = self.pages.range_to_fetch(extent) {
                reads[count] = range;
                count += 1;
            }
        };
        for key in keys.iter().map(|&key| K::canonical(key)) {
            with_reader!(&self.reader, |reader| reader.plan(&self.pages, key.as_ref(), &mut note))?;
        }
        self.pages.source().will_read(&reads[..count]);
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
