//! Any bytes, opened, asked, scanned, verified and merged.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    support::hostile::interrogate(file);
    support::hostile::merge_with_itself(file);
});
