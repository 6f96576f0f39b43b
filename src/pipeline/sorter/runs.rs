//! Merge sort, for a partition too large to sort at once.

use std::cmp::Ordering;
use std::collections::binary_heap::{BinaryHeap, PeekMut};
use std::{mem, vec};

use super::Sorting;
use super::batch::Batch;
use super::slabs::{Slab, SlabStore};
use crate::error::Result;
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
    let mut heap = BinaryHeap::new();
    for run in runs {
        let mut reader =
            Box::new(RunReader { slabs: run.into_iter(), slab: Vec::new(), offset: 0 });
        heap.extend(reader.advance(0, disk.as_ref())?.map(|order| Head { order, reader }));
    }
    while let Some(mut head) = heap.peek_mut() {
        let entry = head.reader.entry();
        let bytes = entry.encoded_bytes();
        each(entry)?;
        match head.reader.advance(bytes, disk.as_ref()) {
            Ok(Some(order)) => head.order = order,
            // After a failed read the run has no entry, and must leave before the heap compares it.
            ended => {
                PeekMut::pop(head);
                ended?;
            }
        }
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

struct RunReader {
    slabs: vec::IntoIter<Slab>,
    slab: Vec<u8>,
    offset: usize,
}

impl RunReader {
    fn entry(&self) -> Entry<'_> {
        Entry::decode(&self.slab[self.offset..])
    }

    /// Moves on by `bytes`, and returns the order of the entry there, if the run has one.
    fn advance(&mut self, bytes: usize, disk: Option<&Disk>) -> Result<Option<u64>> {
        self.offset += bytes;
        if self.offset == self.slab.len() {
            let Some(slab) = self.slabs.next() else { return Ok(None) };
            if let Some(next) = self.slabs.as_slice().first() {
                next.will_read(disk);
            }
            self.slab.resize(slab.bytes(), 0);
            slab.read(disk, &mut self.slab)?;
            self.offset = 0;
        }
        Ok(Some(self.entry().order))
    }
}

/// A run in the heap, where the least entry is the greatest.
struct Head {
    order: u64,
    reader: Box<RunReader>,
}

impl Ord for Head {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .order
            .cmp(&self.order)
            .then_with(|| other.reader.entry().compare(&self.reader.entry()))
    }
}

impl PartialOrd for Head {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Head {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Head {}
