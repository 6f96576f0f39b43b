//! Chooses a geometry, and finds the pilots of one part.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Geometry, MAX_SLOTS, PATTERNS, SHIFTS, Slots};
use crate::arch::{self, LANES};
use crate::hash::Random;

/// In hundredths, for the fullest parts. Not far above this, evictions multiply.
const KEYS_PER_BUCKET: u64 = 396;
const HOPELESS_KEYS_PER_BUCKET: u64 = 450;
const KEYS_PER_SPARE_SLOT: u64 = 100;
/// With fewer, the first bucket can get so large a share of a small part's keys that two of them
/// collide under every multiplier. With these, that befalls at most a few sets in 10^12.
const MIN_BUCKETS: u64 = 208;
const MIN_SPARE: u64 = 8;
/// A quotient must be able to tell a part's buckets apart. Narrower ones would need parts so small
/// that their sizes vary too much.
pub const MIN_QUOTIENT_BITS: u32 = 13;

/// Chance makes buckets of at most a third of this.
const MAX_KEYS_PER_BUCKET: usize = 255;
/// The last few buckets to evict others are not evicted in turn, which breaks short cycles.
const PROTECTED: usize = 8;

/// The header parameters for between `least` and `most` keys. `exact` says whether cells hold
/// quotients, so that homes are worth having. Parts get at most `max_mean` keys on average.
pub fn parameters(hash_bits: u32, least: u64, most: u64, exact: bool, max_mean: u64) -> [u64; 4] {
    let quotients = 1u64 << (hash_bits - most.max(1).ilog2()).min(63);
    let max_mean = if exact { max_mean.min(quotients) } else { max_mean };
    let parts = most.div_ceil(max_mean).next_power_of_two();
    let mean = most.div_ceil(parts);
    let deviation = if parts == 1 { 0 } else { mean.isqrt() + 1 };
    // Fewer than one part in 10^11 has fewer keys than this.
    let fewest = (least / parts).saturating_sub(7 * deviation);
    let home_bits = if exact { fewest.max(1).ilog2() } else { 0 };
    // Small parts need more room, since their few buckets do not average out.
    let slack = mean.isqrt() / 4 + 2;
    let buckets = (mean + 4 * deviation) * 100 / KEYS_PER_BUCKET + slack;
    let spare = mean / KEYS_PER_SPARE_SLOT + slack / 2 + 1;
    [parts.ilog2().into(), home_bits.into(), buckets.max(MIN_BUCKETS), spare.max(MIN_SPARE)]
}

/// The most keys for which a part's search is worth starting.
pub fn max_keys(geometry: &Geometry) -> u64 {
    (geometry.buckets * HOPELESS_KEYS_PER_BUCKET / 100).min(MAX_SLOTS - geometry.spare)
}

/// A key, as the search sees it.
#[derive(Clone, Copy)]
pub struct Key {
    pub material: u64,
    pub bucket: u16,
}

pub struct Placement {
    pub slots: Slots,
    pub pilots: Vec<u8>,
    /// The key in each slot, or [`VACANT`].
    pub tenants: Vec<u16>,
}

pub const VACANT: u16 = u16::MAX;

/// Pilots that give each of `keys` a slot of its own. `None` if there seem to be none, as for
/// crafted keys.
pub fn place(geometry: &Geometry, keys: &[Key]) -> Option<Placement> {
    let mut starts = vec![0u16; geometry.buckets as usize + 1];
    keys.iter().for_each(|key| starts[usize::from(key.bucket) + 1] += 1);
    let order = largest_first(&starts[1..])?;
    (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);

    let count = keys.len() as u64 + geometry.spare;
    // Each try is bounded, and large parts, whose tries are long and seldom fail, get fewer.
    let tries = (1 << 20) / count.max(1 << 12);
    let mut random = Random::new(0);
    (0..tries).find_map(|_| {
        let slots = Slots { count, multiplier: random.next_u64() | 1 };
        let mut search = Search::new(keys, &starts, slots);
        search.run(&order)?;
        Some(Placement { slots, pilots: search.pilots, tenants: search.tenants })
    })
}

