//! Parquet files, written here column by column.

use std::sync::Arc;

use parquet::basic::{Compression, Encoding};
use parquet::column::writer::ColumnWriter;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::parsing::{assert_clean, assert_refuses, parse};
use crate::sandbox::{Sandbox, gzip};

/// A primitive column: its values as words, and its definition and repetition levels as digits.
type Column<'a> = (&'a str, &'a str, &'a str);

fn file(fields: &str, columns: &[Column<'_>]) -> Vec<u8> {
    file_with(WriterProperties::builder(), fields, &[columns])
}

fn file_with(
    properties: WriterPropertiesBuilder,
    fields: &str,
    groups: &[&[Column<'_>]],
) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema, properties.build().into()).unwrap();
    for columns in groups {
        let mut group = file.next_row_group().unwrap();
        for &column in *columns {
            let mut writer = group.next_column().unwrap().unwrap();
            write_column(writer.untyped(), column);
            writer.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

fn write_column(writer: &mut ColumnWriter<'_>, (words, definition, repetition): Column<'_>) {
    let levels = [definition, repetition]
        .map(|digits| digits.bytes().map(|digit| i16::from(digit - b'0')).collect::<Vec<_>>());
    let [definition, repetition] =
        levels.each_ref().map(|levels| (!levels.is_empty()).then_some(&levels[..]));
    let bytes = |word: &str| {
        word.strip_prefix("0x").map_or(word.into(), |hex| const_hex::decode(hex).unwrap())
    };
    macro_rules! write {
        ($writer:ident, $parse:expr) => {
            $writer.write_batch(
                &words.split_whitespace().map($parse).collect::<Vec<_>>(),
                definition,
                repetition,
            )
        };
    }
    match writer {
        ColumnWriter::BoolColumnWriter(w) => write!(w, |word| word.parse().unwrap()),
        ColumnWriter::Int32ColumnWriter(w) => write!(w, |word| word.parse().unwrap()),
        ColumnWriter::Int64ColumnWriter(w) => write!(w, |word| word.parse().unwrap()),
        ColumnWriter::Int96ColumnWriter(w) => {
            write!(w, |day| vec![1000, 0, day.parse().unwrap()].into())
        }
        ColumnWriter::FloatColumnWriter(w) => write!(w, |word| word.parse().unwrap()),
        ColumnWriter::DoubleColumnWriter(w) => write!(w, |word| word.parse().unwrap()),
        ColumnWriter::ByteArrayColumnWriter(w) => write!(w, |word| bytes(word).into()),
        ColumnWriter::FixedLenByteArrayColumnWriter(w) => write!(w, |word| bytes(word).into()),
    }
    .unwrap();
}

const KEY: &str = "required binary k (STRING);";
const FLOATS: &str = "optional group v (LIST) { repeated group list { optional float element; } }";

#[test]
fn ranges_come_from_two_columns_of_any_integer_types() {
    let sandbox = Sandbox::new();
    let fields = "required int32 low; required binary name (STRING); optional int64 high;";
    sandbox.write("in", file(fields, &[("-9 5", "", ""), ("a b", "", ""), ("-2 7", "11", "")]));
    sandbox.run("build in --ranges --end high -o a.opi").says(0, &["end \"high\""]);
    assert_eq!(sandbox.run("dump a.opi").succeeds(), "-9--2\ta\n5-7\tb\n");
    sandbox.write("in", file(fields, &[("-9 5", "", ""), ("a b", "", ""), ("-2", "10", "")]));
    sandbox.run("build in --ranges --end high -o a.opi").says(2, &["record 2", "end is null"]);
}

#[test]
fn every_codec_and_encoding_gives_the_same_rows_across_pages_and_groups() {
    let words = |range: std::ops::Range<i32>| range.map(|i| format!("{i} ")).collect::<String>();
    let (first, second) = (words(-2500..0), words(0..7));
    let groups: [&[Column<'_>]; 3] =
        [&[(&*first, "", ""); 2], &[("", "", ""); 2], &[(&*second, "", ""); 2]];
    let expected: Vec<_> = (-2500..7).map(|i| format!("{i}={i}")).collect();
    let codecs = [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::BROTLI(Default::default()),
        Compression::LZ4,
        Compression::LZ4_RAW,
        Compression::ZSTD(Default::default()),
    ];
    let encodings = [
        (Encoding::PLAIN, Encoding::PLAIN),
        (Encoding::DELTA_BYTE_ARRAY, Encoding::DELTA_BINARY_PACKED),
        (Encoding::DELTA_LENGTH_BYTE_ARRAY, Encoding::BYTE_STREAM_SPLIT),
    ];
    let encoded = encodings.map(|(key, value)| {
        (WriterProperties::builder().set_writer_version(WriterVersion::PARQUET_2_0))
            .set_dictionary_enabled(false)
            .set_column_encoding("k".into(), key)
            .set_column_encoding("v".into(), value)
    });
    let compressed = codecs.map(|codec| WriterProperties::builder().set_compression(codec));
    for properties in compressed.into_iter().chain(encoded) {
        let properties = properties.set_data_page_row_count_limit(1000);
        let bytes = file_with(properties, &format!("{KEY} required int64 v;"), &groups);
        assert_eq!(parse("--strict", bytes).unwrap(), expected);
    }
}

#[test]
fn columns_keep_their_types() {
    let uuid = "123e4567-e89b-12d3-a456-426614174000";
    let raw_uuid = format!("0x{}", uuid.replace('-', ""));
    // The column and its one value; the key type, the value type and the text that it gives.
    let cases = [
        ("int32 c", "-7", "i32", "int", "-7"),
        ("int64 c", "-9223372036854775808", "i64", "int", "-9223372036854775808"),
        ("int32 c (INTEGER(8,false))", "255", "u8", "uint", "255"),
        ("int32 c (INTEGER(32,false))", "-1", "u32", "uint", "4294967295"),
        ("int64 c (INTEGER(64,false))", "-1", "u64", "uint", "18446744073709551615"),
        ("float c", "0.1", "text", "f32", "0.1"),
        ("double c", "-0", "text", "f64", "-0.0"),
        ("fixed_len_byte_array(2) c (FLOAT16)", "0x00be", "text", "f32", "-1.5"),
        ("binary c (STRING)", "zoë", "text", "text", "zoë"),
        ("binary c", "a", "bytes", "bytes", "a"),
        ("fixed_len_byte_array(16) c (UUID)", &raw_uuid, "uuid", "text", uuid),
        ("boolean c", "true", "text", "text", "true"),
        ("int32 c (DECIMAL(4,2))", "-5", "text", "text", "-0.05"),
        ("binary c (DECIMAL(4,1))", "0x0100", "text", "text", "25.6"),
        ("int32 c (DATE)", "-1", "text", "text", "1969-12-31"),
        ("int32 c (TIME(MILLIS,false))", "3723004", "text", "text", "01:02:03.004"),
        ("int64 c (TIMESTAMP(NANOS,true))", "-1", "text", "text", "1969-12-31T23:59:59.999999999Z"),
        ("int96 c", "2451545", "text", "text", "2000-01-01T00:00:00.000001"),
    ];
    for (field, word, key_type, value_type, text) in cases {
        let bytes = file(&format!("required {field};"), &[(word, "", "")]);
        let sandbox = Sandbox::with_index("--value c", bytes);
        let info: serde_json::Value =
            serde_json::from_str(&sandbox.run("inspect a.opi --json").succeeds()).unwrap();
        assert_eq!([&info["key_type"], &info["value_type"]], [key_type, value_type], "{field}");
        assert_eq!(sandbox.records("a.opi"), [format!("{text}\t{text}")]);
    }
}

#[test]
fn flags_convert_a_column_or_name_what_does_not_fit() {
    let fields =
        "required int64 n; required binary s (STRING); required fixed_len_byte_array(2) d;";
    let bytes = file(fields, &[("300 -1", "", ""), ("7 8", "", ""), ("0x00ff 0xabcd", "", "")]);
    assert_clean("--key-type bytes --value s --value-type uint", &bytes, &["300=7", "-1=8"]);
    assert_clean("--key s --value n --value-type f64", &bytes, &["7=300.0", "8=-1.0"]);
    let sandbox = Sandbox::with_index("--key d --key-type hex --value-type none", &bytes);
    assert_eq!(sandbox.records("a.opi"), ["00ff", "abcd"]);
    assert_refuses("--key-type u8 --value s", &bytes, &["record 1: column \"n\"", "does not fit"]);
    assert_refuses("--key-type u64 --value s", &bytes, &["record 2: column \"n\"", "negative"]);
    assert_refuses("--key nme", &bytes, &["no column \"nme\"", "\"n\", \"s\", \"d\""]);
    assert_refuses("", &bytes, &["record 1: column \"d\"", "not UTF-8", "--value"]);
}

#[test]
fn nested_values_and_the_rest_of_a_row_become_json() {
    let fields = format!(
        "{KEY}
        optional group m (MAP) {{ repeated group key_value {{
            required int32 key;
            optional group value (LIST) {{ repeated group list {{ optional double element; }} }}
        }} }}
        optional group s {{ repeated int32 bare; optional binary t (STRING); }}
        required group old (LIST) {{ repeated int32 array; }}"
    );
    let columns = [
        ("a b c", "", ""),
        ("1 2 3", "22201", "01100"),
        ("0.5 NaN", "5453201", "0221100"),
        ("4 5", "2210", "0100"),
        ("\"", "210", ""),
        ("6 7", "1100", "0100"),
    ];
    let expected = [
        r#"a={"m":{"1":[0.5,null,"NaN"],"2":[],"3":null},"s":{"bare":[4,5],"t":"\""},"old":[6,7]}"#,
        r#"b={"m":null,"s":{"bare":[],"t":null},"old":[]}"#,
        r#"c={"m":{},"s":null,"old":[]}"#,
    ];
    let bytes = file(&fields, &columns);
    assert_clean("", &bytes, &expected);
    assert_clean("--value old", &bytes, &["a=[6,7]", "b=[]", "c=[]"]);
    assert_refuses("--key m", &bytes, &["column \"m\"", "cannot be the key"]);
}

#[test]
fn list_of_floats_is_a_vector() {
    let lists = |field: &str, column| file(&format!("{KEY} {field}"), &[("a b", "", ""), column]);
    let even = ("1 2 3 0.1", "3333", "0101");
    assert_clean("", lists(FLOATS, even), &["a=1.0 2.0", "b=3.0 0.1"]);
    let doubles = lists(&FLOATS.replace("float", "double"), even);
    assert_clean("", &doubles, &["a=[1.0,2.0]", "b=[3.0,0.1]"]);
    assert_clean("--value-type vector", &doubles, &["a=1.0 2.0", "b=3.0 0.1"]);
    for (odd, json) in
        [(("1 2 3", "333", "010"), "b=[3.0]"), (("1 2 3", "3332", "0101"), "b=[3.0,null]")]
    {
        assert_refuses("", lists(FLOATS, odd), &["record 2: column \"v\"", "--value-type text"]);
        assert_clean("--value-type text", lists(FLOATS, odd), &["a=[1.0,2.0]", json]);
    }
}

#[test]
fn null_key_is_an_error_and_null_value_may_be_skipped() {
    let bytes = file(&format!("{KEY} optional int32 v;"), &[("a b c", "", ""), ("1 3", "101", "")]);
    assert_refuses("", &bytes, &["record 2: column \"v\": the value is null", "--skip-nulls"]);
    assert_clean("--skip-nulls", &bytes, &["a=1", "c=3"]);
    assert_refuses("--key v --skip-nulls", &bytes, &["record 2: column \"v\": the key is null"]);
}

#[test]
fn several_files_are_read_from_anywhere_and_compared() {
    let sandbox = Sandbox::new();
    let part = |key| file(&format!("{KEY} required int32 v;"), &[(key, "", ""), ("1", "", "")]);
    sandbox.write("a.parquet", part("a"));
    sandbox.write("b.gz", gzip(&part("b")));
    sandbox.write(
        "d.parquet",
        file(&format!("required int64 v; {KEY}"), &[("2", "", ""), ("d", "", "")]),
    );
    sandbox.run("build a.parquet d.parquet -o a.opi").says(2, &["d.parquet: the key is \"v\""]);
    let outcome = sandbox.pipe("build a.parquet b.gz - d.parquet --key k -o a.opi", part("c"));
    outcome.says(0, &["a.parquet (parquet, key \"k\", value \"v\")"]);
    assert_eq!(sandbox.records("a.opi"), ["a\t1", "b\t1", "c\t1", "d\t2"]);
}

#[test]
fn damage_anywhere_ends_in_rows_or_a_refusal() {
    let columns = [("a b", "", ""), ("1 2 3 4", "3333", "0101")];
    let whole = file(&format!("{KEY} {FLOATS}"), &columns);
    let sandbox = Sandbox::new();
    for len in [0, 5, whole.len() / 2, whole.len() - 1] {
        sandbox.write("a.parquet", &whole[..len]);
        sandbox.run("build a.parquet -o a.opi").says(2, &["a.parquet", "cut short"]);
    }
    let delta = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_column_encoding("k".into(), Encoding::DELTA_BYTE_ARRAY);
    let whole = file_with(delta, &format!("{KEY} {FLOATS}"), &[&columns]);
    let mut refusals = 0;
    for (at, mask) in (0..whole.len()).flat_map(|at| [(at, 0x01), (at, 0xfe)]) {
        let mut damaged = whole.clone();
        damaged[at] ^= mask;
        match parse("--format parquet", damaged) {
            // The writer adds no checksums, so a changed value passes. A lost row must not.
            Ok(records) => assert!(records.len() == 2, "{at}: {records:?}"),
            Err(_) => refusals += 1,
        }
    }
    assert!(refusals > whole.len() / 2);
}

#[test]
fn nesting_has_a_limit() {
    let nested = |depth| {
        let (open, close) = ("required group g {".repeat(depth), "}".repeat(depth));
        file(&format!("{KEY} {open} required int32 v; {close}"), &[("a", "", ""), ("1", "", "")])
    };
    assert!(parse("", nested(128)).unwrap()[0].contains(r#"{"g":{"v":1}}"#));
    assert_refuses("", nested(129), &["limit of 128 levels"]);
}
