//! What must hold for any bytes at all.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use oneprobe::{Bytes, Duplicates, ErrorKind, Key, Options, Result, Value};

use super::model::Model;
use super::random::Random;
use super::site::Site;
use super::unmapped::Unmapped;
use super::{AnyIndex, Record, allocations, merge_of, open, open_as, owned};

/// Reads `file` in every way, in memory and by positioned reads. None may panic, or allocate out of
/// proportion. Where both sources answer, they must agree; where `verify` passes, the file
/// must behave as any good one does.
pub fn interrogate(file: &[u8]) {
    let (verified, usage) = allocations::measure(|| read_in_every_way(file));
    // A key can take one bit in a file, and a hundred bytes or two in a scan.
    assert!(usage.peak <= (2 << 20) + 4096 * file.len() as i64, "{usage:?}");
    if let Some(records) = verified {
        Model::of(&records, Duplicates::All).check(file);
    }
}

/// Merges `file` with itself. A good one must come out the same, and no file may come out bad.
pub fn merge_with_itself(file: &[u8]) {
    let inputs = [open(file), open(file)];
    let [Ok(first), Ok(second)] = inputs else { return };
    let verified = first.verify().and_then(|()| scan(&first));
    let options = Options::new().duplicates(Duplicates::Last).threads(1).memory(4 << 20);
    // Under the file's own seed the merge takes one pass; under another it sorts.
    let options = if file.len() % 128 < 64 { options } else { options.seed(0x5eed) };
    let site = Site::in_memory();
    match (merge_of(&[first, second], None).finish(&site.path, options), verified) {
        (Ok(_), Ok(records)) => Model::of(&records, Duplicates::All).check(site.read()),
        (Ok(_), Err(_)) => open(site.read()).unwrap().verify().unwrap(),
        (Err(error), verified) => {
            use ErrorKind::{Crowded, OverBudget};
            let excused = matches!(error.kind(), Crowded { .. } | OverBudget { .. });
            assert!(excused || verified.is_err(), "{error}");
            assert!(site.files().is_empty());
        }
    }
}

/// The records of a file that is exact and passes `verify`.
fn read_in_every_way(file: &[u8]) -> Option<Vec<Record>> {
    let unmapped = Unmapped::new(file);
    let (borrowing, copying) = match (open(file), open(&unmapped)) {
        (Ok(borrowing), Ok(copying)) => (borrowing, copying),
        (Err(one), Err(other)) => {
            assert_eq!(one.to_string(), other.to_string());
            return None;
        }
        _ => panic!("only one source opens the file"),
    };
    let keys = keys_to_ask(&borrowing);
    let keys: Vec<&[u8]> = keys.iter().map(Vec::as_slice).collect();
    // The fast path reads less of a block than the plain one, and so may meet fewer faults.
    let mut pairs = answers(&borrowing, &keys).into_iter().zip(answers(&copying, &keys));
    assert!(pairs.all(|(one, other)| one.zip(other).is_none_or(|(one, other)| one == other)));

    let numbers = keys.iter().filter_map(|key| Some(u64::from_be_bytes(*key.first_chunk()?)));
    let numbers: Vec<u64> = numbers.collect();
    ask_with_types::<Bytes, Bytes>(file, &keys);
    ask_with_types::<u64, u32>(file, &numbers);

    borrowing.verify().ok()?;
    // Even where it is approximate, a good file answers every key.
    borrowing.get_many(&keys, |_, _| {}).unwrap();
    if borrowing.info().ranges {
        for (keys, value) in borrowing.pieces().unwrap().map(Result::unwrap) {
            for key in [keys.start(), keys.end()] {
                assert!(borrowing.get(key).unwrap().as_ref() == Some(&value));
            }
        }
        return None;
    }
    borrowing.info().fingerprint_bits.is_none().then(|| scan(&borrowing).unwrap())
}

fn scan(index: &AnyIndex<'_>) -> Result<Vec<Record>> {
    index.iter()?.map(|record| record.map(|(key, value)| (key.into(), owned(value)))).collect()
}

/// Some of the file's own keys, and some at random.
fn keys_to_ask(index: &AnyIndex<'_>) -> BTreeSet<Vec<u8>> {
    let own = index.iter().into_iter().flatten().flatten().take(8).map(|(key, _)| key.into());
    let (width, mut random) = (index.info().key_type.width().unwrap_or(8), Random(0));
    let others = (0..6).map(|_| random.bytes(width));
    own.chain(others).chain([vec![0; width], vec![255; width]]).collect()
}

/// A hash of each thing that the index says, or `None` for an error.
fn answers(index: &AnyIndex<'_>, keys: &[&[u8]]) -> Vec<Option<u64>> {
    fn hash(answer: Result<impl Hash>) -> Option<u64> {
        Some(BuildHasherDefault::<DefaultHasher>::default().hash_one(answer.ok()?))
    }
    let mut answers = Vec::new();
    for (number, &key) in (0..).zip(keys) {
        answers.extend([
            hash(index.get(key)),
            hash(index.get_all(key).and_then(Iterator::collect::<Result<Vec<_>>>)),
            hash(index.contains_key(key)),
            hash(index.id(key)),
            hash(index.rank(key)),
            hash(index.piece(key)),
            hash(index.longest_prefix(key)),
            hash(
                index.scan().to(key).reverse().iter().and_then(|mut rest| rest.next().transpose()),
            ),
            hash(index.floor(key)),
            hash(index.select(index.len() * number / 8)),
            hash(index.iter_from(key).and_then(|mut rest| rest.next().transpose())),
        ]);
    }
    let (mut values, mut ids) = (Vec::new(), Vec::new());
    answers.extend([
        hash(index.get_many(keys, |_, value| values.push(value)).map(|()| values)),
        hash(index.id_many(keys, |_, id| ids.push(id)).map(|()| ids)),
        hash(scan(index)),
        hash(index.block_sizes().map(|sizes| sizes.map(|sizes| sizes.max))),
        hash(index.metadata()),
        hash(index.pieces().and_then(Iterator::collect::<Result<Vec<_>>>)),
        Some(index.verify().is_ok().into()),
    ]);
    answers
}

fn ask_with_types<K: Key, V: Value>(file: &[u8], keys: &[K::In<'_>]) {
    let Ok(index) = open_as::<K, V>(file) else { return };
    keys.iter().for_each(|&key| drop(index.get(key)));
    drop(index.get_many(keys, |_, _| {}));
    index.iter().into_iter().flatten().take(100).for_each(drop);
}
