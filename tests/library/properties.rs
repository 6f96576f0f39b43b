//! Random mixtures of types, options, policies, sources and merges, against a `BTreeMap`.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_build_or_merge_agrees_with_the_model(choices in prop::collection::vec(any::<u8>(), 0..200)) {
        crate::support::scenario::play(&choices, oneprobe::Options::new(), &[1 << 20, 256 << 20]);
    }
}
