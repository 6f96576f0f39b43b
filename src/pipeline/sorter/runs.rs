//! Merge sort, for a partition too large to sort at once.

use std::cmp::Ordering;
use std::{mem, vec};

use super::Sorting;
use super::batch::Batch;
use super::slabs::{Slab, SlabStore};
use crate::error::Result;
use crate::kway::{KWayMerge, SortedRun};
use crate::pipeline::disk::Disk;
use crate::pipeline::entry::Entry;

/// Slabs whose entries are in order.
type Run = Vec<Slab>;

pub fn sort(
    slabs: Vec<Slab>,
    sorting: &mut Sorting,
    store: &mut SlabStore,
    each: &mut impl FnMut(Entry<'_>, bool) -> Result<()>,
) -> Result<()> {
    let mut runs = make_runs(slabs, sorting, store)?;
    // Each run being merged holds a slab, in the memory that the batches no longer need.
    let fan_in = (sorting.batch_bytes / sorting.workspace.sizing.slab_bytes).max(2);
    while runs.len() > fan_in {
        let disk = store.disk();
        let mut merged = RunWriter::new(store);
        merge(runs.drain(..fan_in), disk, |entry| merged.push(entry))?;
        runs.push(merged.finish()?);
    }
    merge(runs, store.disk(), |entry| each(entry, false))
}

fn make_runs(slabs: Vec<Slab>, sorting: &mut Sorting, store: &mut SlabStore) -> Result<Vec<Run>> {
    let disk = store.disk();
    let mut runs = Vec::new();
    let mut write_run = |batch: &Batch| {
        let mut run = RunWriter::new(store);
        batch.visit(&mut |entry, _| run.push(entry))?;
        runs.push(run.finish()?);
        Ok(())
    };
    let (mut batch, mut bytes) = (Vec::new(), 0);
    for slab in slabs {
        if bytes + slab.bytes() > sorting.batch_bytes {
            sorting.submit(mem::take(&mut batch), disk.clone(), &mut write_run)?;
            bytes = 0;
        }
        bytes += slab.bytes();
        batch.push(slab);
    }
    sorting.submit(batch, disk, &mut write_run)?;
    sorting.finish(write_run)?;
    Ok(runs)
}

fn merge(
    runs: impl IntoIterator<Item = Run>,
    disk: Option<Disk>,
    mut each: impl FnMut(Entry<'_>) -> Result<()>,
) -> Result<()> {
    let mut merge = KWayMerge::new(runs.into_iter().map(|run| RunReader::new(run, disk.as_ref())));
    while merge.advance()? {
        each(merge.run().entry())?;
    }
    Ok(())
}

struct RunWriter<'a> {
    store: &'a mut SlabStore,
    run: Run,
    slab: Vec<u8>,
}

impl<'a> RunWriter<'a> {
    fn new(store: &'a mut SlabStore) -> Self {
        Self { store, run: Vec::new(), slab: Vec::new() }
    }

    fn push(&mut self, entry: Entry<'_>) -> Result<()> {
        self.store.append(&mut self.slab, &mut self.run, entry)
    }

    fn finish(mut self) -> Result<Run> {
        self.run.push(self.store.close(self.slab)?);
        self.store.flush()?;
        Ok(self.run)
    }
}

pub struct RunReader<'a> {
    slabs: vec::IntoIter<Slab>,
    disk: Option<&'a Disk>,
    slab: Vec<u8>,
    /// Where the current entry lies in the slab.
    start: usize,
    end: usize,
}

impl<'a> RunReader<'a> {
    pub fn new(run: Run, disk: Option<&'a Disk>) -> Self {
        Self { slabs: run.into_iter(), disk, slab: Vec::new(), start: 0, end: 0 }
    }

    #[inline(always)]
    pub fn entry(&self) -> Entry<'_> {
        Entry::decode(&self.slab[self.start..])
    }

    #[cold]
    fn next_slab(&mut self) -> Result<bool> {
        let Some(slab) = self.slabs.next() else { return Ok(false) };
        if let Some(next) = self.slabs.as_slice().first() {
            next.will_read(self.disk);
        }
        self.slab.resize(slab.bytes(), 0);
        slab.read(self.disk, &mut self.slab)?;
        self.end = 0;
        Ok(true)
    }
}

impl SortedRun for RunReader<'_> {
    #[inline(always)]
    fn advance(&mut self) -> Result<Option<u64>> {
        if self.end == self.slab.len() && !self.next_slab()? {
            return Ok(None);
        }
        self.start = self.end;
        let entry = self.entry();
        let (order, bytes) = (entry.order, entry.encoded_bytes());
        self.end += bytes;
        Ok(Some(order))
    }

    /// Runs are not numbered in the order of the input, so duplicates go by their own numbers.
    #[inline]
    fn compare_keys(&self, other: &Self) -> Ordering {
        self.entry().compare(&other.entry())
    }
}
