//! The files in `spec/golden`, which every release must read the same way.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use oneprobe::{AnyValue, Duplicates, Source};

use crate::support::model::Model;
use crate::support::unmapped::Unmapped;
use crate::support::{bytes_value, hostile, open};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../spec/golden").join(name)
}

fn table(name: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(path(name)).unwrap();
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split('\t').map(String::from).collect()).collect()
}

fn unhex(text: &str) -> Vec<u8> {
    let (digits, times) = text.split_once('*').unwrap_or((text.trim_matches('-'), "1"));
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect::<Vec<_>>().repeat(times.parse().unwrap())
}

fn value(value_type: &str, text: &str) -> AnyValue<'static> {
    let floats = |bytes: Vec<u8>| {
        bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect::<Vec<_>>()
    };
    match value_type {
        "none" => AnyValue::None,
        "bytes" => bytes_value(unhex(text)),
        "text" => AnyValue::Text(String::from_utf8(unhex(text)).unwrap().into()),
        "int" => AnyValue::Int(text.parse().unwrap()),
        "f32" => AnyValue::F32(floats(unhex(text))[0]),
        "f64" => AnyValue::F64(f64::from_le_bytes(unhex(text).try_into().unwrap())),
        "vector" => AnyValue::Vector(floats(unhex(text)).into()),
        _ => AnyValue::Uint(text.parse().unwrap()),
    }
}

#[test]
fn the_manifest_lists_every_file() {
    let listed: BTreeSet<_> = table("manifest.tsv").iter().map(|row| path(&row[0])).collect();
    let files = ["valid", "invalid"].into_iter().flat_map(|name| path(name).read_dir().unwrap());
    assert_eq!(listed, files.map(|entry| entry.unwrap().path()).collect());
}

#[test]
fn every_valid_file_has_its_listed_contents() {
    for row in table("manifest.tsv") {
        let Some(name) = row[0].strip_prefix("valid/") else { continue };
        println!("{name}");
        let file = fs::read(path(&row[0])).unwrap();
        let index = open(&file).unwrap();
        let (mut facts, mut metadata, mut records) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        let mut pieces = Vec::new();
        for line in table(&format!("contents/{}", name.replace(".opi", ".tsv"))) {
            match &line[..] {
                [word, key] if word == "absent" => {
                    assert!(!index.contains_key(&unhex(key)).unwrap())
                }
                [fact, value] => drop(facts.insert(fact.clone(), value.clone())),
                [word, name, text] if word == "metadata" => {
                    drop(metadata.insert(name.clone(), text.clone()))
                }
                [_, key, text] => records.push((unhex(key), value(&facts["value_type"], text))),
                [_, start, end, text] => pieces.push((
                    unhex(start).into()..=unhex(end).into(),
                    value(&facts["value_type"], text),
                )),
                _ => panic!("{line:?}"),
            }
        }
        let info = index.info();
        let stated = [
            ("layout", Some(info.layout.to_string())),
            ("key_type", Some(info.key_type.to_string())),
            ("value_type", Some(info.value_type.to_string())),
            ("scheme", info.scheme.map(|scheme| scheme.to_string())),
            ("fingerprint_bits", info.fingerprint_bits.map(|bits| bits.to_string())),
        ];
        let stated = stated.into_iter().filter_map(|(fact, value)| Some((fact.into(), value?)));
        assert_eq!((stated.collect(), index.metadata().unwrap()), (facts, metadata));
        if info.ranges {
            assert!(index.pieces().unwrap().map(Result::unwrap).eq(pieces));
            hostile::interrogate(&file);
            index.verify().unwrap();
            continue;
        }
        let model = Model::of(&records, Duplicates::All);
        model.check(&file);
        model.check(Unmapped::new(&file));
    }
}

#[test]
fn every_invalid_file_is_refused_for_its_listed_reason() {
    for row in table("manifest.tsv").into_iter().filter(|row| row[0].starts_with("invalid/")) {
        let [name, stage, kind, reason] = row.try_into().unwrap();
        let file = fs::read(path(&name)).unwrap();
        for source in [&file as &dyn Source, &Unmapped::new(&file)] {
            let (failed_at, error) = match open(source) {
                Ok(index) => ("verify", index.verify().expect_err(&name)),
                Err(error) => ("open", error),
            };
            let is_listed =
                format!("{error:?}").starts_with(&kind) && error.to_string().contains(&reason);
            assert!(is_listed && failed_at == stage, "{name} at {failed_at}: {error}");
        }
        hostile::interrogate(&file);
        hostile::merge_with_itself(&file);
    }
}

#[test]
fn a_file_from_a_later_version_says_so() {
    let error = open(fs::read(path("invalid/future-version.opi")).unwrap()).unwrap_err();
    assert!(error.to_string().starts_with("made by a newer version"), "{error}");
}
