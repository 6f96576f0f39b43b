//! Files that every reader must read. Their listings come from the input, not from a reader.

use oneprobe::{AnyValue, Duplicates, KeyType, Layout, Options, Scheme, ValueType};
use support::features::{Coding, VARIANTS, Variant, range_files};
use support::forge::{self, Section};
use support::kinds::{Form, KINDS, Kind, RECORDS, TABLE};
use support::model::Model;
use support::{Record, bytes_value};

use crate::{Golden, Outcome};

const SEED: u64 = 0x0123_4567_89ab_cdef;

pub fn all() -> Vec<Golden> {
    let mut all = Vec::new();
    for &kind in KINDS {
        all.push(built(kind, "", &kind.records(24, 1), "24 keys"));
    }
    all.extend(other_types().map(|kind| built(kind, "", &kind.records(6, 2), "6 keys")));
    all.extend(empty().chain(many_keys()).chain(long_records()).chain(never_written()));
    all.extend(variants().chain(ranges()));
    all
}

fn variants() -> impl Iterator<Item = Golden> {
    let large = Variant::new(RECORDS, Coding::Tokens, false);
    let mut records = large.records(24);
    records[0].1 = bytes_value(vec![b'z'; 70_000]);
    let large = of_variant(large, "-tokens-large", &records, "a large value, coded in pieces");
    let usual = |&variant: &Variant| {
        of_variant(variant, &variant.suffix(), &variant.records(24), "24 keys")
    };
    VARIANTS.iter().map(usual).chain([large])
}

fn ranges() -> impl Iterator<Item = Golden> {
    range_files(&Options::new().shrunken()).into_iter().map(|(name, pieces, file)| {
        let info = support::open(&file).unwrap().info();
        let mut lines = vec![
            "layout\tordered".into(),
            format!("key_type\t{}", info.key_type),
            format!("value_type\t{}", info.value_type),
            format!("absent\t{}", hex(&vec![0; pieces[0].0.len()])),
            format!("absent\t{}", hex(&vec![255; pieces[0].0.len()])),
        ];
        for (start, end, value) in &pieces {
            lines.push(format!("piece\t{}\t{}\t{}", hex(start), hex(end), spell(value)));
        }
        let outcome = Outcome::Valid(lines.join("\n") + "\n");
        Golden { name, file, note: "20 ranges, with gaps between them".into(), outcome }
    })
}

fn other_types() -> impl Iterator<Item = Kind> {
    use KeyType::*;
    let kinds = [
        (U8, ValueType::None, Form::Plain),
        (Digest(3), ValueType::Position, Form::Plain),
        (Digest(9), ValueType::Offset, Form::Plain),
        (Uuid, ValueType::Uint, Form::Plain),
        (Ip, ValueType::None, Form::Plain),
        (Ipv4, ValueType::Uint, Form::Plain),
        (U8, ValueType::Uint, Form::Uniform),
        (U128, ValueType::Uint, Form::Approximate(64)),
        (U8, ValueType::Position, Form::Ordered),
        (U128, ValueType::None, Form::Ordered),
    ];
    let narrow = [Scheme::Universal, Scheme::Cuckoo, Scheme::Fks, Scheme::Deterministic]
        .map(|scheme| (Digest(3), ValueType::None, Form::Scheme(scheme)));
    kinds.into_iter().chain(narrow).map(|(keys, values, form)| Kind::new(keys, values, form))
}

/// The first kind of each layout and form.
fn one_of_each_form() -> impl Iterator<Item = Kind> {
    let is_first = |kind: &Kind| {
        let form = |kind: &Kind| {
            (kind.layout(), kind.form, kind.form == Form::Ordered && kind.keys == KeyType::Bytes)
        };
        KINDS.iter().find(|other| form(other) == form(kind)) == Some(kind)
    };
    KINDS.iter().copied().filter(is_first)
}

fn empty() -> impl Iterator<Item = Golden> {
    one_of_each_form().map(|kind| built(kind, "-empty", &[], "no keys"))
}

fn many_keys() -> impl Iterator<Item = Golden> {
    let dense = Kind::new(KeyType::U16, ValueType::Uint, Form::Plain);
    let ordered = Kind::new(KeyType::U32, ValueType::Uint, Form::Ordered);
    let clustered = (0..700)
        .map(|index: u128| ordered.key_of(((index / 250) << 30) | (index.pow(2) / 200 + index)));
    let clustered =
        built(ordered, "-clustered", &ordered.records_of(clustered, 3), "runs of keys far apart");
    let description =
        "several groups, parts or chunks, smaller than the writer's defaults make them";
    let many = one_of_each_form().chain([dense]);
    many.map(move |kind| built(kind, "-many", &kind.records(300, 3), description))
        .chain([clustered])
}

