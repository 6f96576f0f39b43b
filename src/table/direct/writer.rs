//! Fills the buckets from keys that come in hash order.

use super::geometry::{Geometry, MAX_CELLS, MAX_WINDOW, PAIR, TAG_BYTES, max_window, overflow_bit};
use crate::error::{ErrorKind, Result};
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::hash::{FixedKey, HEAD_BYTES, KeyHasher};
use crate::pipeline::cardinality::Count;
use crate::pipeline::entry::Entry;
use crate::pipeline::output::Output;
use crate::pipeline::{Sink, Written};

/// The buckets that are held before most of them are written.
const HELD_BUCKETS: u64 = 256;

pub struct Writer {
    schema: Schema,
    geometry: Geometry,
    /// [`HELD_BUCKETS`] buckets, from number `first_held` on.
    held: Vec<u8>,
    first_held: u64,
    /// The next vacant cell, and its bucket.
    bucket: u64,
    cell: usize,
    /// The most buckets that any key so far needs examined.
    window: u64,
    /// The tails and values of the latest keys, which share an order and are not yet placed.
    tied: Vec<(FixedKey, u64)>,
    tied_order: u64,
}

impl Writer {
    pub fn new(schema: &Schema, count: Count, output: &mut Output) -> Result<Self> {
        let universe = 1u64.checked_shl(crate::table::hash_bits(schema)?).unwrap_or(u64::MAX);
        let geometry = geometry_for(schema, count.most.min(universe))?;
        output.begin(SectionKind::Cells)?;
        Ok(Self {
            schema: *schema,
            geometry,
            held: vec![0; HELD_BUCKETS as usize * geometry.bucket_bytes],
            first_held: 0,
            bucket: 0,
            cell: 0,
            window: PAIR,
            tied: Vec::new(),
            tied_order: 0,
        })
    }

    fn is_crowded(&self) -> bool {
        self.window > max_window(self.geometry.homes)
    }

    /// Where a bucket starts among those held.
    #[inline(always)]
    fn start_of(&self, bucket: u64) -> usize {
        (bucket - self.first_held) as usize * self.geometry.bucket_bytes
    }

    #[inline(always)]
    fn fill_cell(&mut self, quotient: u64, tail: &[u8], value: u64) {
        let (start, at) = (self.start_of(self.bucket), self.geometry.cell(self.cell));
        let bucket = &mut self.held[start..];
        put(&mut bucket[at.tag..], quotient, TAG_BYTES);
        put(&mut bucket[at.body..], quotient >> (8 * TAG_BYTES), at.tail - at.body);
        if !tail.is_empty() {
            bucket[at.tail..at.value].copy_from_slice(tail);
        }
        put(&mut bucket[at.value..], value, self.geometry.value_bytes);
        self.cell += 1;
    }

    /// Marks the bucket's other cells as vacant, and moves to the next.
    fn close_bucket(&mut self, output: &mut Output) -> Result<()> {
        if self.cell < self.geometry.cells {
            let vacancy = self.geometry.limit(self.bucket) as u64;
            (self.cell..self.geometry.cells).for_each(|_| self.fill_cell(vacancy, &[], 0));
        }
        (self.bucket, self.cell) = (self.bucket + 1, 0);
        if self.bucket == self.first_held + HELD_BUCKETS {
            // The last few may yet be the home of a key that overflows.
            let (done, bytes) = (self.start_of(self.bucket - MAX_WINDOW), self.held.len());
            output.write(&self.held[..done])?;
            self.held.drain(..done);
            self.held.resize(bytes, 0);
            self.first_held = self.bucket - MAX_WINDOW;
        }
        Ok(())
    }

    #[inline(always)]
    fn place(&mut self, output: &mut Output, order: u64, tail: &[u8], value: u64) -> Result<()> {
        // Crowding is reported at the end, so that a repeated key is reported first.
        if self.is_crowded() {
            return Ok(());
        }
        let home = self.geometry.home(order);
        while self.bucket < home || self.cell == self.geometry.cells {
            self.close_bucket(output)?;
        }
        let (quotient, mut pair) = (self.geometry.quotient(order), home);
        while pair + PAIR <= self.bucket {
            let overflow = self.start_of(pair);
            self.held[overflow] |= overflow_bit(quotient);
            pair += PAIR;
            self.window = self.window.max(pair + PAIR - home);
        }
        self.fill_cell(quotient, tail, value);
        Ok(())
    }

    /// Keys of one order come by tail, but a scan must meet them by key.
    fn place_tied(&mut self, output: &mut Output) -> Result<()> {
        let (hasher, order) = (KeyHasher::of(&self.schema), self.tied_order);
        let mut tied = std::mem::take(&mut self.tied);
        tied.sort_by_cached_key(|(tail, _)| {
            hasher.unhash_fixed(order, tail, HEAD_BYTES + tail.len()).to_vec()
        });
        tied.drain(..).try_for_each(|(tail, value)| self.place(output, order, &tail, value))?;
        self.tied = tied;
        Ok(())
    }
}

impl Sink for Writer {
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()> {
        if entry.residue.is_empty() {
            return self.place(output, entry.order, &[], entry.uint());
        }
        // More than a window holds are refused in any order.
        if entry.order != self.tied_order || self.tied.len() > MAX_WINDOW as usize * MAX_CELLS {
            self.place_tied(output)?;
            self.tied_order = entry.order;
        }
        self.tied.push((FixedKey::new(entry.residue), entry.uint()));
        Ok(())
    }

    fn finish(mut self: Box<Self>, output: &mut Output) -> Result<Written> {
        self.place_tied(output)?;
        if self.is_crowded() {
            return Err(ErrorKind::Crowded.into());
        }
        while self.bucket < self.geometry.homes + self.window - 1 {
            self.close_bucket(output)?;
        }
        output.write(&self.held[..self.start_of(self.bucket)])?;
        Ok(Written::new(self.schema, [self.geometry.homes, self.window, 0, 0]))
    }
}

/// The table for this many keys that has the most cells in a bucket.
fn geometry_for(schema: &Schema, keys: u64) -> Result<Geometry> {
    /// Cells in a bucket, and the mean keys in ten such. At these loads random keys outrun the
    /// window from about one home in 10^15.
    const LOADS: [(usize, u64); 5] = [(8, 68), (7, 58), (6, 49), (5, 39), (4, 29)];

    // With two homes to spare, the window of a tiny table holds all its keys.
    let at = |load: u64| Geometry::new(schema, (10 * keys.max(1)).div_ceil(load) + 2);
    // More homes make shorter quotients, so the cells that fit depend on the load in turn.
    for (cells, load) in LOADS {
        let geometry = at(load)?;
        if geometry.cells >= cells {
            return Ok(geometry);
        }
    }
    unreachable!("every bucket has at least four cells")
}

/// Writes the lowest `bytes` bytes of `number`.
#[inline(always)]
fn put(out: &mut [u8], number: u64, bytes: usize) {
    // The usual widths need no call to copy.
    match (bytes, number.to_le_bytes()) {
        (0, _) => {}
        (4, word) => out[..4].copy_from_slice(&word[..4]),
        (_, word) => out[..bytes].copy_from_slice(&word[..bytes]),
    }
}
