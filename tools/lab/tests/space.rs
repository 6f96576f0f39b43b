//! Counts what the allocator hands out, so this file must hold one test only.

use std::alloc::System;

use cap::Cap;
use oneprobe_lab::random_entries;
use oneprobe_lab::succinct::{Succinct, bound};

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

#[test]
fn the_succinct_dictionary_is_within_half_a_bit_a_key_of_the_bound() {
    const N: usize = 200_000;
    let mut rng = fastrand::Rng::with_seed(0);
    for (universe, value_range) in [(1 << 19, 1), (1 << 24, 256), (1 << 32, 1), (1 << 64, 1000)] {
        let entries = random_entries(N, universe, value_range, &mut rng);
        let before = ALLOCATOR.allocated();
        let _dictionary = Succinct::new(&entries, universe, value_range, &mut rng);
        let bits = 8 * (ALLOCATOR.allocated() - before);
        let excess = (bits as f64 - bound(N, universe, value_range)) / N as f64;
        assert!((0.0..0.5).contains(&excess), "{excess} bits in a universe of {universe}");
    }
}
