//! Like `raw`, with the checksums repaired, so that each mutation reaches what lies behind them.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = bytes.to_vec();
    support::forge::fit(&mut file);
    support::forge::seal(&mut file);
    support::hostile::interrogate(&file);
    support::hostile::merge_with_itself(&file);
});
