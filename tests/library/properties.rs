//! Random mixtures of types, options, policies, sources and merges, against a `BTreeMap`.

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

fn play_scenarios(cases: u32, seed: u64) {
    let config = ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let outcome =
        TestRunner::new(config).run(&prop::collection::vec(any::<u8>(), 0..200), |choices| {
            crate::support::scenario::play(
                &choices,
                oneprobe::Options::new(),
                &[1 << 20, 256 << 20],
            );
            Ok(())
        });
    outcome.unwrap();
}

#[test]
fn any_build_or_merge_agrees_with_the_model() {
    play_scenarios(150, 2);
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn many_more_builds_and_merges_agree_with_the_model() {
    play_scenarios(1500, 1);
}
