//! Hash-and-displace (Pagh's thesis, chapter 3) with quotienting (chapter 5).
//!
//! A key's hash splits without loss into a part, a home and a quotient. The quotient picks a
//! bucket, whose one-byte pilot picks an odd multiplier for the home and quotient together. The
//! product's top bits give the slot. For one quotient, multiplying permutes the homes, so a slot
//! and its quotient give back the home, and so the key.
//!
//! Skewed bucket sizes, byte pilots and eviction follow Groot Koerkamp's PtrHash. That the low bits
//! of a pilot merely shift the bucket, so that a vector tries many at once, follows PHast+ (Beling
//! and Sanders) and PHastR (Vigna).

#[cfg(feature = "std")]
pub mod search;

use crate::error::Result;
use crate::format::bits::mask;
use crate::format::header::require;
use crate::hash::permutation::{self, inverse};
use crate::hash::scale;

/// A pilot is a pattern in its top two bits, and a shift in the rest.
const SHIFTS: usize = 64;
const PATTERNS: usize = 256 / SHIFTS;

/// Slots of a part are numbered in 16 bits.
pub const MAX_SLOTS: u64 = u16::MAX as u64;

/// With more, working out a bucket would overflow.
const MAX_BUCKETS: u64 = 1 << 15;

/// The shape of a table. All its parts have the same buckets and spare slots.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub parts: u64,
    pub buckets: u64,
    /// A part has this many more slots than keys.
    pub spare: u64,
    pub quotient_bits: u32,
    part_bits: u32,
    home_bits: u32,
    /// Shifts a hash's part and home out. Without BMI2, multiplying takes fewer instructions than
    /// shifting by a variable count.
    to_quotient: u64,
    /// Segments the skew's cubic over the buckets.
    segment: u64,
}

impl Geometry {
    /// The geometry that header parameters give to hashes of `hash_bits` bits.
    pub fn new(hash_bits: u32, [part_bits, home_bits, buckets, spare]: [u64; 4]) -> Result<Self> {
        let fits = part_bits <= 48 && home_bits < 16 && part_bits + home_bits < hash_bits.into();
        let counts = (1..=MAX_BUCKETS).contains(&buckets) && (1..=MAX_SLOTS).contains(&spare);
        require(fits && counts, "a parameter is out of range")?;
        let (part_bits, home_bits) = (part_bits as u32, home_bits as u32);
        Ok(Self {
            parts: 1 << part_bits,
            buckets,
            spare,
            home_bits,
            quotient_bits: hash_bits - part_bits - home_bits,
            part_bits,
            to_quotient: 1 << (part_bits + home_bits),
            segment: buckets * 9 / 8,
        })
    }

    /// Every home is below this. A part has more slots, so no two homes meet.
    pub fn homes(&self) -> u64 {
        1 << self.home_bits
    }

    /// A hash's part, and the rest: its home and quotient, in the top bits of a word.
    #[inline(always)]
    pub fn split(&self, order: u64) -> (u64, u64) {
        scale(order, self.parts)
    }

    #[inline]
    pub fn join(&self, part: u64, rest: u64) -> u64 {
        part.checked_shl(64 - self.part_bits).unwrap_or(0) | rest >> self.part_bits
    }

    /// Permutes all of a hash but its part. Keys that are their own hash need this, since being
    /// evenly spread says nothing of their lower bits.
    #[inline]
    pub fn scatter(&self, order: u64) -> u64 {
        let (part, rest) = self.split(order);
        self.join(part, permutation::apply(rest, self.home_bits + self.quotient_bits))
    }

    /// Undoes [`scatter`](Self::scatter).
    pub fn gather(&self, order: u64) -> u64 {
        let (part, rest) = self.split(order);
        self.join(part, permutation::invert(rest, self.home_bits + self.quotient_bits))
    }

    /// A hash's quotient, in the top bits of a word.
    #[inline(always)]
    pub fn quotient(&self, order: u64) -> u64 {
        order.wrapping_mul(self.to_quotient)
    }

    /// The first buckets get the most keys: they are placed while there is most room, and leave
    /// small ones for the last gaps. The skew is x (x + 1/3)^2, for x from 0 to 1.
    #[inline(always)]
    pub fn bucket(&self, quotient: u64) -> u64 {
        const THIRD: u64 = (1 << 16) / 3;
        let x = quotient >> 48;
        ((x + THIRD) * (x + THIRD) * (x * self.segment)) >> 49
    }

    /// A quotient as a cell holds it.
    #[inline(always)]
    pub fn stored(&self, quotient: u64) -> u64 {
        quotient >> (64 - self.quotient_bits)
    }

    pub fn unstored(&self, quotient: u64) -> u64 {
        quotient << (64 - self.quotient_bits)
    }
}