fn long_records() -> impl Iterator<Item = Golden> {
    let record = |key: &[u8], byte, length| (key.to_vec(), bytes_value(vec![byte; length]));
    let wide = [record(b"", 0, 0), record(&[b'k'; 256], 1, 255), record(b"\t\n\0", 2, 256)];
    let shifted = [record(b"a", 3, 32_768), record(b"b", 4, 32_767), record(b"c", 5, 2)];
    let key = |number| TABLE.key_of(number);
    let large = [record(&key(1), 6, 32_769), record(&key(2), 7, 1)];
    let list = [record(&key(1), 8, 20_000), record(&key(2), 9, 0), record(&key(1), 10, 13_000)];
    let ordered = Kind::new(KeyType::U64, ValueType::Bytes, Form::Ordered);
    [
        built(RECORDS, "-wide", &wide, "lengths of two bytes, the empty key and an empty value"),
        built(RECORDS, "-shifted", &shifted, "a group past 64 KiB, whose blocks are padded"),
        built(RECORDS, "-large", &large, "a value in the large section"),
        built(RECORDS.with(Duplicates::All), "-large", &list, "a list in the large section"),
        built(ordered, "-large", &large, "a value in the large section"),
    ]
    .into_iter()
}

fn never_written() -> impl Iterator<Item = Golden> {
    let base = |suffix, description| built(RECORDS, suffix, &RECORDS.records(5, 4), description);
    let forged = |golden: Golden, forge: &dyn Fn(&[u8]) -> Vec<u8>| Golden {
        file: forge(&golden.file),
        ..golden
    };
    let unknown = Section { kind: 0x7777, required: false, contents: b"from the future".into() };
    [
        forged(
            base("-unknown-section", "a section of unknown kind that may be ignored"),
            &|file| forge::rearranged(file, 0, |sections| sections.insert(1, unknown.clone())),
        ),
        forged(base("-unknown-flags", "optional flags of unknown meaning"), &|file| {
            forge::with(file, &[(forge::OPTIONAL_FLAGS, 0x8001)])
        }),
        forged(base("-reordered", "sections in reverse, with gaps between them"), &|file| {
            forge::rearranged(file, 1500, |sections| sections.reverse())
        }),
        forged(
            built(RECORDS, "-false-landmarks", &RECORDS.records(300, 3), "landmarks that mislead"),
            &|file| forge::rearranged(file, 0, |sections| sections[0].contents = vec![0xff; 21]),
        ),
        forged(base("-tight", "no room to spare after the header"), &|file| {
            forge::rearranged(file, 0, |_| {})
        }),
    ]
    .into_iter()
}

fn built(kind: Kind, suffix: &str, records: &[Record], description: &str) -> Golden {
    of_variant(Variant::new(kind, Coding::None, false), suffix, records, description)
}

fn of_variant(variant: Variant, suffix: &str, records: &[Record], description: &str) -> Golden {
    let kind = variant.kind;
    let is_pooled_table = variant.coding == Coding::Pool
        && kind.layout() == Layout::Records
        && kind.keys.width().is_some();
    let layout = if is_pooled_table { Layout::Table } else { kind.layout() };
    let metadata = (!records.is_empty()).then_some(("description", description));
    let options = Options::new().shrunken().seed(SEED);
    let options =
        metadata.iter().fold(options, |options, &(name, text)| options.metadata(name, text));
    let model = Model::of(records, kind.duplicates);

    let mut lines = vec![
        format!("layout\t{layout}"),
        format!("key_type\t{}", kind.keys),
        format!("value_type\t{}", kind.values),
    ];
    match kind.form {
        Form::Scheme(scheme) => lines.push(format!("scheme\t{scheme}")),
        _ if layout == Layout::Table => lines.push(format!("scheme\t{}", Scheme::Displace)),
        _ => {}
    }
    if let Form::Approximate(bits) = kind.form {
        lines.push(format!("fingerprint_bits\t{bits}"));
    }
    lines.extend(metadata.map(|(name, text)| format!("metadata\t{name}\t{text}")));
    lines.extend(
        model.records().map(|(key, value)| format!("record\t{}\t{}", hex(key), spell(value))),
    );
    let absent_keys = model.absent_keys(kind.keys).into_iter().filter(|_| kind.is_exact());
    lines.extend(
        absent_keys.step_by(records.len() / 8 + 1).map(|key| format!("absent\t{}", hex(&key))),
    );
    Golden {
        name: kind.name().replacen(&kind.layout().to_string(), &layout.to_string(), 1) + suffix,
        file: variant.build(records, options).unwrap(),
        note: description.into(),
        outcome: Outcome::Valid(lines.join("\n") + "\n"),
    }
}

fn spell(value: &AnyValue<'_>) -> String {
    match value {
        AnyValue::Uint(number) => number.to_string(),
        AnyValue::Bytes(bytes) => hex(bytes),
        AnyValue::Text(text) => hex(text.as_bytes()),
        AnyValue::Int(number) => number.to_string(),
        AnyValue::F32(number) => hex(&number.to_le_bytes()),
        AnyValue::F64(number) => hex(&number.to_le_bytes()),
        AnyValue::Vector(numbers) => {
            hex(&numbers.iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<_>>())
        }
        _ => "-".into(),
    }
}

fn hex(bytes: &[u8]) -> String {
    match bytes {
        [] => "-".into(),
        [first, rest @ ..] if rest.len() > 32 && rest.iter().all(|byte| byte == first) => {
            format!("{first:02x}*{}", bytes.len())
        }
        _ => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
    }
}
