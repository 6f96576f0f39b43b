use crate::sandbox::{Outcome, Sandbox};

/// Lines of `HEX:count`, evenly spread over 64 bits.
fn digests(count: u64) -> String {
    (0..count).map(|i| format!("{:016X}:{}\r\n", i * (u64::MAX / count), i % 1000)).collect()
}

const BREACHED: &str = "--delimiter : --key-type hex --value-type uint --sorted --uniform";

#[test]
fn locale_order_is_refused_with_both_lines() {
    let outcome = Sandbox::new().pipe("build --sorted -o a.opi", "apple\n\nBanana\n");
    outcome.says(2, &["<stdin>:3: key \"Banana\"", "\"apple\" on line 1", "LC_ALL=C sort"]);
}

#[test]
fn numbers_are_in_numeric_order() {
    Sandbox::with_index("--sorted --key-type u16", "9\n10\n256\n");
    let outcome = Sandbox::new().pipe("build --sorted --key-type u16 -o a.opi", "10\n9\n");
    outcome.says(2, &["<stdin>:2:", "sort -n"]);
}

#[test]
fn several_inputs_are_merged_with_ties_in_their_order() {
    let sandbox = Sandbox::new();
    sandbox.write("a.tsv", "a\t1\nc\t1\ne\t1\n");
    sandbox.write("b.tsv", "b\t2\nc\t2\nd\t2\n");
    sandbox.write("c.tsv", "b\t3\na\t3\n");
    let build = |flags: &str| sandbox.run(&format!("build --sorted -o a.opi a.tsv {flags}"));
    build("b.tsv").says(2, &["b.tsv:2: key \"c\" is already on line 2 of a.tsv"]);
    build("c.tsv").says(2, &["c.tsv:2: key \"a\" is out of order: it follows \"b\" on line 1\n"]);
    build("b.tsv --duplicates last").succeeds();
    assert_eq!(sandbox.records("a.opi"), ["a\t1", "b\t2", "c\t2", "d\t2", "e\t1"]);
    build("b.tsv --duplicates first --value-type position").succeeds();
    assert_eq!(sandbox.records("a.opi"), ["a\t0", "b\t1", "c\t2", "d\t4", "e\t5"]);
}

#[test]
fn uniform_counts_a_file_and_takes_the_count_of_a_pipe() {
    let (sandbox, text) = (Sandbox::new(), digests(5000));
    sandbox.write("pwned.txt", &text);
    sandbox.run(&format!("build pwned.txt {BREACHED} -o a.opi")).succeeds();
    let expected: Vec<_> =
        text.to_lowercase().replace(':', "\t").lines().map(String::from).collect();
    assert_eq!(sandbox.records("a.opi"), expected);

    let build = format!("build {BREACHED} -o b.opi");
    sandbox.pipe(&build, &text).says(2, &["--count"]);
    sandbox.pipe(&format!("{build} --count 5000 --value-bits 10"), &text).succeeds();
    assert!(sandbox.read("a.opi") == sandbox.read("b.opi"));

    let stdin = std::fs::File::open(sandbox.path("pwned.txt")).unwrap();
    Outcome::of(sandbox.command(&build).stdin(stdin), b"").succeeds();
    assert!(sandbox.read("a.opi") == sandbox.read("b.opi"));
}

#[test]
fn keys_that_are_not_uniform_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", (0..200_000).map(|i| format!("{i:016x}:1\n")).collect::<String>());
    sandbox.run(&format!("build a.txt {BREACHED} -o a.opi")).says(2, &["uniform", "--sorted"]);
    assert_eq!(sandbox.names(), ["a.txt"]);
}

#[test]
fn unsorted_digests_name_the_flag_that_was_passed() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", "ffffffffffffffff\n0000000000000000\n");
    sandbox.run("build a.txt --key-type hex --uniform -o a.opi").says(2, &["or drop --uniform"]);
}
