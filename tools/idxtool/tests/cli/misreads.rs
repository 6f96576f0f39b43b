//! Text that can be read in two ways: the guess is reported, and a flag is never overruled.

use crate::parsing::{assert_clean, assert_hints, assert_reads, assert_refuses, assert_warns};
use crate::sandbox::{Sandbox, utf16};

#[test]
fn first_row_like_the_rest_is_not_silently_a_header() {
    let columns = [
        ["/old/a", "/old/b/c", "/d"],
        [r"C:\a.x", r"C:\Users", r"D:\b"],
        ["img/a.png", "img/b.png", "c/d.jpg"],
        ["http://a.example", "https://b.example/x", "ftp://c.example"],
        [
            "d41d8cd98f00b204e9800998ecf8427e",
            "0cc175b9c0f1b6a831c399e269772661",
            "92eb5ffee6ae2fec3ad71c777531578f",
        ],
        ["aa:bb:cc:dd:ee:ff", "00:11:22:33:44:5f", "0a:1b:2c:3d:4e:5f"],
        ["10.0.0.1", "2001:db8::1", "10.0.0.0/8"],
        ["ann@a.example", "bo@b.example", "cy@c.example"],
        ["2024-01-02", "2024-03-04", "2025-01-01"],
        ["1/2/2024", "11/12/2024", "3/4/2025"],
        ["2024-01-02T03:04:05Z", "2024-01-03T03:04:05Z", "2024-01-04T03:04:05Z"],
        ["a.example", "b.example", "www.c.example"],
        ["SKU-7", "SKU-12", "SKU-100"],
    ];
    for keys in columns {
        let rows = keys.iter().zip(["x", "y", "z"]);
        let text: String = rows.clone().map(|(key, value)| format!("{key},{value}\n")).collect();
        let records: Vec<_> = rows.map(|(key, value)| format!("{key}={value}")).collect();
        let records: Vec<_> = records.iter().map(String::as_str).collect();
        assert_hints("", &text, "--no-header", &records);
        assert_clean("", format!("name,label\n{text}"), &records);
    }
    assert_hints("", "a,ads\nb,ads\nc,spam\n", "--no-header", &["a=ads", "b=ads", "c=spam"]);
    assert_clean("", "user.name,sha1\nann.b,17\nbo.c,18\n", &["ann.b=17", "bo.c=18"]);
}

#[test]
fn header_flag_is_not_overruled_by_a_guess_at_titles() {
    let text = "term,,\nAlpha,a,b\nBeta,c,d\nGamma,e,f\n";
    assert_clean("--format csv --header", text, &["Alpha=a,b", "Beta=c,d", "Gamma=e,f"]);
    assert_hints("--format csv", text, "--skip 0", &["Alpha=a,b", "Beta=c,d", "Gamma=e,f"]);
    assert_clean("--header", "Staff,,\nid,name,city\n1,Ann,Oslo\n", &["1=Ann,Oslo"]);
    assert_clean("--header", "Staff\n\nname,city\nAnn,Oslo\n", &["Ann=Oslo"]);
    assert_hints("--header", "Staff\nname,city\nAnn,Oslo\n", "--skip 1", &["Ann=Oslo"]);
    assert_refuses("", "Moves\n/a,/b\n/c,/d\n", &["<stdin>:2:", "--no-header --skip 1"]);
}

#[test]
fn short_rows_are_not_titles_under_ragged() {
    let text = "a\nb\nc,ads\nd,ads\ne,ads\nf,ads\n";
    let records = ["a=", "b=", "c=ads", "d=ads", "e=ads", "f=ads"];
    assert_hints("--format csv --ragged", text, "--no-header", &records);
    assert_clean("--format csv --ragged --header", text, &records[1..]);
}

