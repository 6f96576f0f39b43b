//! `--ranges`.

use crate::sandbox::Sandbox;

const NETWORKS: &str =
    "10.0.0.0/8\toffice\n10.1.0.0-10.1.0.255\tlab\n2001:db8::/32\tdocs\n16909060\tone\n";

#[test]
fn narrowest_range_answers_and_a_gap_is_absent() {
    let sandbox = Sandbox::with_index("--ranges --key-type ip", NETWORKS);
    let got = sandbox.run("get a.opi 10.1.0.7 11.0.0.0 10.1.1.0 2001:db8::9 1.2.3.4 1.2.3.5");
    assert_eq!(got.exits(1), "10.1.0.7\tlab\n10.1.1.0\toffice\n2001:db8::9\tdocs\n1.2.3.4\tone\n");
    assert_eq!(
        sandbox.run("get a.opi 10.0.0.9 9.0.0.0 --format jsonl --default ?").succeeds(),
        "{\"key\":\"10.0.0.9\",\"value\":\"office\",\"start\":\"10.0.0.0\",\"end\":\"10.0.255.255\"}\n\
         {\"key\":\"9.0.0.0\",\"value\":\"?\"}\n"
    );
    let pieces = sandbox.run("dump a.opi --limit 2").succeeds();
    assert_eq!(pieces, "1.2.3.4\tone\n10.0.0.0-10.0.255.255\toffice\n");
    assert!(sandbox.run("inspect a.opi --json").succeeds().contains("\"ranges\": true"));
    assert_eq!(sandbox.run("verify a.opi").succeeds(), "a.opi: ok, 8 pieces and gaps\n");
}

#[test]
fn dump_builds_the_same_file_again() {
    let cases = [
        ("--key-type ip", format!("{NETWORKS}::/0\tanywhere\n")),
        ("--key-type ipv4 --value-type none", "0.0.0.0/1\n255.255.255.255\n".into()),
        ("--key-type i64 --value-type int", "-9--3\t-1\n-5\t2\n-2-4\t-1\n".into()),
        ("--key-type u8 --compress", "0-255\t\n7\tseven\n".into()),
    ];
    for (flags, input) in cases {
        let sandbox = Sandbox::with_index(&format!("--ranges {flags}"), input);
        for format in ["tsv", "jsonl", "cdb-text"] {
            let dump = sandbox.run(&format!("dump a.opi --format {format}")).succeeds();
            sandbox.pipe(&format!("build --ranges {flags} --strict -o b.opi"), dump).succeeds();
            assert!(sandbox.read("b.opi") == sandbox.read("a.opi"), "{flags} {format}");
        }
    }
}

#[test]
fn end_column_leaves_the_rest_of_the_row_as_the_value() {
    let cases = [
        ("--end 2", "1\t5\n", "1-5"),
        ("--end 2 --no-header", "1,5,AU\n", "1-5\tAU"),
        ("--end 2 --no-header", "1,5,AU,\"a,b\"\n", "1-5\tAU,\"a,b\""),
        ("--key from --end to", "to,name,from\n5,AU,1\n", "1-5\tAU"),
        ("--key from --end to", "a,from,b,to,c\nA,1,B,5,C\n", "1-5\tA,B,C"),
        ("--end 3 --value 2", "1\tAU\t5\tx\n", "1-5\tAU"),
        ("--end 2 --ragged", "1\t5\n7\t8\ta\tb\n", "1-5\t\n7-8\ta\tb"),
        ("--key a --end z", r#"{"z":5,"a":"1","name":"AU"}"#, "1-5\tAU"),
        ("--end z", r#"[{"a":1, "x":[1, 5], "z":5, "y":5}]"#, "1-5\t{\"x\":[1,5],\"y\":5}"),
    ];
    for (flags, input, expected) in cases {
        let sandbox = Sandbox::with_index(&format!("--ranges --key-type u32 {flags}"), input);
        let dump = sandbox.run("dump a.opi --format cdb-text").succeeds();
        let piece = |line: &str| line.split_once(':').map(|(_, rest)| rest.replace("->", "\t"));
        let pieces: Vec<_> = dump.lines().filter_map(piece).collect();
        assert_eq!(pieces.join("\n").trim_end(), expected, "{input}");
    }
}

#[test]
fn bad_ranges_name_their_lines() {
    let cases: [(&str, &str, &[&str]); 10] = [
        ("", "1-5\n\n20-30\n4-9\n", &[":4: this range crosses", "on line 1", "first|last"]),
        ("", "9\n1.0.0.0/24\n1.0.0.0-1.0.0.255\n", &[":3: this range", "on line 2"]),
        ("", "9\n7\n9\n", &[":3: this range", "on line 1"]),
        ("", "9\n1.0.0.9-1.0.0.1\n", &[":2: the range ends at \"1.0.0.1\", below"]),
        ("", "9\n10.0.0.1/8\n", &[":2: network \"10.0.0.1/8\" has host bits", "\"10.0.0.0\""]),
        ("", "10.0.0.0/8,a\n11.0.0.0/8,b\n", &[":1: the header holds", "--no-header"]),
        ("--end 2", "1\t2\n5\t\n", &[":2: key \"\""]),
        ("--end 2 --ragged", "1\t2\n5\n", &[":2: this row has nothing in column 2"]),
        ("--end 1", "1\t2\n", &["--end names the key's own column"]),
        ("--end 2 --format lines", "1\n", &["--end does not apply"]),
    ];
    let sandbox = Sandbox::new();
    for (flags, input, phrases) in cases {
        sandbox
            .pipe(&format!("build --ranges --key-type ip -o a.opi {flags}"), input)
            .says(2, phrases);
    }
    sandbox.pipe("build --ranges -o a.opi", NETWORKS).says(2, &["--key-type ip"]);
}

#[test]
fn policy_settles_ranges_that_cross() {
    for (policy, expected) in [("first", "1-5\ta\n6-9\tb\n"), ("last", "1-3\ta\n4-9\tb\n")] {
        let flags = format!("--ranges --key-type u16 --duplicates {policy}");
        let sandbox = Sandbox::with_index(&flags, "1-5\ta\n4-9\tb\n");
        assert_eq!(sandbox.run("dump a.opi").succeeds(), expected);
    }
}

#[test]
fn what_ranges_cannot_do_is_refused_by_name() {
    let sandbox = Sandbox::with_index("--ranges --key-type u32", "1-5\ta\n");
    for flag in ["--id", "--by-id", "--floor"] {
        sandbox.run(&format!("get a.opi {flag} 3")).says(2, &[flag, "index of ranges"]);
    }
    sandbox.run("dump a.opi --from 3").says(2, &["--from", "index of ranges"]);
    sandbox.run("merge a.opi -o b.opi").says(2, &["a.opi: an index of ranges cannot be merged"]);
}
