//! Thirty-two small numbers, worked on together.

/// One byte for each number.
pub type Lanes = [u8; 32];

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub use portable::{at_most, sum_before, unpack_nibbles};
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub use sse2::{at_most, sum_before, unpack_nibbles};

/// `0xff` in the first `count` lanes.
#[inline(always)]
fn first_lanes(count: usize) -> &'static Lanes {
    const EDGE: &[u8] = [[0xff; 32], [0; 32]].as_flattened();
    EDGE[32 - count.min(32)..].first_chunk().expect("all lanes fit after any edge")
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod sse2 {
    use core::arch::x86_64::*;

    use super::{Lanes, first_lanes};

    #[inline(always)]
    fn load(lanes: &Lanes) -> [__m128i; 2] {
        zerocopy::transmute!(*lanes)
    }

    #[inline(always)]
    pub fn unpack_nibbles(packed: &[u8; 16], mask: u8) -> Lanes {
        let packed: __m128i = zerocopy::transmute!(*packed);
        // SAFETY: SSE2 is enabled, and these touch no memory.
        let halves = unsafe {
            let mask = _mm_set1_epi8(mask as i8);
            let even = _mm_and_si128(packed, mask);
            let odd = _mm_and_si128(_mm_srli_epi16::<4>(packed), mask);
            [_mm_unpacklo_epi8(even, odd), _mm_unpackhi_epi8(even, odd)]
        };
        zerocopy::transmute!(halves)
    }

    #[inline(always)]
    pub fn at_most(lanes: &Lanes, limit: u8) -> u32 {
        let [low, high] = load(lanes);
        // SAFETY: SSE2 is enabled, and these touch no memory.
        unsafe {
            let limit = _mm_set1_epi8(limit as i8);
            let found = |half| _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_min_epu8(half, limit), half));
            found(low) as u32 | (found(high) as u32) << 16
        }
    }

    #[inline(always)]
    pub fn sum_before(lanes: &Lanes, count: usize) -> usize {
        let (lanes, kept) = (load(lanes), load(first_lanes(count)));
        // SAFETY: SSE2 is enabled, and these touch no memory.
        unsafe {
            let sums = |half: usize| {
                _mm_sad_epu8(_mm_and_si128(lanes[half], kept[half]), _mm_setzero_si128())
            };
            let halves = _mm_add_epi32(sums(0), sums(1));
            _mm_cvtsi128_si32(_mm_add_epi32(halves, _mm_shuffle_epi32::<2>(halves))) as u32 as usize
        }
    }
}

#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
mod portable {
    use super::{Lanes, first_lanes};

    /// Each byte's low half and then its high half, under a `mask` of at most 15.
    #[inline(always)]
    pub fn unpack_nibbles(packed: &[u8; 16], mask: u8) -> Lanes {
        core::array::from_fn(|lane| packed[lane / 2] >> (4 * (lane % 2)) & mask)
    }

    /// A bit for each lane that is not above `limit`.
    #[inline(always)]
    pub fn at_most(lanes: &Lanes, limit: u8) -> u32 {
        (0..32).fold(0, |found, lane| found | u32::from(lanes[lane] <= limit) << lane)
    }

    /// The sum of the first `count` lanes.
    #[inline(always)]
    pub fn sum_before(lanes: &Lanes, count: usize) -> usize {
        let kept = lanes.iter().zip(first_lanes(count));
        kept.map(|(lane, kept)| u16::from(lane & kept)).sum::<u16>().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;

    #[test]
    fn vector_and_portable_twins_agree() {
        let mut random = Random::new(8);
        for round in 0..3000 {
            let lanes: Lanes = core::array::from_fn(|_| random.below(256) as u8);
            let (limit, count, mask) = (round as u8, round % 33, [0, 15][round % 2]);
            let packed = lanes.first_chunk().unwrap();
            assert_eq!(unpack_nibbles(packed, mask), portable::unpack_nibbles(packed, mask));
            assert_eq!(at_most(&lanes, limit), portable::at_most(&lanes, limit));
            let sum: usize = lanes[..count].iter().copied().map(usize::from).sum();
            assert_eq!([sum_before(&lanes, count), portable::sum_before(&lanes, count)], [sum; 2]);
        }
    }
}
