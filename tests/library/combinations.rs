//! Features together: each combination is right or is refused by name, and survives damage.

use oneprobe::collection::{self, OpenOptions, ShardedBuilder, Update};
use oneprobe::{Any, Duplicates, KeyType, Layout, Options, Result, Scheme, ValueType};

use crate::support::features::{Coding, VARIANTS, Variant, range_files};
use crate::support::hostile::{interrogate, merge_with_itself};
use crate::support::kinds::{Form, Kind};
use crate::support::model::Model;
use crate::support::random::Random;
use crate::support::site::Site;
use crate::support::unmapped::Unmapped;
use crate::support::{AnyIndex, forge, merge_of, open};

fn every_variant() -> Vec<Variant> {
    use ValueType::{Bytes, F64, Int, Text, Uint, Vector};

    let schemes = [Scheme::Direct, Scheme::Fks].map(Form::Scheme);
    let mut variants = Vec::new();
    for keys in [KeyType::Bytes, KeyType::Text, KeyType::I32, KeyType::U128, KeyType::Digest(20)] {
        for values in [ValueType::None, Bytes, Text, Uint, Int, F64, Vector(2)] {
            for form in
                [Form::Plain, Form::Ordered, Form::Approximate(9)].into_iter().chain(schemes)
            {
                for duplicates in [Duplicates::Error, Duplicates::All] {
                    let kind = Kind::new(keys, values, form).with(duplicates);
                    for coding in [Coding::None, Coding::Tokens, Coding::Pool] {
                        variants
                            .extend([false, true].map(|filter| Variant::new(kind, coding, filter)));
                    }
                }
            }
        }
    }
    variants
}

