//! Ranges that were fetched ahead of their reads.

use std::collections::HashMap;
use std::mem;
use std::ops::Range;
use std::sync::Mutex;

use super::lock;

/// Each range is kept until it has been read as often as was announced. Those that never are, as
/// after an error, age out: when the young generation is full it replaces the old one.
#[derive(Default)]
pub struct PrefetchCache(Mutex<[Generation; 2]>);

#[derive(Default)]
struct Generation {
    entries: HashMap<Range<u64>, Entry>,
    bytes: usize,
}

struct Entry {
    bytes: Vec<u8>,
    reads_left: usize,
}

impl PrefetchCache {
    /// The size of a generation: this much can be put before any of it is dropped.
    pub const GENERATION_BYTES: usize = 32 << 20;

    pub fn put(&self, range: Range<u64>, bytes: Vec<u8>, reads: usize) {
        let [young, old] = &mut *lock(&self.0);
        if let Some(entry) = young.entries.get_mut(&range) {
            entry.reads_left += reads;
            return;
        }
        if young.bytes + bytes.len() > Self::GENERATION_BYTES {
            *old = mem::take(young);
        }
        young.bytes += bytes.len();
        young.entries.insert(range, Entry { bytes, reads_left: reads });
    }

    /// Fills `buffer` with exactly this range, if it is here.
    pub fn take(&self, range: &Range<u64>, buffer: &mut [u8]) -> bool {
        lock(&self.0).iter_mut().rev().any(|generation| generation.take(range, buffer))
    }

    pub fn contains(&self, range: &Range<u64>) -> bool {
        lock(&self.0).iter().any(|generation| generation.entries.contains_key(range))
    }
}

impl Generation {
    fn take(&mut self, range: &Range<u64>, buffer: &mut [u8]) -> bool {
        let Some(entry) = self.entries.get_mut(range) else { return false };
        buffer.copy_from_slice(&entry.bytes);
        entry.reads_left -= 1;
        if entry.reads_left == 0 {
            self.entries.remove(range);
            self.bytes -= buffer.len();
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn range_is_kept_for_as_many_reads_as_were_announced() {
        let (cache, mut buffer) = (PrefetchCache::default(), [0; 2]);
        cache.put(5..7, vec![1, 2], 2);
        cache.put(5..7, vec![1, 2], 1);
        let taken = [(); 4].map(|()| cache.take(&(5..7), &mut buffer));
        assert_eq!((taken, buffer), ([true, true, true, false], [1, 2]));
    }

    #[test]
    fn unread_ranges_age_out() {
        const BYTES: usize = PrefetchCache::GENERATION_BYTES;
        let cache = PrefetchCache::default();
        let ranges = [0, 1, 2].map(|start| start..start + BYTES as u64);
        ranges.iter().for_each(|range| cache.put(range.clone(), vec![0; BYTES], 1));
        let kept = ranges.map(|range| cache.take(&range, &mut vec![0; BYTES]));
        assert_eq!(kept, [false, true, true]);
    }
}
