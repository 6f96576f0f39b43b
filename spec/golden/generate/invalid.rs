//! Files that every reader must refuse, each for one reason.

use oneprobe::{Duplicates, KeyType, Options, ValueType};
use support::features::{Coding, Variant, range_files};
use support::forge::{self, Field, Section};
use support::kinds::{Form, KINDS, Kind, RECORDS, TABLE};
use support::{bytes_value, open};

use crate::{Golden, Outcome};

const NOT_AN_INDEX: (&str, &str) = ("open", "NotAnIndex");
const TRUNCATED: (&str, &str) = ("open", "Truncated");
const NEWER: (&str, &str) = ("open", "NewerVersion");
const BAD_HEADER: (&str, &str) = ("open", "Damaged");
const BAD_CONTENTS: (&str, &str) = ("verify", "Damaged");

#[derive(Default)]
struct List(Vec<Golden>);

impl List {
    fn add(
        &mut self,
        name: &str,
        (stage, error): (&'static str, &'static str),
        reason: &str,
        file: Vec<u8>,
    ) {
        let outcome = Outcome::Invalid { stage, error };
        self.0.push(Golden { name: name.into(), file, note: reason.into(), outcome });
    }
}

pub fn all() -> Vec<Golden> {
    let mut list = List::default();
    let file = RECORDS.sample(3).0;
    accidents(&mut list, &file);
    futures(&mut list, &file);
    headers(&mut list, &file);
    contents(&mut list);
    features(&mut list);
    list.0
}

fn features(list: &mut List) {
    const BLOCKS: u16 = 5;
    const VALUE_TOKENS: u16 = 14;
    const POOL_OFFSETS: u16 = 15;
    const POOL: u16 = 16;
    const FILTER: u16 = 17;

    let built = |kind, coding, filter| {
        let variant = Variant::new(kind, coding, filter);
        variant.build(&variant.records(24), Options::new()).unwrap()
    };
    let mut add = |name, reason, file: &[u8], kind: u16, edit: fn(&mut Vec<u8>)| {
        let file = forge::rearranged(file, 0, |sections| {
            edit(&mut sections.iter_mut().find(|section| section.kind == kind).unwrap().contents);
        });
        list.add(name, BAD_CONTENTS, reason, file);
    };
    let (coded, pooled) =
        (built(RECORDS, Coding::Tokens, false), built(RECORDS, Coding::Pool, false));
    add("tokens-cut-short", "not a dictionary", &coded, VALUE_TOKENS, |tokens| _ = tokens.pop());
    add("tokens-too-few", "not in its dictionary", &coded, VALUE_TOKENS, |tokens| {
        *tokens = vec![0; 3]
    });
    add("pool-too-few", "not in the pool", &pooled, POOL_OFFSETS, |offsets| offsets.truncate(16));
    add("pool-cut-short", "outside its section", &pooled, POOL, |pool| _ = pool.pop());
    let filtered = built(RECORDS, Coding::None, true);
    add("filter-rules-out-a-key", "not found by its own key", &filtered, FILTER, |lines| {
        lines.fill(0)
    });
    let ranges = &range_files(&Options::new())[0].2;
    add("ranges-piece-without-its-end", "does not end", ranges, POOL, |pool| {
        *pool.last_mut().unwrap() = 2
    });
    let text = Kind::new(KeyType::U8, ValueType::Text, Form::Plain);
    let text = text.build(&[(vec![1], bytes_value("text"))], Options::new()).unwrap();
    add("text-not-utf8", "not of the file's type", &text, BLOCKS, |blocks| {
        *blocks.last_mut().unwrap() = 0xff
    });
}

fn flipped(file: &[u8], at: usize) -> Vec<u8> {
    let mut file = file.to_vec();
    file[at] ^= 1;
    file
}

fn one(file: &[u8], field: Field, number: u64) -> Vec<u8> {
    forge::with(file, &[(field, number)])
}

/// The field at `range` of the section that has this name.
fn within(file: &[u8], name: &str, range: Field) -> Field {
    let sections = open(file).unwrap().info().sections;
    let start = sections.iter().find(|section| section.name == name).unwrap().offset as usize;
    start + range.start..start + range.end
}

fn accidents(list: &mut List, file: &[u8]) {
    list.add("empty", NOT_AN_INDEX, "the file is empty", vec![]);
    list.add("text", NOT_AN_INDEX, "looks like text", b"key\tvalue\n".into());
    list.add("text-mode-transfer", NOT_AN_INDEX, "text mode", [&file[..4], &file[5..]].concat());
    list.add("cut-in-header", TRUNCATED, "cut short", file[..50].into());
    list.add("cut-by-one-byte", TRUNCATED, "cut short", file[..file.len() - 1].into());
    list.add("one-byte-too-long", BAD_HEADER, "longer than it says", [file, &[0]].concat());
    list.add("flipped-version", BAD_HEADER, "checksum", flipped(file, forge::VERSION.start + 1));
    let in_blocks = within(file, "blocks", 5..6).start;
    list.add("flipped-record", BAD_CONTENTS, "match its checksum", flipped(file, in_blocks));
    list.add("flipped-padding", BAD_CONTENTS, "match its checksum", flipped(file, 200));
    list.add("flipped-checksum", BAD_CONTENTS, "checksums", flipped(file, file.len() - 1));
}