#[test]
fn every_combination_is_right_from_both_kinds_of_source_or_is_refused() {
    for variant in every_variant() {
        let records = variant.records(30);
        let built = variant.build(&records, Options::new().threads(1));
        if !variant.is_allowed() {
            assert_fails!(built, InvalidOptions { .. }, "{variant:?}");
            continue;
        }
        let file = built.unwrap_or_else(|error| panic!("{variant:?}: {error}"));
        let model = Model::of(&records, variant.kind.duplicates);
        model.check(&file);
        model.check(Unmapped::new(&file));
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn every_combination_is_right_in_shards_and_layers_or_is_refused() {
    for variant in every_variant() {
        let (site, Kind { keys, values, duplicates, .. }) = (Site::in_memory(), variant.kind);
        let plain = || Options::new().threads(1).duplicates(duplicates);
        let options = variant.kind.options(variant.options(plain()), 0);
        let builder = ShardedBuilder::<Any, Any>::with_types(&site.path, 3, keys, values, options);
        if !variant.is_allowed() {
            assert_fails!(builder, InvalidOptions { .. }, "{variant:?}");
            continue;
        }
        let check = |model: &Model| {
            for options in [OpenOptions::new(), OpenOptions::new().in_memory()] {
                let collection =
                    options.approximate(true).open_path::<Any, Any>(&site.path).unwrap();
                collection.verify().unwrap();
                assert_eq!(collection.len().unwrap(), model.0.len() as u64, "{variant:?}");
                let absent =
                    model.absent_keys(keys).into_iter().filter(|_| variant.kind.is_exact());
                for (key, values) in
                    model.0.clone().into_iter().chain(absent.map(|key| (key, vec![])))
                {
                    let found = collection.get_all(&key).unwrap().map(Result::unwrap);
                    assert_eq!(found.collect::<Vec<_>>(), values, "{variant:?}");
                }
            }
        };

        let mut model = Model::of(&variant.records(30), duplicates);
        let first_later = model.keys()[20].to_vec();
        let later = Model(model.0.split_off(&first_later));
        let mut builder = builder.unwrap();
        model.records().for_each(|(key, value)| builder.insert(key, value.clone()).unwrap());
        builder.finish().unwrap();
        check(&model);

        let update = Update::<Any, Any>::create(&site.path, plain());
        if !variant.kind.is_exact() {
            assert_fails!(update, Unsupported { .. }, "{variant:?}");
            continue;
        }
        let mut update = update.unwrap();
        later.records().for_each(|(key, value)| update.insert(key, value.clone()).unwrap());
        update.remove(&model.0.pop_first().unwrap().0).unwrap();
        update.finish().unwrap();
        model.0.extend(later.0);
        check(&model);
        collection::compact(&site.path, 0, Options::new().threads(1)).unwrap();
        check(&model);
    }
}

#[test]
fn the_variants_have_the_sections_that_they_stand_for() {
    for variant in VARIANTS {
        let info =
            open(variant.build(&variant.records(24), Options::new()).unwrap()).unwrap().info();
        let has = |name| info.sections.iter().any(|section| section.name == name);
        let found = (has("value tokens"), has("pool"), has("filter"));
        let meant =
            (variant.coding == Coding::Tokens, variant.coding == Coding::Pool, variant.filter);
        assert_eq!(found, meant, "{variant:?}");
        assert_eq!(
            has("key tokens"),
            info.compressed && info.key_type.width().is_none(),
            "{variant:?}"
        );
    }
}

#[test]
fn a_merge_keeps_the_features_of_its_first_input_unless_told_otherwise() {
    for variant in VARIANTS.iter().filter(|variant| !variant.kind.has_lists()) {
        let records = variant.records(400);
        let halves = [&records[..150], &records[150..]]
            .map(|half| variant.build(half, Options::new()).unwrap());
        let (inputs, site) = (halves.each_ref().map(|half| open(half).unwrap()), Site::in_memory());
        let merged = |options| merge_of(&inputs, None).finish(&site.path, options).unwrap();
        let whole = variant.build(&records, Options::new()).unwrap();

        let (info, built) = (merged(Options::new()), open(&whole).unwrap().info());
        assert_eq!(
            (info.compressed, info.filter_bits, info.layout),
            (built.compressed, built.filter_bits, built.layout)
        );
        Model::of(&records, Duplicates::Error).check(site.read());

        let info = merged(Options::new().compress(false).filter_bits(0));
        assert_eq!(
            (info.compressed, info.filter_bits, info.layout),
            (false, None, variant.kind.layout())
        );
        Model::of(&records, Duplicates::Error).check(site.read());
    }
}

#[test]
fn a_slice_of_a_pooled_table_builds_again() {
    let variant =
        Variant::new(Kind::new(KeyType::U64, ValueType::Bytes, Form::Plain), Coding::Pool, false);
    let file = variant.build(&variant.records(40_000), Options::new()).unwrap();
    let index = open(&file).unwrap();
    assert_eq!(index.info().layout, Layout::Table);
    let owned = |record: Result<_>| {
        record.map(|(key, value)| (Vec::from(key), crate::support::owned(value)))
    };
    let slice: Vec<_> = index.iter().unwrap().take(600).map(owned).map(Result::unwrap).collect();
    Model::of(&slice, Duplicates::Error).check(variant.build(&slice, Options::new()).unwrap());
}

fn small_files() -> impl Iterator<Item = (Vec<u8>, Vec<Vec<u8>>)> {
    let of_variants = VARIANTS.iter().map(|variant| {
        let records = variant.records(if variant.coding == Coding::None { 4 } else { 12 });
        (
            variant.build(&records, Options::new()).unwrap(),
            records.into_iter().map(|(key, _)| key).collect(),
        )
    });
    let of_ranges = range_files(&Options::new()).into_iter();
    of_variants.chain(
        of_ranges
            .map(|(_, pieces, file)| (file, pieces.into_iter().map(|piece| piece.1).collect())),
    )
}

#[test]
fn a_flipped_bit_in_any_byte_is_caught() {
    for (file, keys) in small_files() {
        let good = open(&file).unwrap();
        for at in 0..file.len() {
            let mut damaged = file.clone();
            damaged[at] ^= 1 << (at % 8);
            let check = |bad: AnyIndex<'_>| {
                for key in &keys {
                    assert!(bad.get(key).ok().is_none_or(|value| value == good.get(key).unwrap()));
                }
                assert_fails!(bad.verify(), Damaged { .. }, "byte {at} of {good:?}");
            };
            [open(&damaged), open(Unmapped::new(&damaged))].into_iter().flatten().for_each(check);
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn no_forged_dictionary_pool_filter_or_piece_can_do_harm() {
    let mut random = Random(1);
    for (file, _) in small_files() {
        let sections = open(&file).unwrap().info().sections;
        let in_sections =
            sections.iter().flat_map(|section| section.offset..section.offset + section.bytes);
        // The flags, types, counts and parameters too.
        for at in (28..96).chain(in_sections).map(|at| at as usize) {
            let forged =
                forge::with(&file, &[(at..at + 1, [0, 0xff, random.word()][random.below(3)])]);
            interrogate(&forged);
            if at % 4 == 0 {
                merge_with_itself(&forged);
            }
        }
    }
}
