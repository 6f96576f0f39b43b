//! Prefetch and vector instructions, from each architecture's baseline so that they need neither
//! compiler flags nor detection, beside their portable twins.
#![allow(unsafe_code)]

pub mod lanes;

/// The bytes that one vector holds.
pub const LANES: usize = 16;

/// The bytes of a cache line, on most processors.
pub const LINE: usize = 64;

/// Starts to fetch the cache line of `bytes[offset]`. The offset may be out of bounds.
#[inline(always)]
pub fn prefetch(bytes: &[u8], offset: usize) {
    prefetch_into::<1>(bytes, offset);
}

/// Likewise for a batch, and only as far as the second level of cache. That can have more misses in
/// flight than the first, and their number is what limits a batch.
#[inline(always)]
pub fn prefetch_l2(bytes: &[u8], offset: usize) {
    prefetch_into::<2>(bytes, offset);
}

#[inline(always)]
fn prefetch_into<const LEVEL: u8>(bytes: &[u8], offset: usize) {
    let address = bytes.as_ptr().wrapping_add(offset);
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: SSE is enabled, and a prefetch never faults, whatever the address.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match LEVEL {
            1 => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            _ => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address, and changes no state.
    unsafe {
        core::arch::asm!(
            "prfm pldl{}keep, [{}]", const LEVEL, in(reg) address, options(nostack, readonly)
        );
    }
    let _ = address;
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
pub use neon::equal_tags;
#[cfg(not(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"),
)))]
pub use portable::equal_tags;
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub use portable::{equal_lanes, equal_vectors, sum_of_first};
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub use sse2::{equal_lanes, equal_tags, equal_vectors, sum_of_first};

/// `a == b`, without a call for the lengths that most keys have.
#[inline(always)]
pub fn equal(a: &[u8], b: &[u8]) -> bool {
    /// All of a string of `N` to `2 * N` bytes.
    #[inline(always)]
    fn ends<const N: usize>(bytes: &[u8]) -> [&[u8; N]; 2] {
        let checked = "the length was checked";
        [bytes.first_chunk().expect(checked), bytes.last_chunk().expect(checked)]
    }
    // Sliced to the same length, so that the compiler drops the checks on `a` too.
    let Some(a) = a.get(..b.len()).filter(|_| a.len() == b.len()) else { return false };
    match b.len() {
        16..=32 => equal_vectors(ends(a), ends(b)),
        8..=15 => ends::<8>(a) == ends(b),
        4..=7 => ends::<4>(a) == ends(b),
        _ => a == b,
    }
}

/// `0xff` in the first `count` lanes, for a count below [`LANES`].
#[inline(always)]
fn first_lanes(count: usize) -> &'static [u8; LANES] {
    const EDGE: &[u8] = [[0xff; LANES], [0; LANES]].as_flattened();
    EDGE[LANES - count % LANES..].first_chunk().expect("a vector fits after any edge")
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod sse2 {
    use core::arch::x86_64::*;

    use super::{LANES, first_lanes};

    #[inline(always)]
    fn load(lanes: &[u8; LANES]) -> __m128i {
        zerocopy::transmute!(*lanes)
    }

    #[inline(always)]
    pub fn equal_lanes(lanes: &[u8; LANES], byte: u8) -> u32 {
        // SAFETY: SSE2 is enabled, and these touch no memory.
        unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(load(lanes), _mm_set1_epi8(byte as i8))) as u32 }
    }

    #[inline(always)]
    pub fn equal_tags(vectors: [&[u8; LANES]; 2], tag: u16) -> u32 {
        // SAFETY: SSE2 is enabled, and these touch no memory.
        unsafe {
            let equal = |lanes| _mm_cmpeq_epi16(load(lanes), _mm_set1_epi16(tag as i16));
            _mm_movemask_epi8(_mm_packs_epi16(equal(vectors[0]), equal(vectors[1]))) as u32
        }
    }

    #[inline(always)]
    pub fn equal_vectors(a: [&[u8; LANES]; 2], b: [&[u8; LANES]; 2]) -> bool {
        // SAFETY: SSE2 is enabled, and these touch no memory.
        unsafe {
            let equal = |index: usize| _mm_cmpeq_epi8(load(a[index]), load(b[index]));
            _mm_movemask_epi8(_mm_and_si128(equal(0), equal(1))) == 0xffff
        }
    }

    #[inline(always)]
    pub fn sum_of_first(vectors: [&[u8; LANES]; 2], count: usize) -> usize {
        // SAFETY: SSE2 is enabled, and these touch no memory.
        unsafe {
            let kept = |lanes| _mm_and_si128(load(lanes), load(first_lanes(count)));
            let sums = |lanes| _mm_sad_epu8(kept(lanes), _mm_setzero_si128());
            let halves = _mm_add_epi32(sums(vectors[0]), sums(vectors[1]));
            _mm_cvtsi128_si32(_mm_add_epi32(halves, _mm_shuffle_epi32::<2>(halves))) as u32 as usize
        }
    }
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon {
    use core::arch::aarch64::*;

    use super::LANES;

    #[inline(always)]
    pub fn equal_tags(vectors: [&[u8; LANES]; 2], tag: u16) -> u32 {
        // No instruction gathers a bit from each lane, so each keeps its own bit and they are summed.
        const BITS: [u16; 8] = [1, 2, 4, 8, 16, 32, 64, 128];
        // SAFETY: NEON is enabled, and each load is of an array of 16 bytes.
        unsafe {
            let load = |lanes: &[u8; LANES]| vreinterpretq_u16_u8(vld1q_u8(lanes.as_ptr()));
            let equal = |lanes| vceqq_u16(load(lanes), vdupq_n_u16(tag));
            let bits = vld1q_u16(BITS.as_ptr());
            let first = vandq_u16(equal(vectors[0]), bits);
            let second = vandq_u16(equal(vectors[1]), vshlq_n_u16::<8>(bits));
            vaddvq_u16(vorrq_u16(first, second)).into()
        }
    }
}

