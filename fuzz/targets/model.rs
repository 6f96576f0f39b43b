//! Builds and merges against a model, with parts and budgets so small that the rare paths run.
#![no_main]

const BUDGETS: [usize; 5] = [1 << 20, 64 << 10, 16 << 10, 4 << 10, 1 << 10];

libfuzzer_sys::fuzz_target!(|choices: &[u8]| {
    support::scenario::play(choices, oneprobe::Options::new().shrunken(), &BUDGETS);
});
