use std::io::{BufRead, BufReader, Write};

use crate::sandbox::{Sandbox, cdb_text};

#[test]
fn one_key_prints_its_value_and_more_print_records() {
    let sandbox = Sandbox::with_index("", "a\t1\nb\t\n-c\t3\n");
    for io in ["mmap", "pread", "memory", "pread --preload resident", "mmap --preload all"] {
        let get = |keys: &str| sandbox.run(&format!("get a.opi --io {io} {keys}"));
        assert_eq!(get("a").succeeds(), "1\n");
        assert_eq!(get("b").succeeds(), "\n");
        assert_eq!(get("x").exits(1), "");
        assert_eq!(get("-- -c x a a").exits(1), "-c\t3\na\t1\na\t1\n");
    }
}

#[test]
fn set_prints_the_keys_themselves() {
    let sandbox = Sandbox::with_index("", "a\nb\n");
    assert_eq!(sandbox.run("get a.opi a").succeeds(), "a\n");
    assert_eq!(sandbox.pipe("get a.opi --keys -", "b\nx\na\n").exits(1), "b\na\n");
}

#[test]
fn long_list_is_answered_in_order() {
    let rows: Vec<_> = (0..10_000).map(|i| format!("{i}\tv{i}\n")).collect();
    let sandbox = Sandbox::with_index("", rows.concat());
    let asked: String = (0..20_000).rev().map(|i| format!("{i}\n")).collect();
    let expected: String = rows.into_iter().rev().collect();
    assert_eq!(sandbox.pipe("get a.opi --keys -", asked).exits(1), expected);
}

#[test]
fn each_line_is_answered_before_the_next_is_sent() {
    let sandbox = Sandbox::with_index("", "B\t1\nb\t2\n");
    let mut child = sandbox.command("get a.opi --keys -").spawn().unwrap();
    let mut questions = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for (question, answer) in
        [("B\n", "B\t1"), ("b\r\n\n", "b\t2"), ("B\nb", "B\t1"), ("\n", "b\t2")]
    {
        questions.write_all(question.as_bytes()).unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    drop(questions);
    assert!(child.wait().unwrap().success());
}

#[test]
fn typed_keys_are_found_in_any_notation() {
    let uuid = "123e4567-e89b-12d3-a456-426614174000";
    let cases = [
        ("u64", " 255 ", "0xFF"),
        ("u128", "0xffffffffffffffffffffffffffffffff", "340282366920938463463374607431768211455"),
        ("hex", "08AB3F", "08ab3f"),
        ("uuid", uuid, "{123E4567-E89B-12D3-A456-426614174000}"),
        ("ip", "2001:db8::1", "2001:DB8:0:0:0:0:0:1"),
        ("ipv4", "16909060", "1.2.3.4"),
    ];
    for (key_type, built, asked) in cases {
        let sandbox =
            Sandbox::with_index(&format!("--key-type {key_type}"), format!("{built}\tv\n"));
        assert_eq!(sandbox.run(&format!("get a.opi {asked}")).succeeds(), "v\n");
        assert!(sandbox.pipe("get a.opi --keys -", built).succeeds().ends_with("\tv\n"));
        sandbox.run("get a.opi 1.2E+11").says(2, &["\"1.2E+11\""]);
    }
}

#[test]
fn keys_before_a_bad_line_are_answered() {
    let outcome =
        Sandbox::with_index("--key-type u8", "1\n").pipe("get a.opi --keys -", "1\n300\n");
    outcome.says(2, &["<stdin>:2:"]);
    assert_eq!(outcome.stdout, b"1\n");
}

#[test]
fn misses_from_a_table_passed_as_a_list_are_explained() {
    let sandbox = Sandbox::with_index("", "a\n");
    sandbox.write("keys.csv", "a,1\n");
    sandbox.run("get a.opi --keys keys.csv").says(1, &["keys.csv:1:", "whole row"]);
    sandbox.pipe("get a.opi --keys -", "a \n").says(1, &["--trim"]);
    assert_eq!(sandbox.pipe("get a.opi --keys - --trim", "a \n").succeeds(), "a\n");
}

#[test]
fn ids_are_a_bijection() {
    let keys: String = (0..300).map(|i| format!("{}\n", i * 7)).collect();
    for flags in ["--key-type u32", "--fingerprint 0", "--fingerprint 16"] {
        let answers =
            Sandbox::with_index(flags, &keys).pipe("get a.opi --id --keys -", &keys).succeeds();
        let id = |line: &str| line.split_once('\t').unwrap().1.parse().unwrap();
        let mut ids: Vec<u32> = answers.lines().map(id).collect();
        ids.sort();
        assert!(ids.into_iter().eq(0..300), "{flags}");
    }
}

#[test]
fn floor_answers_for_the_greatest_key_not_above() {
    let records = "2001:db8::\tC\n10.0.0.0\tA\n167772416\tB\n";
    let sandbox = Sandbox::with_index("--key-type ip --ordered", records);
    let get = |rest: &str| sandbox.run(&format!("get a.opi --floor {rest}"));
    assert_eq!(get("10.0.0.255").succeeds(), "A\n");
    assert_eq!(get("--id 10.0.1.7").succeeds(), "1\n");
    assert_eq!(get("ffff:: 9.9.9.9 10.0.1.0").exits(1), "2001:db8::\tC\n10.0.1.0\tB\n");
    let json = "{\"key\":\"10.0.0.0\",\"value\":\"A\",\"asked\":\"10.0.0.9\"}\n";
    assert_eq!(get("--format jsonl 10.0.0.9").succeeds(), json);
}

#[test]
fn lookups_that_the_layout_lacks_name_the_flag_to_build_with() {
    let sandbox = Sandbox::with_index("", "a\tb\n");
    sandbox.run("get a.opi --floor a").says(2, &["--ordered"]);
    sandbox.run("get a.opi --id a").says(2, &["--value-type position"]);
}

#[test]
fn value_with_a_line_end_never_passes_for_two_answers() {
    let sandbox = Sandbox::with_index("", cdb_text(&[("a\tb", "1\n2"), ("c", "3\n4")]));
    assert_eq!(sandbox.run("get a.opi a\tb").succeeds(), "1\n2\n");
    sandbox.run("get a.opi c c").says(2, &["--format jsonl"]);
    let json = sandbox.pipe("get a.opi --keys - --format jsonl", "a\tb\n").succeeds();
    assert_eq!(json, "{\"key\":\"a\\tb\",\"value\":\"1\\n2\"}\n");
    assert_eq!(sandbox.run("get a.opi c --format cdb-text").succeeds(), "+1,3:c->3\n4\n\n");
}

#[test]
fn default_stands_for_an_absent_key_which_then_counts_as_found() {
    let sandbox = Sandbox::with_index("--value-type uint", "a\t1\n");
    let get = |rest: &str| sandbox.run(&format!("get a.opi {rest}")).succeeds();
    assert_eq!(get("x --default -"), "-\n");
    assert_eq!(get("x a --default -1"), "x\t-1\na\t1\n");
    assert_eq!(get("x --default 0 --format jsonl"), "{\"key\":\"x\",\"value\":0}\n");
    assert_eq!(sandbox.pipe("get a.opi --keys - --default=", "x\n").succeeds(), "x\t\n");
}
