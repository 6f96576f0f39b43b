//! Numbers the occupied places of a sparse range, which makes a perfect hash function minimal.
//!
//! Each 64-bit word covers 32 places: a bit for each in its low half, and in its high half the
//! number of occupied places before them. So a rank is one probe.

use alloc::vec;
use alloc::vec::Vec;

use super::array::{self, Array, Arrays, BitSource};
use crate::format::bits::width_of;

const WORD_PLACES: u64 = 32;

pub(super) struct Ranks {
    words: Array,
    places: u64,
    keys: u64,
}

impl Ranks {
    pub(super) fn open(keys: u64, places: u64, arrays: &mut Arrays) -> Self {
        Self { words: arrays.next(places.div_ceil(WORD_PLACES), 64), places, keys }
    }

    /// The number of occupied places before `place`, or `None` if it is vacant.
    #[inline]
    pub(super) fn rank<S: BitSource + ?Sized>(
        &self,
        section: &S,
        place: u64,
    ) -> Result<Option<u64>, S::Error> {
        let word = self.words.get(section, place / WORD_PLACES)?;
        let bit = 1 << (place % WORD_PLACES);
        if word & bit == 0 {
            return Ok(None);
        }
        let rank = (word >> 32) + u64::from((word & (bit - 1)).count_ones());
        if rank >= self.keys {
            return Err(section.damaged("a rank is not below the number of keys"));
        }
        Ok(Some(rank))
    }

    pub(super) fn verify<S: BitSource + ?Sized>(&self, section: &S) -> Result<(), S::Error> {
        let mut before = 0;
        for index in 0..self.words.len() {
            let word = self.words.get(section, index)?;
            if word >> 32 != before {
                return Err(section.damaged("a rank disagrees with the bits before it"));
            }
            if u64::from(width_of(word & 0xffff_ffff)) > self.places - index * WORD_PLACES {
                return Err(section.damaged("a place past the last is occupied"));
            }
            before += u64::from((word as u32).count_ones());
        }
        if before != self.keys {
            return Err(section.damaged("the ranks do not add up to the number of keys"));
        }
        Ok(())
    }
}

/// The occupied places, while they are being chosen.
pub(super) struct Occupancy(Vec<u32>);

impl Occupancy {
    pub(super) fn new(places: u64) -> Self {
        Self(vec![0; places.div_ceil(WORD_PLACES) as usize])
    }

    pub(super) fn insert(&mut self, place: u64) {
        self.0[(place / WORD_PLACES) as usize] |= 1 << (place % WORD_PLACES);
    }

    #[cfg(feature = "std")]
    pub(super) fn append_to(self, section: &mut Vec<u8>) {
        let mut before = 0;
        let words = self.0.into_iter().map(|bits| {
            let word = before << 32 | u64::from(bits);
            before += u64::from(bits.count_ones());
            word
        });
        array::append(section, 64, words);
    }
}
