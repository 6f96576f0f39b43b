//! `idxtool`'s streaming reader of JSON documents, against serde_json reading them whole.
#![no_main]

use std::collections::BTreeMap;

use serde_json::Value;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Each member of a map may be any value. A NUL would make the text pass for UTF-16.
    if !text.starts_with('{') || text.contains('\0') {
        return;
    }
    let streamed = idxtool::parse(&["--format=json"], text.as_bytes());
    let is_valid = serde_json::from_str::<Box<serde_json::value::RawValue>>(text).is_ok();
    assert!(is_valid || streamed.is_err(), "bad JSON was read");

    // This also refuses what is only too deep or too large for it.
    let Ok(expected) = serde_json::from_str::<BTreeMap<String, Value>>(text) else { return };
    let streamed: BTreeMap<_, _> = streamed.expect("good JSON was refused").into_iter().collect();
    assert_eq!(streamed.len(), expected.len());
    for (name, value) in expected {
        let got = &streamed[name.as_bytes()];
        match value {
            Value::String(string) => assert_eq!(got, string.as_bytes()),
            other => assert_eq!(serde_json::from_slice::<Value>(got).unwrap(), other),
        }
    }
});
