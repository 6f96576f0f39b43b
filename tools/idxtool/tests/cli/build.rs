use crate::sandbox::{Outcome, Sandbox, gzip, utf16};

#[test]
fn summary_is_one_line_that_says_how_the_input_was_read() {
    let sandbox = Sandbox::new();
    sandbox.write("staff.csv.gz", gzip(b"Staff\nid;name;city\n1;Ann;Oslo\n2;Bo;Rome\n"));
    let outcome = sandbox.run("build staff.csv.gz --value city -o a.opi");
    let how = "(gzip, csv, delimiter ';', header on line 2, key \"id\", value \"city\")";
    outcome.says(0, &["built a.opi (2 keys, records layout", "2 records in staff.csv.gz", how]);
    assert_eq!((outcome.stderr.lines().count(), outcome.stdout.len()), (1, 0));
    assert_eq!(sandbox.run("build staff.csv.gz --quiet -o a.opi").stderr, "");
}

#[test]
fn suspicious_rows_are_kept_with_a_warning() {
    let sandbox = Sandbox::new();
    let build = |input| sandbox.pipe("build -o a.opi", input);
    build("a\nb \n").says(0, &["warning: <stdin>:2: key \"b \"", "--trim"]);
    build("\"a\"\t1\n").says(0, &["warning: <stdin>:1:", "--format csv"]);
    build("# words\na\n").says(0, &["warning: <stdin>:1:", "--comment"]);
    build("./one\0./two\0").says(0, &["warning: <stdin>:1:", "tr '\\0' '\\n'"]);
    build("a\t1\n\t2\n").says(0, &["warning: <stdin>:2:", "empty key"]);
    build("Staff\t\n\t\na\t1\n").says(0, &["warning: <stdin>:1:", "--skip 1"]);
    build("a\t1\t\nb\t2\t\n").says(0, &["warning: <stdin>:1:", "--value 2"]);
    build("").says(0, &["warning: <stdin>: this input has no records"]);
    sandbox.pipe("build --format csv -o a.opi", "a,1\nb,2\n").says(0, &["warning:", "--no-header"]);
}

#[test]
fn duplicate_is_named_with_both_its_lines() {
    let sandbox = Sandbox::new();
    sandbox.write("v.csv", "id,name\n\nx,\"two\nlines\"\n080030,a\ny,b\n\n080030,c\n");
    let outcome = sandbox.run("build v.csv -o a.opi");
    outcome.exits(2);
    assert_eq!(
        outcome.stderr,
        "error: v.csv:8: key \"080030\" is already on line 5\n  \
         help: keep one with --duplicates first|last, or every value with --duplicates all\n"
    );
    sandbox.write("a.txt", "1\n0x10\n");
    let outcome = sandbox.pipe("build a.txt - --key-type u32 -o a.opi", "7\n8\n16\n");
    outcome.says(2, &["<stdin>:3: key \"16\" is already on line 2 of a.txt"]);
}

#[test]
fn duplicate_policies_keep_the_values_they_name() {
    for (policy, values) in [("first", "1\n"), ("last", "3\n"), ("all", "1\n3\n")] {
        let sandbox = Sandbox::with_index(&format!("--duplicates {policy}"), "a\t1\nb\t2\na\t3\n");
        assert_eq!(sandbox.run("get a.opi a").succeeds(), values);
    }
}

#[test]
fn bad_input_leaves_the_old_index_and_nothing_else() {
    let sandbox = Sandbox::with_index("", "a\n");
    let old = sandbox.read("a.opi");
    let cases = [
        ("--key-type u8", "1\n256\n", "<stdin>:2: key \"256\" does not fit"),
        ("--key-type u64", "1\n1.2E+11\n", "<stdin>:2: key \"1.2E+11\""),
        ("--key-type hex", "abcd\nabcdef\n", "<stdin>:2: key \"abcdef\" has 6 hex digits"),
        ("--key-type u8", "id\tname\n1\ta\n", "--header"),
        ("--value-type uint", "a\t1\nb\t-1\n", "<stdin>:2: value \"-1\""),
        ("--value-type uint --value-bits 4", "a\t15\nb\t16\n", "<stdin>:2:"),
        ("--value-type uint", "a\n", "<stdin>:1: this row has a key but no value"),
        ("--format binary --key-type u32", "abcdefg", "record 2: the input ends 3 bytes into"),
        ("--format binary", "abcd", "--key-type"),
        ("--fingerprint 8", "a\tb\n", "--value-type bytes"),
        ("missing.txt", "", "missing.txt"),
    ];
    for (flags, input, phrase) in cases {
        sandbox.pipe(&format!("build -o a.opi {flags}"), input).says(2, &[phrase]);
        assert!(sandbox.read("a.opi") == old);
        assert_eq!(sandbox.names(), ["a.opi"]);
    }
}

