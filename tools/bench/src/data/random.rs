//! Repeatable random numbers: SplitMix64 (Steele, Lea and Flood).

const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

/// Number `index` of a random sequence in which no number repeats.
#[inline]
pub fn nth(index: u64) -> u64 {
    let mut x = index.wrapping_add(1).wrapping_mul(GOLDEN_RATIO);
    x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

/// The same for 32-bit numbers, by MurmurHash3's finaliser.
pub fn nth_u32(index: u32) -> u32 {
    let mut x = index.wrapping_add(1);
    x = (x ^ x >> 16).wrapping_mul(0x85eb_ca6b);
    x = (x ^ x >> 13).wrapping_mul(0xc2b2_ae35);
    x ^ x >> 16
}

pub struct Random {
    index: u64,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self { index: nth(seed) }
    }

    #[inline]
    pub fn word(&mut self) -> u64 {
        self.index = self.index.wrapping_add(1);
        nth(self.index)
    }

    pub fn double_word(&mut self) -> u128 {
        u128::from(self.word()) << 64 | u128::from(self.word())
    }

    #[inline]
    pub fn below(&mut self, limit: u64) -> u64 {
        ((u128::from(self.word()) * u128::from(limit)) >> 64) as u64
    }

    /// A number between 0 and 1, neither included.
    pub fn fraction(&mut self) -> f64 {
        ((self.word() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }
}

/// `count` rows drawn evenly from the first `rows`.
pub fn rows(rows: usize, count: usize) -> impl Iterator<Item = usize> {
    let mut random = Random::new(u64::MAX / 3);
    (0..count).map(move |_| random.below(rows as u64) as usize)
}
