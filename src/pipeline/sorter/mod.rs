//! Sorts entries of any number within the memory budget.
//!
//! Entries are dealt into partitions by the top bits of their order, in slabs that go to one
//! scratch file once memory is full. Each partition is then sorted on its own, on all cores. One
//! that is too large for that, from skew or sheer size, is sorted in runs and merged.

mod batch;
mod runs;
mod slabs;

use std::collections::VecDeque;
use std::mem;

use super::disk::Disk;
use super::entry::Entry;
use super::workers::Workers;
use super::workspace::Workspace;
use crate::error::Result;
use crate::kway::SortedRun;
use batch::Batch;
use runs::RunReader;
use slabs::{Slab, SlabStore};

/// More would make dealing entries miss the cache.
const MAX_PARTITIONS: usize = 1024;
/// Smaller partitions share a batch, up to this many slabs' worth of bytes.
const SHARED_BATCH_SLABS: usize = 8;

pub struct Sorter {
    workspace: Workspace,
    /// The slab that each partition is filling.
    open: Vec<Vec<u8>>,
    closed: Vec<Vec<Slab>>,
    store: SlabStore,
}

impl Sorter {
    /// `hashed` says whether orders are spread evenly; if not, partitions would be of no use.
    pub fn new(workspace: &Workspace, hashed: bool) -> Self {
        let slabs = workspace.unsorted_bytes() / workspace.sizing.slab_bytes;
        let partitions = if hashed { (slabs / 2).clamp(1, MAX_PARTITIONS) } else { 1 };
        Self {
            workspace: workspace.clone(),
            open: vec![Vec::new(); partitions],
            closed: (0..partitions).map(|_| Vec::new()).collect(),
            store: SlabStore::new(workspace, slabs.saturating_sub(partitions)),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry<'_>) -> Result<()> {
        let partition = crate::hash::scale(entry.order, self.open.len() as u64).0 as usize;
        self.store.append(&mut self.open[partition], &mut self.closed[partition], entry)
    }

    /// The entries so far, for a second look. It shares the sorter's memory and scratch file, and
    /// keeps them from being freed.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        self.close_slabs()?;
        Ok(Snapshot { slabs: self.closed.concat(), disk: self.store.disk() })
    }

    fn close_slabs(&mut self) -> Result<()> {
        for (open, closed) in self.open.iter_mut().zip(&mut self.closed) {
            closed.extend((!open.is_empty()).then(|| Slab::Held(mem::take(open).into())));
        }
        self.store.flush()
    }

    /// Hands the entries to `each` in order, with whether no other has the same key. It may say no
    /// when unsure.
    pub fn drain(mut self, mut each: impl FnMut(Entry<'_>, bool) -> Result<()>) -> Result<()> {
        self.close_slabs()?;
        let mut sorting = Sorting::new(&self.workspace);
        let mut shared = Vec::new();
        for mut slabs in self.closed {
            let sharing_limit = SHARED_BATCH_SLABS * self.workspace.sizing.slab_bytes;
            if Slab::total(&shared) + Slab::total(&slabs) > sharing_limit.min(sorting.batch_bytes) {
                sorting.submit(mem::take(&mut shared), self.store.disk(), |batch| {
                    batch.visit(&mut each)
                })?;
            }
            if Slab::total(&slabs) <= sorting.batch_bytes {
                shared.append(&mut slabs);
                continue;
            }
            sorting.finish(|batch| batch.visit(&mut each))?;
            runs::sort(slabs, &mut sorting, &mut self.store, &mut each)?;
        }
        sorting.submit(shared, self.store.disk(), |batch| batch.visit(&mut each))?;
        sorting.finish(|batch| batch.visit(&mut each))
    }
}

pub struct Snapshot {
    slabs: Vec<Slab>,
    disk: Option<Disk>,
}

impl Snapshot {
    /// Hands the entries to `each`, in no order. Those in memory come first, so that another sorter
    /// can take over their room.
    pub fn drain(mut self, mut each: impl FnMut(Entry<'_>) -> Result<()>) -> Result<()> {
        self.slabs.sort_by_key(|slab| match slab {
            Slab::Held(_) => None,
            Slab::Spilled { offset, .. } => Some(*offset),
        });
        let mut entries = RunReader::new(self.slabs, self.disk.as_ref());
        while entries.advance()?.is_some() {
            each(entries.entry())?;
        }
        Ok(())
    }
}

/// Batches on their way through the workers, as many at once as the budget has room for.
struct Sorting {
    pipeline: Workers<Batch, Result<Batch>>,
    /// The bytes of entries in each batch under way.
    sizes: VecDeque<usize>,
    /// The most that all of them may hold.
    room: usize,
    /// The most that one may hold.
    batch_bytes: usize,
    /// Kept for its buffers, since fresh memory costs a page fault for every page.
    spare: Option<Batch>,
    workspace: Workspace,
}

impl Sorting {
    fn new(workspace: &Workspace) -> Self {
        // A batch's index adds up to two thirds to its entries, and has 32 bits for their offsets.
        let room = workspace.sorting_bytes() / 5 * 3;
        let batch_bytes = (room / 2).min(1 << 30);
        Self {
            pipeline: Workers::new(workspace.workers(), Batch::sort),
            sizes: VecDeque::new(),
            room,
            batch_bytes,
            spare: None,
            workspace: workspace.clone(),
        }
    }