#[test]
fn own_input_is_not_overwritten_under_any_name() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", "a\n");
    sandbox.run("build a.txt -o ./a.txt").says(2, &["would overwrite"]);
    let stdin = std::fs::File::open(sandbox.path("a.txt")).unwrap();
    Outcome::of(sandbox.command("build -o a.txt").stdin(stdin), b"").says(2, &["would overwrite"]);
    sandbox.run("build a.txt -o .").says(2, &["regular file"]);
    assert_eq!(sandbox.read("a.txt"), b"a\n");
}

#[test]
fn each_input_has_its_own_format_and_header() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "id,name\n1,Ann\n");
    sandbox.write("b.tsv", "Name\tID\nBo\t2\n");
    sandbox.write("c.jsonl", "{\"id\":3,\"name\":\"Cy\"}\n");
    sandbox.run("build a.csv b.tsv c.jsonl --key id --value name -o a.opi").succeeds();
    assert_eq!(sandbox.records("a.opi"), ["1\tAnn", "2\tBo", "3\tCy"]);
}

#[test]
fn values_are_not_dropped_because_the_first_input_had_none() {
    let sandbox = Sandbox::new();
    sandbox.write("a.txt", "a\n");
    sandbox.pipe("build a.txt - -o a.opi", "b\t1\n").says(2, &["<stdin>:1:", "--value-type none"]);
}

#[test]
fn position_counts_records_and_offset_counts_bytes() {
    let text = "\u{feff}k,v\r\na,\"1\r\n2\"\r\n\r\nb,3\r\n";
    let sandbox = Sandbox::with_index("--value-type position", text);
    assert_eq!(sandbox.records("a.opi"), ["a\t0", "b\t1"]);
    let sandbox = Sandbox::with_index("--value-type offset", text);
    let offsets = ["a", "b"].map(|key| format!("{key}\t{}", text.find(key).unwrap()));
    assert_eq!(sandbox.records("a.opi"), offsets);
    let converted = utf16(text, u16::to_le_bytes);
    sandbox.pipe("build --value-type offset -o b.opi", converted).says(2, &["UTF-16LE"]);
}

#[test]
fn binary_input_is_little_endian() {
    let input = [&[1, 2, 0, 0][..], &u64::MAX.to_le_bytes(), &[0; 4], &7u64.to_le_bytes()].concat();
    let sandbox = Sandbox::with_index("--format binary --key-type u32 --value-type uint", input);
    assert_eq!(sandbox.records("a.opi"), ["0\t7", "513\t18446744073709551615"]);
    let sandbox = Sandbox::with_index("--format binary --key-type u16", [1, 0, 0, 1]);
    assert_eq!(sandbox.records("a.opi"), ["1", "256"]);
}

#[test]
fn only_the_seed_changes_the_bytes() {
    let input: String = (0..40_000).map(|i| format!("key {i}\t{i:040}\n")).collect();
    let built = |flags: &str| Sandbox::with_index(flags, &input).read("a.opi");
    let plain = built("");
    assert!(built("--memory 1M --threads 1") == plain);
    assert!(built("--seed 7") != plain);
    assert!(built("--seed random") != built("--seed random"));
}

#[test]
fn every_scheme_builds_the_same_records() {
    let mut rows: Vec<_> = (0..500).map(|i| format!("{}\t{i}", i * 1000)).collect();
    rows.sort();
    for scheme in ["displace", "universal", "cuckoo", "fks", "deterministic"] {
        let flags = format!("--key-type u64 --value-type uint --scheme {scheme}");
        let sandbox = Sandbox::with_index(&flags, rows.join("\n"));
        assert_eq!(sandbox.records("a.opi"), rows);
        assert!(sandbox.run("inspect a.opi").succeeds().contains(scheme));
    }
}
