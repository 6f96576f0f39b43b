//! Text as people have it: the same records from every form, or a refusal that names the cause.

use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::parsing::{assert_reads, assert_refuses, parse};
use crate::sandbox::{Sandbox, gzip, utf16, xz, zip};

/// The ways in which editors, systems and compressors save one text.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let crlf = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(text.as_bytes()).unwrap();
    let (front, back) = text.as_bytes().split_at(5);
    vec![
        text.replace('\n', "\r").into(),
        text.replacen('\n', "\r\n", 1).into(),
        text.trim_end().into(),
        format!("\n{}\n", text.replace('\n', "\n  \n\n")).into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&crlf, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(front), gzip(back)].concat(),
        [front, back].map(|part| zstd::encode_all(part, 1).unwrap()).concat(),
        bzip2.finish().unwrap(),
        [front, back].map(xz).concat(),
        zip(&[("a", text)]),
        crlf.into(),
        marked.into(),
    ]
}

#[test]
fn every_saved_form_gives_the_same_index() {
    let samples = [
        ("a.txt", "zoë\nnew york\n", vec!["new york", "zoë"]),
        ("a.tsv", "zoë\t1\nbo\t\nal\t3\n", vec!["al\t3", "bo\t", "zoë\t1"]),
        ("a.CSV", "k,v\nzoë,\"a,b\"\nbo,2\n", vec!["bo\t2", "zoë\ta,b"]),
        ("a.jsonl", "{\"k\":\"zoë\",\"v\":1}\n{\"v\":\"x\",\"k\":2}\n", vec!["2\tx", "zoë\t1"]),
    ];
    for (name, text, records) in samples {
        let sandbox = Sandbox::with_index("", text);
        assert_eq!(sandbox.records("a.opi"), records);
        for form in saved_forms(text) {
            assert_eq!(parse("", &form), parse("", text), "{}", form.escape_ascii());
            sandbox.write(name, &form);
            sandbox.run(&format!("build {name} -o b.opi")).succeeds();
            assert!(sandbox.read("b.opi") == sandbox.read("a.opi"), "{}", form.escape_ascii());
        }
    }
}

#[test]
fn key_lists_are_read_in_every_saved_form() {
    let sandbox = Sandbox::with_index("", "zoë\t1\nnew york\t2\n");
    for form in saved_forms("new york\nzoë\n") {
        assert_eq!(sandbox.pipe("get a.opi --keys -", form).succeeds(), "new york\t2\nzoë\t1\n");
    }
}

#[test]
fn spreadsheet_habits_do_not_change_the_records() {
    let tables = [
        "id;name\n1;Ann, B\n2;Bo\n",
        "id\tname\n1\tAnn, B\n2\tBo\n",
        "sep=:\nid:name\n1:Ann, B\n2:Bo\n",
        "\"id\",\"name\"\n\"1\",\"Ann, B\"\n\"\",\"\"\n\"2\",\"Bo\"\n",
        " ID ,Name \n1,\"Ann, B\"\n,\n2,Bo\n,\n",
        "id,name,\n1,\"Ann, B\",\n2,Bo,\n",
        "Staff\nid,name\n1,\"Ann, B\"\n2,Bo\n",
        "name\nid,name\n1,\"Ann, B\"\n2,Bo\n",
        "Staff,\n,\nid,name\n1,\"Ann, B\"\n2,Bo\n",
    ];
    for table in tables {
        for flags in ["--format csv", "--format csv --key id --value name"] {
            assert_eq!(parse(flags, table).unwrap(), ["1=Ann, B", "2=Bo"], "{flags}: {table}");
        }
    }
}

#[test]
fn default_value_is_the_rest_of_the_row_in_its_own_syntax() {
    let table = "a,b,c\nx,\"y,1\",z\n";
    assert_reads("", table, &["x=\"y,1\",z"]);
    assert_reads("--key b", table, &["y,1=x,z"]);
    assert_reads("--key 3", table, &["z=x,\"y,1\""]);
    assert_reads("--key 2", "x\ty\n", &["y=x"]);
}

#[test]
fn tsv_has_a_header_only_if_a_column_is_named() {
    assert_reads("", "k\tv\na\tb\n", &["k=v", "a=b"]);
    assert_reads("--value V", "k\tv\na\tb\n", &["a=b"]);
    assert_reads("--header", "k\tv\na\tb\n", &["a=b"]);
    assert_reads("--delimiter :", "k:v\na:b\n", &["k=v", "a=b"]);
}