fn futures(list: &mut List, file: &[u8]) {
    // A later version need keep only the first 16 bytes.
    let mut future = [&file[..16], b"laid out in some way not yet thought of"].concat();
    forge::set(&mut future, forge::HEADER_BYTES, 40);
    list.add("future-version", NEWER, "format version 2", one(&future, forge::VERSION, 2));
    for (name, reason, field, number) in [
        ("future-flag", "flag 32768", forge::REQUIRED_FLAGS, 0x8000),
        ("future-layout", "layout 200", forge::LAYOUT, 200),
        ("future-scheme", "scheme 200", forge::SCHEME, 200),
        ("future-hash", "hash 200", forge::HASH, 200),
        ("future-key-type", "key type 200", forge::KEY_TYPE, 200),
        ("future-value-type", "value type 200", forge::VALUE_TYPE, 200),
    ] {
        list.add(name, NEWER, reason, one(file, field, number));
    }
    let required = Section { kind: 0x7777, required: true, contents: vec![1] };
    let file = forge::rearranged(file, 0, |sections| sections.push(required));
    list.add("future-section", NEWER, "section kind 30583", file);
}

fn headers(list: &mut List, file: &[u8]) {
    let (first, second, table) = (forge::row(0), forge::row(1), TABLE.sample(3).0);
    let first_offset = forge::get(file, first.offset.clone());
    let [groups, _, buckets, _] = forge::PARAMETERS;
    for (name, reason, file, field, number) in [
        ("version-0", "version 0", file, forge::VERSION, 0),
        ("section-unaligned", "aligned", file, first.offset, first_offset - 1),
        ("sections-overlap", "overlap", file, second.offset, first_offset),
        ("section-past-the-end", "past the file", file, second.bytes, u64::MAX),
        ("section-twice", "twice", file, second.kind, forge::get(file, first.kind)),
        ("more-keys-than-values", "count is out of range", file, forge::KEYS, 4),
        ("more-values-without-lists", "more values than keys", file, forge::VALUES, 4),
        ("records-no-groups", "no groups", file, groups.clone(), 0),
        ("records-too-many-groups", "disagrees", file, groups, 1 << 58 | 1),
        ("records-wrong-hash", "hash does not suit", file, forge::HASH, 0),
        ("table-wrong-key-width", "key width", &table, forge::KEY_BYTES, 4),
        ("table-65-bit-values", "value width", &table, forge::VALUE_BITS, 65),
        ("table-no-buckets", "parameter", &table, buckets, 0),
    ] {
        list.add(name, BAD_HEADER, reason, one(file, field, number));
    }
    let huge = forge::with(file, &[(forge::KEYS, 1 << 47), (forge::VALUES, 1 << 47)]);
    list.add("records-huge-count", BAD_HEADER, "count", huge);
    let without = forge::rearranged(file, 0, |sections| drop(sections.pop()));
    list.add("section-missing", BAD_HEADER, "missing", without);
    // The last section of each other scheme, cut down to one byte.
    for kind in KINDS.iter().filter(|kind| matches!(kind.form, Form::Scheme(_))) {
        let shorten =
            |sections: &mut Vec<Section>| sections.last_mut().unwrap().contents.truncate(1);
        let file = forge::rearranged(&kind.sample(3).0, 0, shorten);
        list.add(&format!("{}-short-section", kind.name()), BAD_HEADER, "size", file);
    }
}

fn contents(list: &mut List) {
    let pair = [(b"a".to_vec(), bytes_value("1")), (b"b".to_vec(), bytes_value("2"))];
    let records = RECORDS.build(&pair[..1], Options::new().metadata("name", "value")).unwrap();
    let lists = RECORDS.with(Duplicates::All).build(&pair[..1], Options::new()).unwrap();
    let table = TABLE.sample(3).0;
    let dense = Kind::new(KeyType::U8, ValueType::None, Form::Plain).sample(3).0;
    // A block of one record is its count, quotient, key length, value length, key and value.
    for (name, reason, file, section, field, number) in [
        ("records-overrun", "runs past", &records, "blocks", 3..4, 200),
        (
            "records-key-misplaced",
            "not found by its own key",
            &records,
            "blocks",
            4..5,
            b'z'.into(),
        ),
        ("records-block-outside", "outside its section", &records, "displacements", 62..64, 9999),
        ("records-bad-list", "list of values", &lists, "blocks", 5..6, 2),
        ("metadata-not-utf8", "list of texts", &records, "metadata", 1..2, 0xff),
        ("table-part-too-large", "key count", &table, "parts", 24..28, 12),
        ("table-part-without-slots", "number of slots", &table, "parts", 24..28, 0),
        ("table-part-misplaced", "does not follow", &table, "parts", 16..24, 1),
        ("table-even-multiplier", "multiplier is even", &table, "parts", 0..8, 2),
        ("table-dense-part-too-large", "key count", &dense, "parts", 8..16, 4),
        ("table-dense-miscounted", "do not add up", &dense, "cells", 0..1, 0xff),
    ] {
        list.add(name, BAD_CONTENTS, reason, one(file, within(file, section, field), number));
    }
    let two = RECORDS.build(&pair, Options::new()).unwrap();
    let miscounted = forge::with(&two, &[(forge::KEYS, 1), (forge::VALUES, 1)]);
    list.add("records-miscounted", BAD_CONTENTS, "counts", miscounted);
}