    fn submit(
        &mut self,
        slabs: Vec<Slab>,
        disk: Option<Disk>,
        mut sorted: impl FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let bytes = Slab::total(&slabs);
        if bytes == 0 {
            return Ok(());
        }
        while self.pipeline.is_full()
            || !self.sizes.is_empty() && self.sizes.iter().sum::<usize>() + bytes > self.room
        {
            self.take_oldest(&mut sorted)?;
        }
        self.sizes.push_back(bytes);
        self.pipeline.submit(self.spare.take().unwrap_or_default().refill(slabs, disk));
        Ok(())
    }

    fn finish(&mut self, mut sorted: impl FnMut(&Batch) -> Result<()>) -> Result<()> {
        while !self.sizes.is_empty() {
            self.take_oldest(&mut sorted)?;
        }
        Ok(())
    }

    fn take_oldest(&mut self, sorted: &mut impl FnMut(&Batch) -> Result<()>) -> Result<()> {
        self.sizes.pop_front();
        self.spare = self.pipeline.pop().transpose()?;
        self.spare.as_ref().map_or(Ok(()), sorted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;
    use crate::pipeline::destination::Destination;
    use crate::pipeline::options::Options;

    #[test]
    fn entries_come_out_sorted_under_any_budget_and_skew() {
        let mut random = Random::new(5);
        for (memory, threads, hashed, order_bits) in [
            (1 << 20, 2, true, 64),
            (64 << 10, 2, true, 64),
            (8 << 10, 1, true, 64),
            (8 << 10, 2, true, 1),
            (2 << 10, 2, false, 12),
        ] {
            let options = Options::new().shrunken().memory(memory).threads(threads);
            let workspace = Workspace::new(&options, &Destination::Writer).unwrap();
            let mut sorter = Sorter::new(&workspace, hashed);
            let mut model = Vec::new();
            for number in 0..5000 {
                let order = random.next_u64() >> (64 - order_bits);
                let residue = vec![random.below(3) as u8; random.below(3) as usize];
                let value = vec![number as u8; if number % 500 == 0 { 900 } else { 3 }];
                let entry = Entry { order, number, residue: &residue, value: &value, large: false };
                sorter.push(entry).unwrap();
                model.push((order, residue, number, value));
            }
            model.sort();
            let (mut sorted, mut alone) = (Vec::new(), Vec::new());
            let collect = |entry: Entry<'_>, is_alone| {
                sorted.push((
                    entry.order,
                    entry.residue.to_vec(),
                    entry.number,
                    entry.value.to_vec(),
                ));
                alone.push(is_alone);
                Ok(())
            };
            sorter.drain(collect).unwrap();
            assert!(sorted == model, "memory {memory}");
            for (pair, alone) in sorted.windows(2).zip(alone.windows(2)) {
                let same_key = (pair[0].0, &pair[0].1) == (pair[1].0, &pair[1].1);
                assert!(!same_key || alone == [false, false]);
            }
        }
    }

    #[test]
    fn keys_that_share_long_prefixes_come_out_sorted() {
        let mut random = Random::new(6);
        for memory in [32 << 20, 1 << 20] {
            let options = Options::new().memory(memory);
            let workspace = Workspace::new(&options, &Destination::Writer).unwrap();
            let (mut sorter, mut model) = (Sorter::new(&workspace, false), Vec::new());
            for number in 0..50_000 {
                // Zeros at a key's end look like the padding of a shorter key.
                let mut residue =
                    vec![b'a'; [0, 30, 31, number as usize % 200][number as usize % 4]];
                residue.extend((0..random.below(12)).map(|_| random.below(2) as u8));
                let order = [0, 1 << 20, u64::MAX][random.below(3) as usize];
                let entry = Entry { order, number, residue: &residue, value: &[], large: false };
                sorter.push(entry).unwrap();
                model.push((order, residue, number));
            }
            model.sort();
            let mut numbers = Vec::new();
            let collect = |entry: Entry<'_>, _| {
                numbers.push(entry.number);
                Ok(())
            };
            sorter.drain(collect).unwrap();
            assert!(model.iter().map(|entry| entry.2).eq(numbers), "memory {memory}");
        }
    }
}
