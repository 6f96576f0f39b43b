//! The space, probes and time of one dictionary.

use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use oneprobe_lab::succinct::bound;
use oneprobe_lab::{Dictionary, Entries, random_entries};

use crate::ALLOCATOR;

/// Runs `build`, and returns its result, the heap bytes that the result holds, and the time taken.
pub fn built<T>(build: impl FnOnce() -> T) -> (T, usize, Duration) {
    let (before, start) = (ALLOCATOR.allocated(), Instant::now());
    let result = build();
    (result, ALLOCATOR.allocated() - before, start.elapsed())
}

/// The least time of three runs, in nanoseconds for each of `items`.
pub fn best_ns<T>(items: usize, mut run: impl FnMut() -> T) -> f64 {
    let times = [(); 3].map(|()| {
        let start = Instant::now();
        black_box(run());
        start.elapsed()
    });
    times.into_iter().fold(Duration::MAX, Duration::min).as_nanos() as f64 / items as f64
}

/// Random entries, and the keys to ask for.
pub struct Workload {
    pub entries: Entries,
    pub universe: u128,
    pub value_range: u64,
    /// Hits, then misses.
    queries: [Vec<u64>; 2],
}

/// The mean cost of a lookup.
pub struct Cost {
    pub probes: f64,
    pub ns: f64,
}

impl Workload {
    /// `n` must be from 1 to less than `universe`.
    pub fn new(n: usize, universe: u128, value_range: u64, queries: usize) -> Self {
        let mut rng = Rng::with_seed(0);
        let entries = random_entries(n, universe, value_range, &mut rng);
        let keys = Vec::from_iter(entries.keys().copied());
        let hits = (0..queries).map(|_| keys[rng.usize(..n)]).collect();
        let any = std::iter::repeat_with(|| rng.u128(..universe) as u64);
        let misses = any.filter(|key| !entries.contains_key(key)).take(queries).collect();
        Self { entries, universe, value_range, queries: [hits, misses] }
    }

    pub fn bits_per_key(&self, bytes: usize) -> f64 {
        8.0 * bytes as f64 / self.entries.len() as f64
    }

    pub fn bound_per_key(&self) -> f64 {
        bound(self.entries.len(), self.universe, self.value_range) / self.entries.len() as f64
    }

    /// Checks the answers, and returns the mean probes of a hit and of a miss.
    pub fn probes(&self, dictionary: &mut impl Dictionary) -> [f64; 2] {
        self.queries.each_ref().map(|keys| {
            let mut probes = 0;
            for key in keys {
                let answer = dictionary.get(*key, &mut probes);
                assert_eq!(answer, self.entries.get(key).copied(), "key {key}");
            }
            probes as f64 / keys.len() as f64
        })
    }

    /// Checks the answers, and returns the cost of a hit and of a miss.
    pub fn costs(&self, dictionary: &mut impl Dictionary) -> [Cost; 2] {
        let probes = self.probes(dictionary);
        [0, 1].map(|kind| {
            let keys = &self.queries[kind];
            let ns = best_ns(keys.len(), || {
                let values = keys.iter().filter_map(|&key| dictionary.get(key, &mut 0));
                values.fold(0, u32::wrapping_add)
            });
            Cost { probes: probes[kind], ns }
        })
    }
}
