//! Signed keys, text, floats and vectors.

use crate::parsing::{assert_clean, assert_refuses};
use crate::sandbox::Sandbox;

#[test]
fn every_type_is_rebuilt_bit_for_bit_from_each_dump() {
    let cases = [
        ("--key-type i32 --value-type int", "-2147483648\t-9223372036854775808\n0\t0\n7\t-1\n"),
        ("--key-type i64 --value-type text", "-1\tzoë\n9223372036854775807\tnull\n"),
        ("--key-type text --value-type f32", "a\t0.1\nb\t-0.0\nc\t-inf\nd\tNaN(0x2a)\né\t1e-45\n"),
        ("--value-type f64", "a\t0.30000000000000004\nb\t-NaN\nc\t5e-324\n"),
        ("--value-type vector", "a\t1.0 -0.0 NaN\nb\t0.1 inf 2.5\n"),
    ];
    for (flags, input) in cases {
        let sandbox = Sandbox::with_index(flags, input);
        assert_eq!(sandbox.records("a.opi"), input.lines().collect::<Vec<_>>());
        for format in ["tsv", "jsonl", "cdb-text"] {
            let dump = sandbox.run(&format!("dump a.opi --format {format}")).succeeds();
            sandbox.pipe(&format!("build -o b.opi --strict {flags}"), &dump).succeeds();
            assert!(sandbox.read("a.opi") == sandbox.read("b.opi"), "{dump}");
        }
    }
}

#[test]
fn signed_keys_are_in_numeric_order() {
    let flags = "--key-type i64 --value-type int --ordered --sorted";
    let sandbox = Sandbox::with_index(flags, "-0x10\t1\n-2\t-2\n+3\t3\n");
    assert_eq!(sandbox.run("dump a.opi").succeeds(), "-16\t1\n-2\t-2\n3\t3\n");
    let json = sandbox.run("get a.opi --floor -1 --format jsonl").succeeds();
    assert_eq!(json, "{\"key\":-2,\"value\":-2,\"asked\":-1}\n");
}

#[test]
fn sorted_inputs_of_any_value_type_are_merged() {
    for (value_type, value) in
        [("text", "x"), ("int", "-1"), ("f32", "0.5"), ("f64", "0.5"), ("vector", "1.0 2.0")]
    {
        let sandbox = Sandbox::new();
        let rows = ["a", "b", "c"].map(|key| format!("{key}\t{value}"));
        sandbox.write("b.tsv", &rows[1]);
        let build = format!("build - b.tsv --sorted --value-type {value_type} -o a.opi");
        sandbox.pipe(&build, format!("{}\n{}", rows[0], rows[2])).succeeds();
        assert_eq!(sandbox.records("a.opi"), rows);
    }
}

#[test]
fn vector_is_written_with_spaces_or_commas() {
    let inputs = [
        ("", "a\t1 -2.5\n"),
        ("", "a\t1\t-2.5\n"),
        ("", "a\t{1,-25e-1}\n"),
        ("", "k,x,y\na,1,-2.5\n"),
        ("--delimiter ' '", "a 1 -2.5 \n"),
        ("--format json", r#"{"a": [1, -2.5]}"#),
        ("--key k", r#"{"k":"a","v":[1, -2.5]}"#),
    ];
    for (flags, input) in inputs {
        assert_clean(&format!("--value-type vector {flags}"), input, &["a=1.0 -2.5"]);
    }
    let sandbox = Sandbox::with_index("--value-type vector", "a\t1 2 3\n");
    assert!(sandbox.run("inspect a.opi").succeeds().contains("vector of 3 f32"));
    assert!(sandbox.run("inspect a.opi --json").succeeds().contains("\"vector_length\": 3"));
}

#[test]
fn value_that_does_not_fit_its_type_is_refused_at_its_line() {
    let cases: [(&str, &[u8], &str); 9] = [
        ("int", b"9223372036854775808", "does not fit"),
        ("int", b"-1.5", "has a point"),
        ("f32", b"1e39", "too large for 32 bits"),
        ("f64", b"1,5", "not a number"),
        ("f64", b"", "not a number"),
        ("vector", b"1 2", "has 2 numbers, but the first has 1"),
        ("vector", b"0,5 1,5", "not a number"),
        ("vector", b"1,", "not a number"),
        ("text", b"caf\xe9", "not UTF-8"),
    ];
    for (value_type, value, cause) in cases {
        let flags = format!("--encoding raw --value-type {value_type}");
        assert_refuses(&flags, [b"a\t1\nb\t", value].concat(), &["<stdin>:2:", cause]);
    }
    assert_refuses("--encoding raw --key-type text", b"\xff\n", &["<stdin>:1:", "not UTF-8"]);
    assert_refuses("--value-type text", r#"{"k":1,"v":null}"#, &["null", "--skip-nulls"]);
    assert_refuses("--value-type vector", format!("a\t{}", "0 ".repeat(65_536)), &["65,535"]);
}

#[test]
fn binary_input_holds_signed_keys_and_floats() {
    let input = [(-7i32).to_le_bytes(), 0.1f32.to_le_bytes()].concat();
    let sandbox = Sandbox::with_index("--format binary --key-type i32 --value-type f32", input);
    assert_eq!(sandbox.records("a.opi"), ["-7\t0.1"]);
}