/// The buckets that have keys, by falling size.
fn largest_first(sizes: &[u16]) -> Option<Vec<u16>> {
    let mut next = [0usize; MAX_KEYS_PER_BUCKET + 1];
    for &size in sizes {
        *next.get_mut(usize::from(size))? += 1;
    }
    let mut position = 0;
    for next in next.iter_mut().rev() {
        position += std::mem::replace(next, position);
    }
    let filled = next[0];
    let mut order = vec![0; sizes.len()];
    for (bucket, &size) in sizes.iter().enumerate() {
        order[next[usize::from(size)]] = bucket as u16;
        next[usize::from(size)] += 1;
    }
    order.truncate(filled);
    Some(order)
}

struct Search<'a> {
    keys: &'a [Key],
    starts: &'a [u16],
    /// By bucket, each key's slot under each pattern, before the shift.
    unshifted: Vec<[u16; PATTERNS]>,
    /// In the same order, each key's place in `keys`.
    numbers: Vec<u16>,
    pilots: Vec<u8>,
    tenants: Vec<u16>,
    /// What it costs to evict each slot's bucket; 0 if it is vacant. The first slots are repeated
    /// after the last, so that the slots of all shifts are adjacent.
    costs: Vec<u8>,
    /// Evicted buckets.
    homeless: Vec<u16>,
    protected: VecDeque<u16>,
    evictions_left: usize,
}

impl<'a> Search<'a> {
    fn new(keys: &'a [Key], starts: &'a [u16], slots: Slots) -> Self {
        let (mut unshifted, mut numbers) = (vec![[0; PATTERNS]; keys.len()], vec![0; keys.len()]);
        let mut next = starts.to_vec();
        for (number, key) in keys.iter().enumerate() {
            let place = usize::from(next[usize::from(key.bucket)]);
            next[usize::from(key.bucket)] += 1;
            let slot = |pattern| slots.unwrapped(key.material, (pattern * SHIFTS) as u8) as u16;
            (unshifted[place], numbers[place]) = (std::array::from_fn(slot), number as u16);
        }
        let count = slots.count as usize;
        Self {
            keys,
            starts,
            unshifted,
            numbers,
            pilots: vec![0; starts.len() - 1],
            tenants: vec![VACANT; count],
            costs: vec![0; count + SHIFTS],
            homeless: Vec::new(),
            protected: VecDeque::new(),
            evictions_left: 2 * count + 64,
        }
    }

    fn run(&mut self, order: &[u16]) -> Option<()> {
        for &bucket in order {
            self.place(bucket)?;
            while let Some(evicted) = self.homeless.pop() {
                self.place(evicted)?;
            }
            while let Some(protected) = self.protected.pop_front() {
                self.occupy(protected, self.cost_of(protected));
            }
        }
        Some(())
    }

    #[inline(always)]
    fn place(&mut self, bucket: u16) -> Option<()> {
        let (pilot, cost) = self.cheapest_pilot(bucket)?;
        self.pilots[usize::from(bucket)] = pilot;
        if cost == 0 {
            self.occupy(bucket, self.cost_of(bucket));
            return Some(());
        }
        // Only crafted keys have large buckets evict each other, which is that much more work.
        let effort = 1 + self.keys_of(bucket).len().pow(2) / 64;
        self.evictions_left = self.evictions_left.checked_sub(effort)?;
        for key in self.keys_of(bucket) {
            let tenant = self.tenants[self.slot(key, pilot)];
            if tenant != VACANT {
                self.evict(self.keys[usize::from(tenant)].bucket);
            }
        }
        self.occupy(bucket, u8::MAX);
        self.protected.push_back(bucket);
        if self.protected.len() > PROTECTED {
            let oldest = self.protected.pop_front()?;
            self.occupy(oldest, self.cost_of(oldest));
        }
        Some(())
    }