/// Written without branches, so that compilers vectorise them for other architectures.
#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
mod portable {
    use super::{LANES, first_lanes};

    /// A bit for each lane that equals `byte`.
    #[inline(always)]
    pub fn equal_lanes(lanes: &[u8; LANES], byte: u8) -> u32 {
        (0..LANES).fold(0, |found, lane| found | u32::from(lanes[lane] == byte) << lane)
    }

    /// A bit for each little-endian pair of bytes, of the first vector and then of the second, that
    /// equals `tag`.
    #[cfg(any(
        test,
        not(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))
    ))]
    #[inline(always)]
    pub fn equal_tags(vectors: [&[u8; LANES]; 2], tag: u16) -> u32 {
        let pair = |index: usize| vectors[index / 8].as_chunks().0[index % 8];
        (0..16).fold(0, |found, index| found | u32::from(pair(index) == tag.to_le_bytes()) << index)
    }

    #[inline(always)]
    pub fn equal_vectors(a: [&[u8; LANES]; 2], b: [&[u8; LANES]; 2]) -> bool {
        a == b
    }

    /// The sum of the first `count` lanes of both vectors, for a count below [`LANES`].
    #[inline(always)]
    pub fn sum_of_first(vectors: [&[u8; LANES]; 2], count: usize) -> usize {
        let kept =
            |lanes: &[u8; LANES], lane: usize| u16::from(lanes[lane] & first_lanes(count)[lane]);
        (0..LANES).map(|lane| kept(vectors[0], lane) + kept(vectors[1], lane)).sum::<u16>().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;

    #[test]
    fn strings_of_every_length_differ_by_any_one_byte() {
        for length in 0..70 {
            let string: Vec<u8> = (0..length).collect();
            assert!(equal(&string, &string.clone()));
            for position in 0..string.len() {
                let mut changed = string.clone();
                changed[position] ^= 0x80;
                assert!(!equal(&string, &changed), "byte {position} of {length}");
                assert!(
                    !equal(&string, &string[..position]) && !equal(&string[..position], &string)
                );
            }
        }
    }

    #[test]
    fn vector_and_portable_twins_agree_with_a_plain_loop() {
        let mut random = Random::new(3);
        for round in 0..5000 {
            let lanes = [(); LANES].map(|()| [0, 1, 128, 255][random.below(4) as usize]);
            let (byte, count) = (lanes[0] ^ (round % 2) as u8, round % LANES);
            let equal: u32 = (0..LANES).filter(|&i| lanes[i] == byte).map(|i| 1 << i).sum();
            assert_eq!(
                [equal_lanes(&lanes, byte), portable::equal_lanes(&lanes, byte)],
                [equal; 2]
            );
            let mut changed = lanes;
            changed[count] ^= (round % 3) as u8;
            for pair in [[&lanes, &changed], [&changed, &lanes]] {
                let same = [&lanes; 2];
                let verdicts = [equal_vectors(pair, same), portable::equal_vectors(pair, same)];
                assert_eq!(verdicts, [changed == lanes; 2]);
            }
            let others = lanes.map(|lane| lane.rotate_left(round as u32) ^ byte);
            let sum: usize =
                (0..count).map(|i| usize::from(lanes[i]) + usize::from(others[i])).sum();
            let both = [&lanes, &others];
            assert_eq!([sum_of_first(both, count), portable::sum_of_first(both, count)], [sum; 2]);
            let (pairs, tag) = ([lanes, others].concat(), [byte, others[count]]);
            let equal: u32 = (0..16).filter(|i| pairs[2 * i..][..2] == tag).map(|i| 1 << i).sum();
            let tag = u16::from_le_bytes(tag);
            assert_eq!([equal_tags(both, tag), portable::equal_tags(both, tag)], [equal; 2]);
        }
    }
}