/// What turns pilots into slots within one part.
#[derive(Clone, Copy, Debug)]
pub struct Slots {
    pub count: u64,
    /// Odd. Another one changes every slot, so that a part can be tried again without sorting anew.
    pub multiplier: u64,
}

impl Slots {
    /// The slot of a key whose `material` is the rest of its hash and its `extra`, joined by XOR.
    /// `None` if there are no slots.
    #[inline(always)]
    pub fn slot(self, material: u64, pilot: u8) -> Option<u64> {
        self.wrap(self.unwrapped(material, pilot))
    }

    #[inline(always)]
    pub fn wrap(self, slot: u64) -> Option<u64> {
        if slot < self.count { Some(slot) } else { slot.checked_rem(self.count) }
    }

    /// Like [`slot`](Self::slot), before the few that a shift takes past the end wrap round.
    #[inline(always)]
    pub fn unwrapped(self, material: u64, pilot: u8) -> u64 {
        scale(self.spread(material, pilot), self.count).0 + shift(pilot)
    }

    #[inline(always)]
    fn spread(self, material: u64, pilot: u8) -> u64 {
        material.wrapping_mul(self.multiplier).wrapping_mul(pattern(pilot))
    }
}

/// Undoes [`Slots::slot`], for a part that has an odd multiplier and no fewer slots than homes.
pub struct Homes {
    slots: Slots,
    home_bits: u32,
    /// For each pattern, what undoes both multiplications.
    inverses: [u64; PATTERNS],
}

impl Homes {
    pub fn new(geometry: &Geometry, slots: Slots) -> Self {
        let factor = |number: usize| slots.spread(1, (number * SHIFTS) as u8);
        let inverses = core::array::from_fn(|number| inverse(factor(number)));
        Self { slots, home_bits: geometry.home_bits, inverses }
    }

    /// The rest of the hash that has this quotient and `extra`, and leads to `slot`. `None` if no
    /// home does, which marks a slot as vacant.
    #[inline]
    pub fn rest(&self, slot: u64, quotient: u64, extra: u64, pilot: u8) -> Option<u64> {
        let count = self.slots.count;
        let unshifted = slot.checked_sub(shift(pilot));
        let unshifted = unshifted.unwrap_or_else(|| (slot + (count - 1) * shift(pilot)) % count);
        // The home has no say in the product's low bits, and its top bits can be one of two.
        let material = quotient >> self.home_bits ^ extra;
        let low = self.slots.spread(material, pilot) & mask(64 - self.home_bits);
        let spread = |top: u64| top.checked_shl(64 - self.home_bits).unwrap_or(0) | low;
        let least = u64::from((unshifted << self.home_bits) as u32 / count as u32);
        let spread = spread(least + u64::from(scale(spread(least), count).0 < unshifted));
        let material = spread.wrapping_mul(self.inverses[usize::from(pilot) / SHIFTS]);
        (scale(spread, count).0 == unshifted).then_some(material ^ extra)
    }
}

/// Setting the shift's bits leaves an odd number that tells the pattern.
#[inline(always)]
fn pattern(pilot: u8) -> u64 {
    u64::from(pilot) | (SHIFTS as u64 - 1)
}

#[inline(always)]
fn shift(pilot: u8) -> u64 {
    u64::from(pilot) % SHIFTS as u64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;

    #[test]
    fn a_slot_gives_back_the_one_home_that_leads_there() {
        let mut random = Random::new(7);
        for round in 0..2000 {
            let home_bits = random.below(if round % 100 == 0 { 16 } else { 7 });
            let geometry = Geometry::new([32, 64][round % 2], [3, home_bits, 1, 1]).unwrap();
            let count = (geometry.homes() + random.below(geometry.homes() + 9)).min(MAX_SLOTS);
            let slots = Slots { count, multiplier: random.next_u64() | 1 };
            let [quotient, extra, pilot] = [(); 3].map(|()| random.next_u64());
            let (quotient, pilot) = (geometry.unstored(quotient), pilot as u8);

            let mut expected = vec![None; count as usize];
            for home in 0..geometry.homes() {
                let rest = ((u128::from(home) << 64 | u128::from(quotient)) >> home_bits) as u64;
                let slot = slots.slot(rest ^ extra, pilot).unwrap();
                assert_eq!(expected[slot as usize].replace(rest), None);
            }
            let homes = Homes::new(&geometry, slots);
            assert!((0..count).map(|slot| homes.rest(slot, quotient, extra, pilot)).eq(expected));
        }
    }

    #[test]
    fn the_last_quotient_falls_in_one_of_the_last_buckets() {
        for buckets in 1..=MAX_BUCKETS {
            let last = Geometry::new(64, [0, 0, buckets, 1]).unwrap().bucket(u64::MAX);
            assert!(last < buckets && last + 3 >= buckets, "{last} of {buckets}");
        }
    }
}
