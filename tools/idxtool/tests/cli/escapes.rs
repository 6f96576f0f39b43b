//! The backslash escapes of PostgreSQL, MySQL and Spark.

use crate::parsing::{assert_clean, assert_hints, assert_reads, assert_refuses, assert_warns};

#[test]
fn escapes_are_kept_with_a_warning_until_they_are_asked_for() {
    let text = "CORP\\\\al\tx\nbob\t\\N\n";
    assert_reads("", text, &[r"CORP\\al=x", r"bob=\N"]);
    assert_warns("", text, &["<stdin>:1:", "--escapes"]);
    assert_refuses("--escapes", text, &["<stdin>:2: the value is null", "--skip-nulls"]);
    assert_clean("--escapes --skip-nulls", text, &[r"CORP\al=x"]);
    assert_hints("", text, "--no-escapes", &[r"CORP\\al=x", r"bob=\N"]);
    assert_hints("", "a\\tb\n", "--escapes", &["a\tb="]);
    assert_warns("", "a\tb\n".repeat(100_000) + "c\t\\N\n", &["<stdin>:100001:"]);
    assert_clean("", "a\t{\"b\":\"c\\nd\"}\n", &["a={\"b\":\"c\\nd\"}"]);
}

#[test]
fn postgresql_and_mysql_dumps_are_read() {
    for end in [String::new(), "\n".repeat(64)] {
        let postgresql = "a\\tb\t1\\n2\\r\\b\\f\\v\\x41\\101\n\\\\N\t\\\\\n\\.\n".to_owned() + &end;
        assert_clean("--escapes", postgresql, &["a\tb=1\n2\r\x08\x0c\x0bAA", r"\N=\"]);
        let mysql = "a\\\tb\t1\\\n\\\n2\\011\nc\td\n".to_owned() + &end;
        assert_clean("--escapes", mysql, &["a\tb=1\n\n2\x0011", "c=d"]);
    }
    assert_refuses("--escapes --skip-nulls", "a\t1\n\\N\t2\n", &["<stdin>:2: the key is null"]);
    assert_refuses("", "a\t1\nb\\\tc\t2\n", &["<stdin>:2:", "--escapes"]);
}

#[test]
fn quotes_escaped_by_backslashes_are_refused_until_they_are_asked_for() {
    let text = "id,doc\n1,\"{\\\"n\\\":1}\"\n2,\"{\\\"n\\\":2}\"\n";
    for flags in ["", "--format csv", "--delimiter ,", "--key id"] {
        assert_refuses(flags, text, &["<stdin>:2:", "--escapes"]);
        assert_clean(&format!("{flags} --escapes"), text, &["1={\"n\":1}", "2={\"n\":2}"]);
    }
    let spark = "id,path\n1,C:\\temp\n2,\"a,\\\\\"\n3,\"\\N\"\n";
    assert_clean("--escapes", spark, &[r"1=C:\temp", r"2=a,\", r"3=\N"]);
}