#[test]
fn punctuation_in_one_column_is_no_delimiter() {
    let urls = "http://e.example/a;v=1\nhttp://e.example/b;v=1\nhttp://e.example/c;v=1\n";
    let records: Vec<_> = urls.lines().map(|url| format!("{url}=")).collect();
    let records: Vec<_> = records.iter().map(String::as_str).collect();
    for flags in ["--format csv", "--format csv --header", "--format csv --key url"] {
        assert_clean(flags, format!("url\n{urls}"), &records);
    }
    assert_hints("--no-header", urls, "--format lines", &records);
    assert_clean("--format csv --header", "pair\n1|2\n3|4\n5|6\n", &["1|2=", "3|4=", "5|6="]);
    assert_reads("--format csv --header", "tag\na;b\nc;d\n", &["a;b=", "c;d="]);
    let points = "point\n1,2\n3,4\n";
    assert_refuses("--format csv --header", points, &["<stdin>:2:", "--max-columns 1"]);
    assert_clean("--format csv --header --max-columns 1", points, &["1,2=", "3,4="]);
}

#[test]
fn rules_that_start_with_a_delimiter_are_not_rows() {
    let rules = "||a.example^\n||b.example^\n";
    assert_refuses("", rules, &["--format lines"]);
    assert_clean("--format lines", rules, &["||a.example^=", "||b.example^="]);
}

#[test]
fn columns_that_move_between_inputs_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "id,name\n1,Ann\n");
    sandbox.write("b.csv", "name,id\nBob,2\n");
    sandbox.write("c.jsonl", "{\"name\":\"Cy\",\"id\":3}\n");
    sandbox.write("d.csv", "id,name,city\n4,Di,Oslo\n");
    sandbox.write("e.csv", "city,id,name\nRome,5,Ed\n");
    sandbox.write("f.csv", "code,label\n6,Flo\n");
    let build = |rest: &str| sandbox.run(&format!("build -o a.opi {rest}"));
    build("a.csv b.csv").says(2, &["b.csv: the key is \"name\" here, but \"id\" in a.csv"]);
    build("a.csv c.jsonl").says(2, &["c.jsonl", "--key and --value"]);
    build("d.csv e.csv --key id").says(2, &["the value is \"city\", \"name\" here"]);
    build("a.csv f.csv").says(0, &["warning: f.csv: the key is \"code\""]);
    build("a.csv f.csv --key 1 --value 2 --strict").succeeds();
    build("a.csv b.csv c.jsonl e.csv --key id --value name --strict").succeeds();
    assert_eq!(sandbox.records("a.opi"), ["1\tAnn", "2\tBob", "3\tCy", "5\tEd"]);
}

#[test]
fn blank_lines_that_shift_positions_are_reported() {
    let vocabulary = "[PAD]\n \nthe\n\ncat\n";
    assert_warns("--value-type position", vocabulary, &["<stdin>:2:", "--value-type line"]);
    assert_warns("--value-type position", "\na\n", &["<stdin>:1:", "--value-type line"]);
    assert_clean("--value-type line", vocabulary, &["[PAD]=0", "the=2", "cat=4"]);
    assert_clean("--value-type position", "a\nb\n\n\n", &["a=0", "b=1"]);
    assert_clean("--value-type line", "k,v\na,\"1\n2\"\nb,3\n", &["a=1", "b=3"]);
    assert_refuses("--value-type line", "+1,1:a->b\n\n", &["does not apply"]);
}

#[test]
fn pairs_split_by_an_unguessed_delimiter_are_reported() {
    assert_hints(
        "",
        "ACGT 2\nACAT 1\nTTGA 7\n",
        "--delimiter ' '",
        &["ACGT=2", "ACAT=1", "TTGA=7"],
    );
    assert_hints("", "ann:x\nbo:y\n", "--delimiter ':'", &["ann=x", "bo=y"]);
    assert_hints("", "a=1\nb=2\n", "--delimiter '='", &["a=1", "b=2"]);
    assert_hints("", "root: ann\nwww: bo\n", "--delimiter ':' --trim", &["root=ann", "www=bo"]);
    let (a, b) =
        ("000000005AD76BD555C1D6D771DE417A4B87E4B4", "00000000A8DAE4228F821FB418F59826079BF368");
    let counts = [format!("{a}=10"), format!("{b}=4")];
    assert_hints("", format!("{a}:10\r\n{b}:4\r\n"), "--delimiter ':'", &[&counts[0], &counts[1]]);
    assert_warns("", format!("{a}  a.txt\n{b}  my b.txt\n"), &["--delimiter ' ' --ragged --trim"]);
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", format!("{a}:10\n{b}:4\n"));
    sandbox.run("build a.csv --no-header -o a.opi").says(0, &["warning:", "--delimiter ':'"]);
    assert_warns("", "0.0.0.0 a.example\n0.0.0.0 b.example\n", &["--delimiter ' '"]);
    assert_warns("", "the 0.1 -0.2\ncat 0.3 0.4\n", &["--delimiter ' '"]);
}

