//! Entries sorted in memory.

use std::mem;

use super::slabs::Slab;
use crate::arch;
use crate::error::Result;
use crate::pipeline::disk::Disk;
use crate::pipeline::entry::Entry;

/// How many entries ahead a visit prefetches.
const LOOKAHEAD: usize = 12;
/// Fewer tied entries than this are sorted by comparing them.
const MIN_REFINED: usize = 16;
/// So are those that are still tied after this many rounds, each of which may part only a few.
const MAX_REFINEMENTS: u32 = 24;

#[derive(Default)]
pub struct Batch {
    slabs: Vec<Slab>,
    disk: Option<Disk>,
    entries: Vec<u8>,
    /// For each entry, the top 32 of the bits in which the batch's orders differ, then its offset.
    /// Sorting these words is much faster than sorting the entries.
    index: Vec<u64>,
    unsorted: Vec<u64>,
}

impl Batch {
    pub fn refill(self, slabs: Vec<Slab>, disk: Option<Disk>) -> Self {
        Self { slabs, disk, ..self }
    }

    pub fn sort(mut self) -> Result<Self> {
        self.load()?;
        self.make_index();
        self.sort_index();
        Ok(self)
    }

    /// Hands the entries to `each` in order, with whether each is sure to be alone with its key.
    #[inline]
    pub fn visit(&self, each: &mut impl FnMut(Entry<'_>, bool) -> Result<()>) -> Result<()> {
        // The last byte of a mean entry, or of the first line of a long one.
        let reach =
            (self.entries.len() / self.index.len().max(1)).min(arch::LINE).saturating_sub(1);
        let mut tied_with_previous = false;
        for (position, &item) in self.index.iter().enumerate() {
            if let Some(&ahead) = self.index.get(position + LOOKAHEAD) {
                arch::prefetch(&self.entries, ahead as u32 as usize);
                arch::prefetch(&self.entries, ahead as u32 as usize + reach);
            }
            let tied_with_next =
                self.index.get(position + 1).is_some_and(|&next| is_tie(item, next));
            each(entry_at(&self.entries, item), !(tied_with_previous | tied_with_next))?;
            tied_with_previous = tied_with_next;
        }
        Ok(())
    }

    fn load(&mut self) -> Result<()> {
        let disk = self.disk.as_ref();
        self.slabs.iter().for_each(|slab| slab.will_read(disk));
        let bytes = Slab::total(&self.slabs);
        self.entries.reserve_exact(bytes.saturating_sub(self.entries.len()));
        self.entries.resize(bytes, 0);
        let mut rest = &mut self.entries[..];
        for slab in self.slabs.drain(..) {
            let buffer;
            (buffer, rest) = rest.split_at_mut(slab.bytes());
            slab.read(disk, buffer)?;
        }
        Ok(())
    }

    fn make_index(&mut self) {
        self.index.clear();
        self.unsorted.clear();
        let (mut least, mut most, mut offset) = (u64::MAX, 0, 0);
        while offset < self.entries.len() {
            let entry = Entry::decode(&self.entries[offset..]);
            (least, most) = (least.min(entry.order), most.max(entry.order));
            self.index.push(entry.order);
            self.unsorted.push(offset as u64);
            offset += entry.encoded_bytes();
        }
        let shift = most.wrapping_sub(least).leading_zeros().min(63);
        for (item, order) in self.unsorted.iter_mut().zip(&self.index) {
            *item |= (order - least) << shift >> 32 << 32;
        }
    }

    /// Two radix passes over the top bits leave hashed entries all but sorted.
    fn sort_index(&mut self) {
        const BITS: u32 = 11;
        for shift in [64 - 2 * BITS, 64 - BITS] {
            let digit = |item: u64| (item >> shift) as usize % (1 << BITS);
            let mut next = [0u32; 1 << BITS];
            self.unsorted.iter().for_each(|&item| next[digit(item)] += 1);
            next.iter_mut().fold(0, |start, next| start + mem::replace(next, start));
            for &item in &self.unsorted {
                self.index[next[digit(item)] as usize] = item;
                next[digit(item)] += 1;
            }
            mem::swap(&mut self.index, &mut self.unsorted);
        }
        mem::swap(&mut self.index, &mut self.unsorted);
        let rest = self.index.chunk_by_mut(|a, b| (a ^ b) >> (64 - 2 * BITS) == 0);
        rest.filter(|items| items.len() > 1).for_each(|items| sort(&self.entries, items, 0));
    }
}

#[inline]
fn sort(entries: &[u8], items: &mut [u64], round: u32) {
    items.sort_unstable();
    for tied in items.chunk_by_mut(|&a, &b| is_tie(a, b)).filter(|tied| tied.len() > 1) {
        sort_ties(entries, tied, round);
    }
}

/// Sorts items whose top halves are equal, by lending those to the next 32 bits in which the
/// entries differ. Keys with a long common prefix then cost a few passes, not a cache miss for every
/// comparison.
fn sort_ties(entries: &[u8], items: &mut [u64], round: u32) {
    let entry = |item: u64| entry_at(entries, item);
    if items.len() < MIN_REFINED || round == MAX_REFINEMENTS {
        return items.sort_unstable_by(|&a, &b| entry(a).compare(&entry(b)));
    }
    let (first, top) = (entry(items[0]), items[0] >> 32);
    let (mut order_bits, mut shared, mut longest) = (0, first.residue.len(), 0);
    for Entry { order, residue, .. } in items.iter().map(|&item| entry(item)) {
        order_bits |= order ^ first.order;
        longest = longest.max(residue.len());
        if !residue.starts_with(&first.residue[..shared]) {
            shared = residue.iter().zip(first.residue).take_while(|(a, b)| a == b).count();
        }
    }
    if order_bits == 0 && shared == longest {
        return items.sort_unstable_by_key(|&item| entry(item).number);
    }
    let set_top = |item: &mut u64, top: u64| *item = top << 32 | u64::from(*item as u32);
    for item in items.iter_mut() {
        let Entry { order, residue, .. } = entry(*item);
        let byte = |position| u64::from(residue.get(position).copied().unwrap_or(0));
        let digit = match order_bits {
            0 => (shared..shared + 4).fold(0, |digit, position| digit << 8 | byte(position)),
            _ => order << order_bits.leading_zeros() >> 32,
        };
        set_top(item, digit);
    }
    sort(entries, items, round + 1);
    items.iter_mut().for_each(|item| set_top(item, top));
}

#[inline]
fn is_tie(a: u64, b: u64) -> bool {
    a >> 32 == b >> 32
}

#[inline(always)]
fn entry_at(entries: &[u8], item: u64) -> Entry<'_> {
    Entry::decode(&entries[item as u32 as usize..])
}
