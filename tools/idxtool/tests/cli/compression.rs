//! `--compress` and `--filter`.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, cdb_text};

const ADVICE: &str = "--compress would shrink it by a third or more";

fn packages(count: usize) -> String {
    (0..count).map(|n| format!("pool/main/package-{n}\tversion {n} of a small library\n")).collect()
}

fn inspect(sandbox: &Sandbox, index: &str) -> Value {
    serde_json::from_str(&sandbox.run(&format!("inspect --json {index}")).succeeds()).unwrap()
}

#[test]
fn advised_compression_saves_a_third_and_changes_no_answer() {
    let (sandbox, text) = (Sandbox::new(), packages(2000));
    for layout in ["--seed 0", "--ordered"] {
        sandbox.pipe(&format!("build {layout} -o a.opi"), &text).says(0, &[ADVICE]);
        let built = sandbox.pipe(&format!("build {layout} --compress -o b.opi"), &text);
        built.says(0, &["compressed"]);
        assert!(!built.stderr.contains(ADVICE));
        assert!(3 * sandbox.read("b.opi").len() < 2 * sandbox.read("a.opi").len());
        assert!(sandbox.records("b.opi") == sandbox.records("a.opi"));
        let got = sandbox.run("get b.opi pool/main/package-7 absent").exits(1);
        assert_eq!(got, "pool/main/package-7\tversion 7 of a small library\n");
    }
}

#[test]
fn compression_is_not_advised_for_random_bytes_or_once_declined() {
    let noise = |seed: u32| -> Vec<u8> {
        let mut hasher = DefaultHasher::new();
        let word = |part| {
            (seed, part).hash(&mut hasher);
            hasher.finish().to_le_bytes()
        };
        (0..4).flat_map(word).collect()
    };
    let mut records: Vec<_> = (0..500).map(|n| (noise(n), noise(!n))).collect();
    let mut inputs = vec![("", cdb_text(&records)), ("--no-compress", packages(500).into())];
    // Most records shrink, but most bytes do not.
    records =
        (0..2000).map(|n| (format!("a long key, number {n}").into(), vec![b'x'; 40])).collect();
    records.push((b"blob".into(), (0..20_000).flat_map(noise).collect()));
    inputs.push(("", cdb_text(&records)));
    for (flags, input) in inputs {
        let built = Sandbox::new().pipe(&format!("build -o a.opi {flags}"), input);
        built.says(0, &["built"]);
        assert!(!built.stderr.contains(ADVICE), "{flags}");
    }
}

#[test]
fn inspect_sets_raw_bytes_against_stored_ones() {
    let text = packages(500);
    let sandbox = Sandbox::with_index("--compress --filter 10", &text);
    let bytes = &inspect(&sandbox, "a.opi")["compression"];
    for (column, name) in ["key", "value"].into_iter().enumerate() {
        let raw: usize = text.lines().map(|line| line.split('\t').nth(column).unwrap().len()).sum();
        assert_eq!(bytes[format!("raw_{name}_bytes")], raw);
        assert!(bytes[format!("stored_{name}_bytes")].as_u64().unwrap() < raw as u64 / 2);
    }
    let shown = sandbox.run("inspect a.opi").succeeds();
    for phrase in ["records, compressed", "key bytes   10.15 KiB raw", "filter      10 bits"] {
        assert!(shown.contains(phrase), "no {phrase:?} in: {shown}");
    }
}

#[test]
fn merge_keeps_what_its_first_input_has_unless_told() {
    let sandbox = Sandbox::with_index("--compress --filter 10", packages(50));
    sandbox.pipe("build -o b.opi", "other\tvalue\n").succeeds();
    let cases = [
        ("a.opi b.opi", json!([true, 10, 51])),
        ("b.opi a.opi", json!([false, null, 51])),
        ("a.opi b.opi --no-compress", json!([false, 10, 51])),
        ("a.opi b.opi --filter 0", json!([true, null, 51])),
        ("b.opi a.opi --compress --filter 8", json!([true, 8, 51])),
    ];
    for (arguments, expected) in cases {
        sandbox.run(&format!("merge {arguments} -o c.opi")).succeeds();
        let info = inspect(&sandbox, "c.opi");
        assert_eq!(json!([info["compressed"], info["filter_bits"], info["keys"]]), expected);
    }
}

#[test]
fn flags_that_conflict_are_refused_before_the_input_is_opened() {
    let cases = [
        ("--compress --key-type u64 --value-type uint", "packed already"),
        ("--compress --key-type hex --uniform --value-type none", "packed already"),
        ("--compress --fingerprint 8", "--compress"),
        ("--filter 10 --fingerprint 8", "a filter is for exact keys"),
        ("--filter 33", "--filter"),
        ("--filter 10 --ranges --key-type ip", "a filter is for exact keys"),
        ("--ranges --key-type text", "addresses or integers"),
        ("--ranges --key-type ip --duplicates all", "--duplicates all"),
        ("--ranges --key-type ip --sorted", "--sorted"),
        ("--end 2", "--ranges"),
    ];
    let sandbox = Sandbox::new();
    for (flags, cause) in cases {
        sandbox.run(&format!("build missing.tsv -o a.opi {flags}")).says(2, &[cause]);
    }
    assert_eq!(sandbox.names(), [""; 0]);
}
