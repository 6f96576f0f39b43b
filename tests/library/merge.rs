//! Several indexes into one.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use oneprobe::{
    AnyValue, Duplicates, KeyType, Layout, Merge, Options, Phase, Positioned, Progress, Result,
    Scheme, ValueType,
};

use crate::support::allocations;
use crate::support::kinds::{Form, KINDS, Kind, RECORDS, TABLE};
use crate::support::model::Model;
use crate::support::site::Site;
use crate::support::{Record, bytes_value, merge_of, open, open_as};

fn exact_kinds() -> impl Iterator<Item = Kind> {
    KINDS.iter().copied().filter(|kind| kind.is_exact())
}

fn merge(files: &[&[u8]], remove: Option<&[u8]>, options: Options) -> Result<Vec<u8>> {
    let inputs: Vec<_> = files.iter().map(|&file| open(file).unwrap()).collect();
    let (remove, site) = (remove.map(|file| open(file).unwrap()), Site::in_memory());
    let merged = merge_of(&inputs, remove.as_ref()).finish(&site.path, options);
    assert_eq!(site.files().len(), usize::from(merged.is_ok()));
    merged.map(|_| site.read())
}

/// Two inputs of `count` keys, of which they share a third.
fn overlapping(kind: Kind, count: usize) -> [Vec<Record>; 2] {
    let mut keys: Vec<_> =
        Model::of(&kind.records(count * 5 / 3, 1), kind.duplicates).0.into_keys().collect();
    crate::support::random::Random(2).shuffle(&mut keys);
    let count = keys.len() * 3 / 5;
    [
        kind.records_of(keys[..count].to_vec(), 3),
        kind.records_of(keys[keys.len() - count..].to_vec(), 4),
    ]
}

fn merged_model(inputs: &[Vec<Record>], policy: Duplicates) -> Model {
    let mut model = Model::default();
    for (key, values) in inputs.iter().flat_map(|records| Model::of(records, Duplicates::All).0) {
        model.add(&key, &values, policy);
    }
    model
}

