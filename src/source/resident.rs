//! The resident sections, and when to load them.

use alloc::{boxed::Box, vec::Vec};
use core::ops::Range;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use once_cell::race::OnceBox;

use super::slice;
use crate::format::section::{Extent, Section, resident_bytes};

/// A small read costs about as much as this many bytes of a long one.
const BYTES_PER_READ: u64 = 64 << 10;

/// Copies of ranges of the file, each with its offset.
pub type Copies = Vec<(u64, Vec<u8>)>;

/// Copies of the resident sections, for a source that is not in memory.
///
/// They load once reading them piecemeal has cost as much as loading would. A single lookup thus
/// fetches only the few pages that it needs, and a busy reader never pays more than twice over.
#[derive(Default)]
pub struct Resident {
    copies: OnceBox<Copies>,
    loaded: AtomicBool,
    piecemeal_reads: AtomicUsize,
}

impl Resident {
    pub fn is_loaded(&self) -> bool {
        self.loaded.load(Relaxed)
    }

    /// Of threads that load at once one wins, so that none has to wait for a lock.
    pub fn set(&self, copies: Copies) {
        // A source in memory needs no copies, and its lookups must not allocate.
        if !copies.is_empty() {
            let _ = self.copies.set(Box::new(copies));
        }
        self.loaded.store(true, Relaxed);
    }

    pub fn get(&self, range: &Range<u64>) -> Option<&[u8]> {
        self.copies.get()?.iter().find_map(|copy| within(copy, range))
    }

    /// Counts `reads` more piecemeal reads, and tells whether they are the ones that pay for the
    /// load. That happens once, so other threads carry on piecemeal meanwhile.
    pub fn pays_for_load(&self, reads: usize, sections: &[Section]) -> bool {
        let price = resident_bytes(sections) / BYTES_PER_READ;
        let before = self.piecemeal_reads.fetch_add(reads, Relaxed) as u64;
        (before..before + reads as u64).contains(&price)
    }

    /// After a transient error.
    pub fn start_paying_again(&self) {
        self.piecemeal_reads.store(0, Relaxed);
    }
}

/// The bytes at `range` of the file, if this copy has them all.
pub fn within<'a>((offset, bytes): &'a (u64, Vec<u8>), range: &Range<u64>) -> Option<&'a [u8]> {
    slice(bytes, range.start.checked_sub(*offset)?..range.end.checked_sub(*offset)?)
}

/// The runs of adjacent resident sections.
pub fn runs(sections: &[Section]) -> impl Iterator<Item = Extent> {
    let runs = sections.chunk_by(|a, b| a.resident == b.resident).filter(|run| run[0].resident);
    runs.map(|run| {
        let (offset, end) = (run[0].offset, run[run.len() - 1].extent().end());
        Extent { offset, bytes: end - offset }
    })
}
