//! JSON documents, and the names of fields.

use crate::parsing::{assert_clean, assert_hints, assert_refuses, assert_warns, parse};

#[test]
fn array_of_objects_gives_the_same_records_however_it_is_indented() {
    let value = serde_json::json!([{"id": 1, "tags": ["a ]", "\"}\\"], "n": null}, {"id": "é", "tags": [], "n": 2}]);
    for text in [
        format!("{value}"),
        format!("{value:#}\n"),
        format!("\u{feff}{value:#}").replace('\n', "\r\n"),
    ] {
        for flags in ["", "--format json"] {
            let whole = [format!("1={}", value[0]), format!("é={}", value[1])];
            assert_clean(flags, &text, &[&whole[0], &whole[1]]);
            assert_clean(
                &format!("{flags} --value tags"),
                &text,
                &[r#"1=["a ]","\"}\\"]"#, "é=[]"],
            );
            assert_clean(&format!("{flags} --value n --skip-nulls"), &text, &["é=2"]);
        }
    }
    assert_clean("", r#"["a", 1.50]"#, &["a=", "1.50="]);
    assert_clean("--format json --value-type position", r#"["a","b"]"#, &["a=0", "b=1"]);
    assert_eq!(parse("--format json", " [ ] "), Ok(Vec::new()));
}

#[test]
fn object_is_a_map() {
    let map = r#"{"US":"United States","FR":"France","PE":"Peru"}"#;
    let records = ["US=United States", "FR=France", "PE=Peru"];
    assert_hints("", map, "--format json", &records);
    assert_clean("", map.replace(',', ",\n"), &records);
    assert_clean("", r#"{"key":"a","value":"b"}"#, &["a=b"]);
    let nested = r#"{"a":{"id":7,"n":"x"},"b":{"id":8,"n":"y"}}"#;
    assert_refuses("", nested, &["--format json"]);
    assert_clean("--format json --value n", nested, &["a=x", "b=y"]);
    assert_clean("--format json --key id --value n", nested, &["7=x", "8=y"]);
    assert_warns("", "{\n\"data\": [{\"id\": 1}]}", &["array of objects", "jq"]);
}

#[test]
fn document_wider_than_any_object_streams() {
    let members: Vec<_> = (0..100_001).map(|i| format!("\"\\u0041{i}\":{i}")).collect();
    let map = format!("{{{}}}", members.join(","));
    assert_refuses("", &map, &["limit of 100,000 fields", "--format json"]);
    let records = parse("--format json", &map).unwrap();
    assert!(records.into_iter().eq((0..100_001).map(|i| format!("A{i}={i}"))));
}

#[test]
fn malformed_or_cut_document_is_refused() {
    let text = r#"[{"a":"\"","b":[1]},{"a":2,"b":3}]"#;
    for len in 1..text.len() {
        assert_refuses("--format json", &text[..len], &["cut short"]);
    }
    for bad in [
        "[1,]",
        "[,1]",
        "[1 2]",
        "[tru]",
        "[1}",
        "[1][2]",
        "{1:2}",
        "{\"a\" 1}",
        "{\"a\":[1 2]}",
        "7",
        "[null]",
        "[[1]]",
    ] {
        assert!(parse("--format json", bad).is_err(), "{bad}");
    }
    assert_refuses("--format json", "{\"a\":1}\n{\"a\":2}", &["--format jsonl"]);
    assert_refuses("--format json", b"[\"a\",\"caf\xe9\"]", &["record 2", "--encoding"]);
}

#[test]
fn nesting_and_length_have_limits() {
    let nested = |depth| format!("{{\"a\":{}{}}}", "[".repeat(depth), "]".repeat(depth));
    assert_eq!(parse("--format json", nested(1000)).unwrap().len(), 1);
    assert_refuses("--format json", nested(1001), &["limit of 1,000 levels"]);
    let endless = [&b"[\""[..], &vec![b'a'; 65 << 20]].concat();
    assert_refuses("--format json", endless, &["limit of 64.00 MiB"]);
}

#[test]
fn names_that_differ_in_case_are_different_fields() {
    assert_refuses("--key t", "{\"t\":1,\"T\":5}\n{\"T\":6}\n", &["<stdin>:2:", "no field \"t\""]);
    assert_warns("--key t", "{\"t\":1}\n{\"T\":6}\n", &["<stdin>:2:", "\"T\" is taken for \"t\""]);
    let line = r#"{"e":"a","E":5,"p":"x"}"#;
    assert_clean("--format jsonl", line, &[&format!("a={line}")]);
    assert_clean("--format jsonl", r#"{"e":"a","E":5}"#, &["a=5"]);
}