#[test]
fn each_policy_decides_among_inputs_of_one_seed_or_of_two() {
    for kind in exact_kinds() {
        let inputs = overlapping(kind, 600);
        let first = kind.build(&inputs[0], Options::new().seed(1)).unwrap();
        for seed in [1, 2] {
            let second = kind.build(&inputs[1], Options::new().seed(seed)).unwrap();
            let merge = |policy| merge(&[&first, &second], None, Options::new().duplicates(policy));
            for policy in [Duplicates::First, Duplicates::Last, Duplicates::All] {
                merged_model(&inputs, policy).check(merge(policy).unwrap());
            }
            let is_shared =
                |key: &[u8]| inputs.iter().all(|input| input.iter().any(|r| r.0 == key));
            assert_fails!(
                merge(Duplicates::Error),
                DuplicateKey { key, first: 0, second: 1, .. } if is_shared(key)
            );
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn inputs_of_one_seed_and_layout_are_not_sorted_again() {
    for kind in exact_kinds().filter(|kind| !matches!(kind.form, Form::Scheme(_))) {
        // More keys than are sampled to estimate their number.
        let inputs = overlapping(kind, 12_000);
        let files = inputs.each_ref().map(|records| kind.build(records, Options::new()).unwrap());
        let sorted = Arc::new(AtomicBool::new(false));
        let note = sorted.clone();
        let options = Options::new().duplicates(Duplicates::Last).progress(move |progress| {
            note.fetch_or(progress.phase == Phase::Writing, SeqCst);
            ControlFlow::Continue(())
        });
        let merged = merge(&[&files[0], &files[1]], None, options).unwrap();
        assert!(!sorted.load(SeqCst), "{kind:?}");
        assert_eq!(open(&merged).unwrap().info().uniform, kind.form == Form::Uniform);
        merged_model(&inputs, Duplicates::Last).check(merged);
    }
}

#[test]
fn inputs_of_different_layouts_merge_into_that_of_the_first() {
    let kinds = exact_kinds().filter(|kind| kind.keys == KeyType::U64 && !kind.has_lists());
    let mut forms: Vec<_> = kinds.map(|kind| kind.form).chain([Form::Uniform]).collect();
    forms.dedup();
    let inputs = overlapping(Kind { form: Form::Uniform, ..TABLE }, 200);
    let build =
        |form, input: usize| Kind { form, ..TABLE }.build(&inputs[input], Options::new()).unwrap();
    for &first_form in &forms {
        for &second_form in &forms {
            let files = [build(first_form, 0), build(second_form, 1)];
            let options = Options::new().duplicates(Duplicates::Last);
            let merged = merge(&[&files[0], &files[1]], None, options).unwrap();
            let [first, result] = [&files[0], &merged].map(|file| open(file).unwrap().info());
            assert_eq!((result.layout, result.scheme), (first.layout, first.scheme));
            merged_model(&inputs, Duplicates::Last).check(merged);
        }
    }
}

#[test]
fn options_overrule_the_first_input_even_by_naming_a_default() {
    for (form, options, scheme) in [
        (Form::Ordered, Options::new().ordered(false), Scheme::Displace),
        (Form::Ordered, Options::new().scheme(Scheme::Displace), Scheme::Displace),
        (Form::Scheme(Scheme::Fks), Options::new().scheme(Scheme::Displace), Scheme::Displace),
        (Form::Scheme(Scheme::Fks), Options::new().ordered(false), Scheme::Fks),
    ] {
        let (file, model) = Kind { form, ..TABLE }.sample(200);
        let merged = merge(&[&file], None, options).unwrap();
        let info = open(&merged).unwrap().info();
        assert_eq!((info.layout, info.scheme), (Layout::Table, Some(scheme)), "{form:?}");
        model.check(merged);
    }
}

#[test]
fn removed_keys_are_left_out_even_if_that_leaves_none() {
    for kind in exact_kinds() {
        let set = Kind::new(kind.keys, ValueType::None, Form::Plain);
        let (file, model) = kind.sample(500);
        // Some; the lower half, after which uniform keys no longer are; and all.
        for (step, count) in [(3, 500), (1, 250), (1, 500)] {
            let keys: Vec<_> = model.0.keys().step_by(step).take(count).cloned().collect();
            let mut left = model.clone();
            keys.iter().for_each(|key| drop(left.0.remove(key)));
            let keys = keys.into_iter().chain(model.absent_keys(kind.keys));
            let remove = set.build(&set.records_of(keys, 5), Options::new()).unwrap();
            left.check(merge(&[&file], Some(&remove), Options::new()).unwrap());
            left.check(merge(&[&file], Some(&remove), Options::new().seed(9)).unwrap());
        }
    }
}

#[test]
fn indexes_of_different_types_and_sources_merge_and_several_remove() {
    let keys = |numbers: std::ops::Range<u128>| numbers.map(|number| TABLE.key_of(number));
    let file = |numbers, seed| {
        TABLE.build(&TABLE.records_of(keys(numbers), 1), Options::new().seed(seed)).unwrap()
    };
    let (low, high) =
        (open_as::<u64, u64>(file(0..50, 0)).unwrap(), open(file(50..100, 0)).unwrap());
    // One in the order of the merge, and one not.
    let gone = [file(10..20, 0), file(15..60, 1)].map(|file| open(file).unwrap());
    for seed in [0, 2] {
        let (site, options) = (Site::in_memory(), Options::new().seed(seed));
        let merge = Merge::new().input(&low).remove(&gone[0]).input(&high).remove(&gone[1]);
        merge.finish(&site.path, options).unwrap();
        let merged = open(site.read()).unwrap();
        assert_eq!(merged.len(), 50);
        assert!(keys(0..10).chain(keys(60..100)).all(|key| merged.contains_key(&key).unwrap()));
    }
}

#[test]
fn a_merge_of_lists_has_blocks_as_small_as_a_build_makes_them() {
    let kind = RECORDS.with(Duplicates::All);
    let record = |number: u32| ((number / 6).to_le_bytes().to_vec(), bytes_value([0; 30]));
    let built =
        kind.build(&(0..6 * 70_000).map(record).collect::<Vec<_>>(), Options::new()).unwrap();
    let merged = merge(&[&built], None, Options::new()).unwrap();
    let [built, merged] =
        [built, merged].map(|file| open(file).unwrap().block_sizes().unwrap().unwrap().blocks);
    assert!(built.abs_diff(merged) < built / 20, "{built} and {merged} blocks");
}

#[test]
fn the_result_may_replace_an_input() {
    let (site, inputs) = (Site::on_disk(), overlapping(RECORDS, 3000));
    let delta = Site::on_disk();
    RECORDS.build_at(&site.path, &inputs[0], Options::new()).unwrap();
    RECORDS.build_at(&delta.path, &inputs[1], Options::new()).unwrap();
    let opened = [&site, &delta].map(|site| open(Positioned::open(&site.path).unwrap()).unwrap());
    merge_of(&opened, None)
        .finish(&site.path, Options::new().duplicates(Duplicates::Last))
        .unwrap();
    merged_model(&inputs, Duplicates::Last).check(site.read());
}

#[test]
fn later_metadata_wins_and_the_widest_number_fits() {
    let build = |key: u128, value, options: Options| {
        TABLE.build(&[(TABLE.key_of(key), AnyValue::Uint(value))], options).unwrap()
    };
    let first = build(1, 1, Options::new().metadata("a", "first").metadata("b", "first"));
    let second = build(2, 1 << 40, Options::new().metadata("b", "second").metadata("c", "second"));
    let merged = merge(&[&first, &second], None, Options::new().metadata("c", "option")).unwrap();
    let merged = open(merged).unwrap();
    assert!(merged.metadata().unwrap().into_values().eq(["first", "second", "option"]));
    assert_eq!(merged.get(&TABLE.key_of(2)).unwrap(), Some(AnyValue::Uint(1 << 40)));
    let narrow = Options::new().value_bits(40);
    assert_fails!(merge(&[&first, &second], None, narrow), TooLarge { limit: 40, got: 41, .. });
}

#[test]
fn inputs_that_cannot_be_merged_are_refused() {
    let sample = |keys, values, form| Kind::new(keys, values, form).sample(5).0;
    let table = TABLE.sample(6).0;
    let other_keys = sample(KeyType::U32, ValueType::Uint, Form::Plain);
    let other_values = sample(KeyType::U64, ValueType::Bytes, Form::Plain);
    let filter = sample(KeyType::U64, ValueType::Uint, Form::Approximate(8));
    assert_fails!(merge(&[], None, Options::new()), InvalidOptions { .. });
    for options in [Options::new().sorted(true), Options::new().uniform(6)] {
        assert_fails!(merge(&[&table], None, options), InvalidOptions { .. });
    }
    assert_fails!(merge(&[&table, &other_keys], None, Options::new()), WrongType { .. });
    assert_fails!(merge(&[&table, &other_values], None, Options::new()), WrongType { .. });
    assert_fails!(merge(&[&table], Some(&other_keys), Options::new()), WrongType { .. });
    assert_fails!(merge(&[&table, &filter], None, Options::new()), Approximate);
    assert_fails!(merge(&[&table], Some(&filter), Options::new()), Approximate);
}

#[test]
fn damage_in_an_input_is_not_copied_under_new_checksums() {
    for kind in exact_kinds() {
        let (mut file, _) = kind.sample(3000);
        let middle = file.len() / 2;
        file[middle] ^= 1;
        for seed in [0, 1] {
            assert_fails!(merge(&[&file], None, Options::new().seed(seed)), Damaged { .. });
        }
    }
}

/// The result, and every report of progress.
fn merge_watched(
    files: &[&[u8]],
    remove: Option<&[u8]>,
    options: Options,
) -> (Vec<u8>, Vec<Progress>) {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let log = reports.clone();
    let options = options.progress(move |progress| {
        log.lock().unwrap().push(progress);
        ControlFlow::Continue(())
    });
    (merge(files, remove, options).unwrap(), reports.lock().unwrap().clone())
}

#[test]
fn a_budget_too_small_for_the_cursors_gives_the_same_bytes_by_sorting() {
    let uniform = Kind { form: Form::Uniform, ..TABLE };
    let ordered = Kind { form: Form::Ordered, ..TABLE };
    for kind in [RECORDS, TABLE.with(Duplicates::All), TABLE, uniform, ordered] {
        // More keys than are sampled to estimate their number.
        let keys = Model::of(&kind.records(20_000, 1), kind.duplicates).0.into_keys();
        let mut keys: Vec<_> = keys.collect();
        crate::support::random::Random(2).shuffle(&mut keys);
        let build =
            |keys: &[Vec<u8>]| kind.build(&kind.records_of(keys.to_vec(), 3), Options::new());
        let files: Vec<_> = keys.chunks(200).map(|keys| build(keys).unwrap()).collect();
        let files: Vec<_> = files.iter().map(Vec::as_slice).collect();
        let gone = build(&keys[..1000]).unwrap();
        let repeated = files.repeat(3);
        for (files, remove, policy) in [
            (&files, None, Duplicates::Error),
            (&files, Some(&gone[..]), Duplicates::Error),
            (&repeated, None, Duplicates::Last),
        ] {
            let [roomy, tight] = [256 << 20, 1 << 20].map(|memory| {
                merge_watched(files, remove, Options::new().duplicates(policy).memory(memory))
            });
            let has_sorted = |reports: &[Progress]| reports.last().unwrap().phase == Phase::Writing;
            assert!(!has_sorted(&roomy.1), "{kind:?}");
            assert!(has_sorted(&tight.1) || policy == Duplicates::Error, "{kind:?}");
            assert!(roomy.0 == tight.0, "{kind:?}, {policy:?}");
            if kind.form == Form::Plain {
                // An empty input of another seed forces a sort too.
                let other = kind.build(&[], Options::new().seed(1)).unwrap();
                let files = [&files[..], &[&other[..]]].concat();
                let sorted = merge_watched(&files, remove, Options::new().duplicates(policy));
                assert!(has_sorted(&sorted.1) && sorted.0 == roomy.0, "{kind:?}, {policy:?}");
            }
        }
    }
}

#[test]
fn progress_of_a_merge_counts_up_to_a_total() {
    let (file, gone) = (TABLE.sample(70_000).0, TABLE.sample(10).0);
    for (remove, passes) in [(None, 1), (Some(&gone[..]), 2)] {
        let (_, reports) = merge_watched(&[&file], remove, Options::new());
        assert!(reports.iter().all(|report| report.total == Some(passes * 70_000)));
        assert!(reports.is_sorted_by_key(|report| report.done) && reports.len() > 1);
        assert_eq!(reports.last().unwrap().done, passes * 70_000);
    }
}

/// The most heap that a merge of `copies` of the file at `site` takes under a budget of 2 MiB.
fn peak_of_merge(site: &Site, copies: usize) -> i64 {
    let (index, output) = (open(Positioned::open(&site.path).unwrap()).unwrap(), Site::on_disk());
    let merge = (0..copies).fold(Merge::new(), |merge, _| merge.input(&index));
    let options = Options::new().duplicates(Duplicates::Last).memory(2 << 20).threads(1);
    let (merged, usage) = allocations::measure(|| merge.finish(&output.path, options));
    assert_eq!(merged.unwrap().values, index.info().values);
    usage.peak
}

#[test]
fn many_inputs_and_long_lists_merge_within_the_budget() {
    let site = Site::on_disk();
    TABLE.build_at(&site.path, &TABLE.records(20_000, 1), Options::new()).unwrap();
    // A cursor over each would take 16 MiB.
    assert!(peak_of_merge(&site, 16) < 6 << 20);

    let list = vec![(b"key".to_vec(), bytes_value([7; 1000])); 20_000];
    RECORDS.with(Duplicates::All).build_at(&site.path, &list, Options::new()).unwrap();
    assert!(peak_of_merge(&site, 1) < 3 << 20);
}