#[test]
fn lists_with_punctuation_of_their_own_draw_no_warning() {
    let lists = [
        ["new york", "los angeles"],
        ["10 Downing Street", "221 Baker Street"],
        ["http://a.example/?q=1", "https://b.example:80/?q=2"],
        ["2001:db8::1", "fe80::2"],
        ["aa:bb:cc:dd:ee:ff", "00:11:22:33:44:55"],
        ["2024-01-02 03:04:05", "2024-01-03 04:05:06"],
        ["2024-01-02T03:04:05Z", "2024-01-03T04:05:06Z"],
        ["user:17", "user:18"],
        ["YQ==", "Yg=="],
        [r"C:\temp\new", r"D:\Users"],
        [r"\\server\share", r"CORP\al"],
    ];
    for [a, b] in lists {
        assert_clean("", format!("{a}\n{b}\n"), &[&format!("{a}="), &format!("{b}=")]);
    }
}

#[test]
fn ragged_row_that_cuts_the_last_column_is_reported() {
    let flags = "--delimiter : --key 3 --value 1 --ragged";
    let (short, long) = ("600:10:Alpha\n", "600:13:Beta: Part Two\n");
    // Rows near the end of the input are split byte by byte, and the others by blocks.
    for end in [String::new(), "\n".repeat(64)] {
        let text = [short, long, &end].concat();
        assert_hints(flags, text, "--max-columns 3", &["Alpha=600", "Beta: Part Two=600"]);
    }
    assert_hints(
        flags,
        [long, short].concat(),
        "--max-columns 3",
        &["Beta: Part Two=600", "Alpha=600"],
    );
    assert_hints(flags, [short, long].concat(), "--max-columns 4", &["Alpha=600", "Beta=600"]);
}

#[test]
fn stray_quotes_that_swallow_rows_are_reported() {
    let text = "id,desc\n1,\"open\n2,b\n3,pipe 20\"\n4,d\n";
    assert_warns(
        "",
        text,
        &["<stdin>:2:", "2 lines shaped like rows", "--format tsv --delimiter ','"],
    );
    let records = ["1=\"open", "2=b", "3=pipe 20\"", "4=d"];
    assert_clean("--format tsv --delimiter , --header", text, &records);
    assert_clean("", "id,address\n1,\"Main St\nTroy, NY\"\n", &["1=Main St\nTroy, NY"]);
}

#[test]
fn mixed_or_mislabelled_encodings_are_named() {
    let far = [&b"caf\xc3\xa9\n"[..], &b"a\n".repeat(200_000), b"na\xefve\n"].concat();
    for mixed in [&b"caf\xc3\xa9\t1\nna\xefve\t2\n"[..], b"na\xefve\t2\ncaf\xc3\xa9\t1\n", &far] {
        assert_refuses("", mixed, &["mixes encodings"]);
        assert_warns("--encoding windows-1252", mixed, &["mixes encodings"]);
    }
    assert_warns(
        "--encoding latin1",
        "a\ncafé\n",
        &["<stdin>:2:", "valid UTF-8", "drop --encoding"],
    );
    assert_clean("--encoding latin1", b"caf\xe9\n", &["café="]);

    let big_endian = utf16("k\t1\n", u16::to_be_bytes);
    assert_warns("--encoding utf-16le", &big_endian, &["looks like UTF-16BE"]);
    for order in [u16::to_be_bytes, u16::to_le_bytes] {
        assert_clean("--encoding utf-16", utf16("k\t1\n", order), &["k=1"]);
        assert_clean("--encoding utf-16", utf16("一一一\n", order), &["一一一="]);
    }
}

#[test]
fn strict_build_leaves_no_file() {
    let sandbox = Sandbox::new();
    sandbox.pipe("build --strict -o a.opi", "a\nb \n").says(2, &["error: <stdin>:2:", "--trim"]);
    sandbox.pipe("build --strict --quiet -o a.opi", "").says(2, &["no records"]);
    assert!(sandbox.names().is_empty());
}