    /// The pilot that evicts least, and its cost. `None` if the bucket's keys collide with each
    /// other under every pattern.
    #[inline(always)]
    fn cheapest_pilot(&self, bucket: u16) -> Option<(u8, u8)> {
        let keys = &self.unshifted[self.keys_of(bucket)];
        // Varying the first pattern varies the choice among equals, which breaks long cycles.
        let patterns = (0..PATTERNS).map(|step| (self.evictions_left + step) % PATTERNS);
        let pilot =
            |pattern: usize, shifts: u64| (pattern * SHIFTS) as u8 + shifts.trailing_zeros() as u8;
        // Most buckets fit somewhere, which is quicker to see than the least cost.
        for pattern in patterns.clone() {
            let free = shifts_that_cost(&self.costs_of_shifts(keys, pattern), 0);
            if free != 0 && are_apart(keys, pattern) {
                return Some((pilot(pattern, free), 0));
            }
        }
        let cheapest = |pattern| {
            let costs = self.costs_of_shifts(keys, pattern);
            let least = costs.iter().copied().fold(u8::MAX, u8::min);
            (pilot(pattern, shifts_that_cost(&costs, least)), least)
        };
        patterns
            .filter(|&pattern| are_apart(keys, pattern))
            .map(cheapest)
            .min_by_key(|&(_, cost)| cost)
    }

    #[inline(always)]
    fn costs_of_shifts(&self, keys: &[[u16; PATTERNS]], pattern: usize) -> [u8; SHIFTS] {
        let mut sums = [0u8; SHIFTS];
        for key in keys {
            let costs = &self.costs[usize::from(key[pattern])..][..SHIFTS];
            sums.iter_mut().zip(costs).for_each(|(sum, cost)| *sum = sum.saturating_add(*cost));
        }
        sums
    }

    #[inline(always)]
    fn occupy(&mut self, bucket: u16, cost: u8) {
        let pilot = self.pilots[usize::from(bucket)];
        self.keys_of(bucket)
            .for_each(|key| self.set(self.slot(key, pilot), self.numbers[key], cost));
    }

    fn evict(&mut self, bucket: u16) {
        let pilot = self.pilots[usize::from(bucket)];
        self.keys_of(bucket).for_each(|key| self.set(self.slot(key, pilot), VACANT, 0));
        self.protected.retain(|&other| other != bucket);
        self.homeless.push(bucket);
    }

    #[inline(always)]
    fn set(&mut self, slot: usize, tenant: u16, cost: u8) {
        (self.tenants[slot], self.costs[slot]) = (tenant, cost);
        if slot < SHIFTS {
            let repeats = self.costs[slot..].iter_mut().step_by(self.tenants.len());
            repeats.for_each(|repeat| *repeat = cost);
        }
    }

    #[inline(always)]
    fn slot(&self, key: usize, pilot: u8) -> usize {
        let pilot = usize::from(pilot);
        let slot = usize::from(self.unshifted[key][pilot / SHIFTS]) + pilot % SHIFTS;
        if slot < self.tenants.len() { slot } else { slot % self.tenants.len() }
    }

    /// Larger buckets are much harder to place again.
    #[inline(always)]
    fn cost_of(&self, bucket: u16) -> u8 {
        self.keys_of(bucket).len().pow(2).min(120) as u8
    }

    #[inline(always)]
    fn keys_of(&self, bucket: u16) -> Range<usize> {
        self.starts[usize::from(bucket)].into()..self.starts[usize::from(bucket) + 1].into()
    }
}

/// A shift moves all of a bucket's keys alike, so whether they collide depends on the pattern only.
#[inline(always)]
fn are_apart(keys: &[[u16; PATTERNS]], pattern: usize) -> bool {
    let is_first =
        |index: usize| keys[..index].iter().all(|key| key[pattern] != keys[index][pattern]);
    (1..keys.len()).all(is_first)
}

/// A bit for each shift.
#[inline(always)]
fn shifts_that_cost(costs: &[u8; SHIFTS], cost: u8) -> u64 {
    let vectors = costs.as_chunks::<LANES>().0.iter().rev();
    vectors.fold(0, |all, lanes| all << LANES | u64::from(arch::equal_lanes(lanes, cost)))
}
