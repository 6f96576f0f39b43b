//! Which pages of bytes in memory have verified checksums.

use alloc::boxed::Box;
use core::ops::Range;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicU32, AtomicUsize};

use zerocopy::FromZeros;

use crate::arch;
use crate::format::{PAGE_BYTES, bits::mask};

const PAGE: usize = PAGE_BYTES as usize;

/// A bit for each page: 32 KiB a GiB.
pub struct VerifiedPages {
    words: Box<[AtomicU32]>,
    /// Every page that starts below this byte is verified. Resident sections come first in a file,
    /// so their probes soon need no bitmap, and nor does anything once every page is verified.
    prefix: AtomicUsize,
    bytes: usize,
}

impl VerifiedPages {
    pub fn new(bytes: usize) -> Self {
        // Large blocks of zeroed memory come from the system untouched, which bounds the time.
        let words = <[AtomicU32]>::new_box_zeroed_with_elems(bytes.div_ceil(32 * PAGE));
        // Without memory for a bitmap every read is checked anew: slower, but right.
        Self { words: words.unwrap_or_default(), prefix: AtomicUsize::new(0), bytes }
    }

    #[inline(always)]
    pub fn view<'a>(&'a self, file: &'a [u8]) -> Option<VerifiedBytes<'a>> {
        Some(VerifiedBytes { file, prefix: file.get(..self.prefix.load(Relaxed))?, pages: self })
    }

    #[inline(always)]
    pub fn contains(&self, page: usize) -> bool {
        self.words.get(page / 32).is_some_and(|word| word.load(Relaxed) >> (page % 32) & 1 != 0)
    }

    pub fn insert(&self, pages: Range<usize>) {
        for (index, word) in
            self.words.iter().enumerate().take(pages.end.div_ceil(32)).skip(pages.start / 32)
        {
            let below = |page: usize| mask(page.saturating_sub(32 * index).min(32) as u32) as u32;
            // Sequentially consistent, so that of two threads at the prefix's end one sees the other.
            word.fetch_or(below(pages.end) & !below(pages.start), SeqCst);
        }
        self.extend_prefix();
    }

    pub fn insert_all(&self, other: &Self) {
        for (word, other) in self.words.iter().zip(&other.words) {
            word.fetch_or(other.load(SeqCst), SeqCst);
        }
        self.extend_prefix();
    }

    fn extend_prefix(&self) {
        loop {
            let next = self.prefix.load(SeqCst).div_ceil(PAGE);
            let word = self.words.get(next / 32).map_or(0, |word| word.load(SeqCst));
            match (word >> (next % 32)).trailing_ones() as usize {
                0 => return,
                run => self.prefix.fetch_max(self.bytes.min((next + run) * PAGE), SeqCst),
            };
        }
    }
}

/// The bytes that are in memory and are verified already.
///
/// Reading them takes a few instructions and no call, which lets the processor overlap one lookup's
/// cache misses with the next one's. A lookup that is refused here starts over on [`Pages`], which
/// can fetch, check and fail.
///
/// [`Pages`]: super::Pages
#[derive(Clone, Copy)]
pub struct VerifiedBytes<'a> {
    file: &'a [u8],
    prefix: &'a [u8],
    pages: &'a VerifiedPages,
}

impl<'a> VerifiedBytes<'a> {
    /// It may refuse a range longer than a page although that is verified.
    #[inline(always)]
    pub fn get(self, offset: u64, bytes: u64) -> Option<&'a [u8]> {
        let (start, length) = (usize::try_from(offset).ok()?, usize::try_from(bytes).ok()?);
        let within = |bytes: &'a [u8]| {
            if start <= bytes.len().checked_sub(length)? {
                bytes[start..].get(..length)
            } else {
                None
            }
        };
        within(self.prefix).or_else(|| {
            let found = within(self.file).filter(|_| (1..=PAGE).contains(&length))?;
            let is_verified = |offset: u64| self.pages.contains(offset as usize / PAGE);
            (is_verified(offset) && is_verified(offset + bytes - 1)).then_some(found)
        })
    }

    /// It may refuse bytes that straddle two pages, or lie near the end, although they are verified.
    #[inline(always)]
    pub fn array<const N: usize>(self, offset: u64) -> Option<&'a [u8; N]> {
        array_at(self.prefix, offset).or_else(|| {
            let start = offset as usize;
            let found = array_at(self.file, offset)?;
            (start % PAGE <= PAGE - N && self.pages.contains(start / PAGE)).then_some(found)
        })
    }

    /// Like [`array`](Self::array). With `EARLY` it takes fewer instructions, but refuses unless all
    /// the pages before are verified too, as soon holds for the resident sections.
    #[inline(always)]
    pub fn resident<const EARLY: bool, const N: usize>(self, offset: u64) -> Option<&'a [u8; N]> {
        if EARLY { array_at(self.prefix, offset) } else { self.array(offset) }
    }

    /// Whether every page before `end` is verified.
    #[inline]
    pub fn is_early(self, end: u64) -> bool {
        end <= self.prefix.len() as u64
    }

    /// Starts to fetch the cache line at `offset`, which may be anywhere.
    #[inline(always)]
    pub fn prefetch(self, offset: u64) {
        arch::prefetch(self.file, offset as usize);
    }

    /// Likewise [for a batch](arch::prefetch_l2).
    #[inline(always)]
    pub fn prefetch_l2(self, offset: u64) {
        arch::prefetch_l2(self.file, offset as usize);
    }
}

#[inline(always)]
fn array_at<const N: usize>(bytes: &[u8], offset: u64) -> Option<&[u8; N]> {
    // One margin for the short arrays leaves one comparison for each, with no overflow to rule out.
    let (start, last) = (usize::try_from(offset).ok()?, bytes.len().checked_sub(N.max(64))?);
    if start <= last { bytes[start..].first_chunk() } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;

    #[test]
    fn view_has_only_ranges_whose_every_page_is_verified() {
        const PAGES: usize = 70;
        let (file, bitmap) = (vec![0; PAGES * PAGE], VerifiedPages::new(PAGES * PAGE));
        let (mut verified, mut random) = ([false; PAGES], Random::new(4));
        while verified.contains(&false) {
            let page = random.below(PAGES as u64) as usize;
            let pages = page..PAGES.min(page + random.below(4) as usize);
            bitmap.insert(pages.clone());
            verified[pages].fill(true);
            let view = bitmap.view(&file).unwrap();
            for first in 0..PAGES - 2 {
                let last_byte = ((first + 1) * PAGE - 1) as u64;
                let all = |pages: usize| !verified[first..first + pages].contains(&false);
                assert_eq!(view.array::<1>(last_byte).is_some(), all(1));
                assert_eq!(view.get(last_byte, 2).is_some(), all(2));
                assert!(all(2) || view.array::<2>(last_byte).is_none());
                assert!(all(3) || view.get(last_byte, PAGE_BYTES + 2).is_none());
            }
        }
        assert!(bitmap.view(&file).unwrap().get(0, file.len() as u64).is_some());
    }
}