#[test]
fn bytes_are_kept_unless_trimming_is_asked_for() {
    assert_reads("", " A \t \"b\" \ne\u{301}\0\t\n\tx\n", &[" A = \"b\" ", "e\u{301}\0=", "=x"]);
    assert_reads(
        "--format csv",
        "k,v\na,\"1\r\n\n\"\"2\"\"\"\nb,5\" nail\n",
        &["a=1\r\n\n\"2\"", "b=5\" nail"],
    );
    let spaced = idxtool::parse(&["--delimiter", " ", "--ragged", "--trim"], b"a   b c \n");
    assert_eq!(spaced.unwrap(), [(b"a".to_vec(), b"b c".to_vec())]);
    assert_reads("--trim", "k, v\n a , \"b, c\"\n", &["a=b, c"]);
    assert_eq!(
        idxtool::parse(&["--encoding", "raw"], b"caf\xe9\ta\rb\r\n").unwrap(),
        [(b"caf\xe9".to_vec(), b"a\rb".to_vec())]
    );
}

#[test]
fn byte_order_marks_of_joined_files_are_dropped() {
    assert_reads("", "\u{feff}a\n\u{feff}b\n", &["a=", "b="]);
}

#[test]
fn each_ambiguity_names_its_line_and_the_flag_that_settles_it() {
    /// Flags and input; the place and remedy named; the records that the remedy gives.
    type Case<'a> = (&'a str, &'a [u8], &'a str, &'a str, &'a [&'a str]);
    let cases: [Case; 12] = [
        ("", b"a\ncaf\xe9\n", "<stdin>:2:", "--encoding windows-1252", &["a=", "café="]),
        ("", b"a\rb\nc\n", "<stdin>:1:", "--encoding raw", &["a\rb=", "c="]),
        ("", b"a\t1\nb\t2\t3\nc\n", "<stdin>:2:", "--ragged", &["a=1", "b=2\t3", "c="]),
        ("", b"a\nb\tc\nd\n", "<stdin>:2:", "--format lines", &["a=", "b\tc=", "d="]),
        ("", b"Title\na\t1\nb\t2\n", "<stdin>:2:", "--skip 1", &["a=1", "b=2"]),
        ("", b"#x\na\t1\nb\t2\n", "<stdin>:2:", "--comment '#'", &["a=1", "b=2"]),
        ("", b"7,a\n8,b\n", "<stdin>:1:", "--no-header", &["7=a", "8=b"]),
        ("", b"Lee, Ann\nKim, Bo\n", "<stdin>:", "--format lines", &["Lee, Ann=", "Kim, Bo="]),
        ("", b"k,v;w\na,b;c\n", "<stdin>:1:", "--delimiter ','", &["a=b;c"]),
        ("--format csv", b"Staff,\nk,v\na,b\n", "<stdin>:1:", "--skip 1", &["a=b"]),
        ("--format csv", b"k,v\na, \"b,c\"\n", "<stdin>:2:", "--trim", &["a=b,c"]),
        (
            "--no-header --delimiter ,",
            b"a,1\nb,\"2\nc,3\n",
            "<stdin>:2:",
            "--format tsv",
            &["a=1", "b=\"2", "c=3"],
        ),
    ];
    for (flags, input, place, remedy, records) in cases {
        assert_refuses(flags, input, &[place, remedy]);
        assert_reads(&format!("{flags} {}", remedy.replace('\'', "")), input, records);
    }
}

#[test]
fn quote_closed_by_a_later_row_is_refused_at_its_own_line() {
    assert_refuses("--format csv", "k,v\na,\"1\nb,\"2\"\n", &["<stdin>:2:", "column 2"]);
}

#[test]
fn unknown_or_repeated_column_is_refused() {
    assert_refuses("--key nme", "id,name\n1,a\n", &["no column \"nme\"", "\"id\", \"name\""]);
    assert_refuses("--key id", "ID,Id\n1,a\n", &["columns 1 and 2"]);
    assert_refuses("--value 3", "a\tb\n", &["no column 3"]);
    assert_refuses("--format lines --key 2", "a\tb\n", &["--key does not apply"]);
}

#[test]
fn number_past_the_last_column_may_be_a_name() {
    let table = "town,2020,2021\nBath,5,6\n";
    assert_reads("--key town --value 2021", table, &["Bath=6"]);
    assert_reads("--key town --value 2", table, &["Bath=5"]);
    assert_refuses("--key town --value 2022", table, &["no column 2022"]);
}

#[test]
fn json_numbers_keep_every_digit_and_strings_lose_their_escapes() {
    let line =
        r#"{"id":340282366920938463463374607431768211455,"n\u0061me":"\u00e9\n","x":[1.10]}"#;
    let id = u128::MAX;
    assert_reads("--key id --value NAME", line, &[&format!("{id}=é\n")]);
    assert_reads("--key name --value x", line, &["é\n=[1.10]"]);
    assert_reads("--key id", line, &[&format!("{id}={line}")]);
}

#[test]
fn json_that_would_lose_data_is_refused() {
    assert_refuses("--key a", "{\"a\":1}\n{\"b\":2}\n", &["<stdin>:2:", "no field \"a\""]);
    assert_refuses("", "{\"a\":null}\n", &["not a string or a number"]);
    assert_refuses("--key a", "{\"a\":1,\"a\":2}\n", &["twice"]);
    assert_refuses("", "{\"a\":1}\n{\"a\":2,\"b\":3}\n", &["<stdin>:2:", "more fields"]);
    assert_refuses("", "{\"a\":\"\\ud800\"}\n", &["surrogate"]);
    assert_refuses("--format jsonl", "[\n  {\"a\": 1}\n]\n", &["--format json"]);
}

#[test]
fn cut_or_foreign_containers_are_refused() {
    let packed = gzip(b"a\nb\n");
    assert_refuses("", &packed[..packed.len() - 1], &["bad gzip data"]);
    assert_refuses("", &zstd::encode_all(&b"a\nb\n"[..], 1).unwrap()[..10], &["bad zstd data"]);
    assert_refuses("", b"\xfd7zXZ\0\0", &["bad xz data"]);
    assert_refuses("", b"PK\x03\x04", &["zip"]);
    assert_refuses("", Sandbox::with_index("", "a\n").read("a.opi"), &["an index", "dump"]);
    assert_refuses("", b"\xff\xfe\0\0a\0\0\0", &["UTF-32"]);
    assert_refuses("", b"\xff\xfea\0\n\0\0\xd8\n\0", &["<stdin>:2:", "not valid UTF-16LE"]);
}

#[test]
fn each_limit_is_reached_and_not_passed() {
    let key = "k".repeat(65_535);
    assert_reads("", format!("{key}\tv\n"), &[&format!("{key}=v")]);
    assert_refuses("", format!("a\n{key}k\n"), &["<stdin>:2:", "65,535"]);

    let mut line = vec![b'v'; 64 << 20];
    line[1] = b'\t';
    assert_eq!(idxtool::parse(&[], &line).unwrap()[0].1.len(), (64 << 20) - 2);
    line.push(b'v');
    assert_refuses("", line, &["<stdin>:1:", "64.00 MiB"]);

    assert_reads("--value 100000", "a\t".repeat(99_999) + "z", &["a=z"]);
    assert_refuses("", "a\t".repeat(100_000), &["100,000 columns"]);
    assert_refuses("", "+1,1073741825:a->", &["record 1", "1.00 GiB"]);
}

#[test]
fn fault_far_into_a_file_is_reported_at_its_line() {
    for end in ["\n", "\r\n", "\r"] {
        let mut text = format!("zoë{end}").repeat(100_000).into_bytes();
        text.push(0xff);
        assert_refuses("", text, &["<stdin>:100001:", "not UTF-8"]);
    }
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn csv_gives_back_any_cells(
        rows in prop::collection::vec(
            ("k[a,\" \r\né]{0,4}", "[a,;\" \t\r\né]{0,6}|a{55,135}"),
            0..8,
        ),
        end in "\n|\r\n|\r",
    ) {
        let cell = |text: &str| match text.contains([',', '"', '\r', '\n']) {
            true => format!("\"{}\"", text.replace('"', "\"\"")),
            false => text.into(),
        };
        // Enough line ends to outnumber those in the cells.
        let mut text = format!("k,v{}", end.repeat(100));
        text.extend(rows.iter().map(|(key, value)| format!("{},{}{end}", cell(key), cell(value))));
        let expected: Vec<_> = rows.iter().map(|(key, value)| format!("{key}={value}")).collect();
        // Rows near the end of the input are split byte by byte, and the others by blocks.
        for text in [format!("{text}{}", end.repeat(64)), text] {
            prop_assert_eq!(&parse("--format csv --delimiter ,", text).unwrap(), &expected);
        }
    }
}
