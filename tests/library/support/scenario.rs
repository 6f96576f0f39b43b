//! Builds and a merge, all chosen by a string of bytes, and compared with the model.

use std::collections::BTreeSet;

use oneprobe::{AnyValue, Duplicates, Error, ErrorKind, KeyType, Options, Scheme, ValueType};

use super::kinds::{Form, Kind};
use super::model::Model;
use super::random::Random;
use super::site::Site;
use super::unmapped::Unmapped;
use super::{Record, bytes_value, merge_of, open};

const MAX_RECORDS: usize = 2000;
const LONGEST_INLINE_VALUE: usize = 32 << 10;
const POLICIES: [Duplicates; 4] =
    [Duplicates::Last, Duplicates::First, Duplicates::All, Duplicates::Error];

/// Plays the scenario that `choices` spell, under `options` and some of these memory `budgets`.
pub fn play(choices: &[u8], options: Options, budgets: &[usize]) {
    let mut play = Play { choices, options, budgets };
    let (keys, values) = (play.key_type(), play.value_type());
    let inputs: Vec<_> = (0..=play.byte() % 3).filter_map(|_| play.build(keys, values)).collect();
    if !inputs.is_empty() && play.flag() {
        play.merge(&inputs);
    }
}

/// The choices still to come. Past their end, each is 0.
struct Play<'a> {
    choices: &'a [u8],
    options: Options,
    budgets: &'a [usize],
}

struct Built {
    kind: Kind,
    file: Vec<u8>,
    model: Model,
}

impl Play<'_> {
    fn build(&mut self, keys: KeyType, values: ValueType) -> Option<Built> {
        let kind = Kind::new(keys, values, self.form()).with(self.pick(&POLICIES));
        let sorted = kind.form == Form::Uniform || self.flag();
        let seed = self.pick(&[0, 0, 1, u64::MAX]);
        let mut records = self.records(kind);
        if sorted {
            records.sort_by(|a, b| a.0.cmp(&b.0));
        }
        let mut build = || kind.build(&records, self.resources().seed(seed).sorted(sorted));
        let (file, again) = match (build(), build()) {
            (Ok(file), Ok(again)) => (file, again),
            (Err(error), _) | (_, Err(error)) => {
                let has_key = |number: u64, key: &[u8]| records[number as usize].0 == key;
                assert!(is_justified(&error, kind, has_key), "{}: {error}", kind.name());
                return None;
            }
        };
        assert!(kind.is_allowed(), "{kind:?}");
        assert!(file == again, "{} depends on memory or threads", kind.name());
        let model = Model::of(&records, kind.duplicates);
        if self.flag() {
            model.check(Unmapped::new(&file))
        } else {
            model.check(&file)
        }
        kind.is_exact().then_some(Built { kind, file, model })
    }

    fn merge(&mut self, built: &[Built]) {
        let policy = self.pick(&POLICIES);
        let step = self.pick(&[usize::MAX, 1, 2, 7]);
        let all = built.iter().flat_map(|input| input.model.0.keys().cloned());
        let removed: BTreeSet<_> = all.step_by(step).skip(1).collect();
        let set = Kind::new(built[0].kind.keys, ValueType::None, Form::Plain);
        let remove = set.build(&set.records_of(removed.clone(), 0), Options::new()).unwrap();
        let remove = (!removed.is_empty()).then(|| open(&remove).unwrap());

        // The result is of the first input's form, unless the options name another.
        let form = match (self.form(), built[0].kind.form) {
            (Form::Plain | Form::Uniform, Form::Uniform) => Form::Plain,
            (Form::Plain | Form::Uniform, inherited) => inherited,
            (named, _) => named,
        };
        let is_inherited = form == built[0].kind.form;
        let has_lists = built.iter().any(|input| input.kind.has_lists());
        let kinds = |form| {
            let named = Kind { form, ..built[0].kind }.with(policy);
            (named, if has_lists { named.with(Duplicates::All) } else { named })
        };
        let is_outgrown = is_inherited && !kinds(form).1.is_allowed();
        let (named, kind) = kinds(if is_outgrown { Form::Plain } else { form });
        let options = match is_inherited {
            true => self.resources().duplicates(policy),
            false => named.options(self.resources(), 0),
        };

        let inputs: Vec<_> = built.iter().map(|input| open(&input.file).unwrap()).collect();
        let site = Site::in_memory();
        match merge_of(&inputs, remove.as_ref()).finish(&site.path, options) {
            Ok(info) => assert_eq!(info.layout, kind.layout()),
            Err(error) => {
                let has_key = |input: u64, key: &[u8]| {
                    built[input as usize].model.0.contains_key(key) && !removed.contains(key)
                };
                let judged = if kind.is_allowed() { named } else { kind };
                assert!(is_justified(&error, judged, has_key), "{}: {error}", kind.name());
                return assert!(site.files().is_empty());
            }
        }
        let mut model = Model::default();
        let entries = built.iter().flat_map(|input| &input.model.0);
        for (key, values) in entries.filter(|(key, _)| !removed.contains(*key)) {
            model.add(key, values, policy);
        }
        model.check(site.read());
    }

    fn records(&mut self, kind: Kind) -> Vec<Record> {
        let mut records: Vec<Record> = Vec::new();
        for _ in 0..self.byte() % 8 {
            let mut random = Random(self.byte().into());
            let count = (self.byte() as usize).pow(2) / self.pick(&[4000, 256, 64]) + 1;
            let keys: Vec<_> = match self.byte() % 8 {
                0 => vec![self.literal_key(kind)],
                1 => {
                    let first = u128::from(self.byte()) << (self.byte() % 128);
                    let step = u128::from(self.byte()) << (self.byte() % 128);
                    let term = |index| first.wrapping_add(step.wrapping_mul(index));
                    (0..count as u128).map(|index| kind.key_of(term(index))).collect()
                }
                2 => records.iter().rev().take(count).map(|(key, _)| key.clone()).collect(),
                _ => (0..count).map(|_| kind.key(&mut random)).collect(),
            };
            for (index, key) in keys.into_iter().enumerate() {
                let value = if index == 0 { self.value(kind) } else { kind.value(&mut random) };
                records.push((key, value));
            }
        }
        records.truncate(MAX_RECORDS);
        records
    }

    fn literal_key(&mut self, kind: Kind) -> Vec<u8> {
        let length = kind.keys.width().unwrap_or_else(|| self.pick(&[0, 1, 9, 255, 256, 65_535]));
        let start: Vec<u8> = (0..length.min(32)).map(|_| self.byte()).collect();
        start.into_iter().cycle().take(length).collect()
    }

    /// A value of a size at which something changes.
    fn value(&mut self, kind: Kind) -> AnyValue<'static> {
        match kind.values {
            ValueType::None => AnyValue::None,
            ValueType::Bytes => {
                let near = self.pick(&[3, 3, 3, 128, 256, 5000, LONGEST_INLINE_VALUE]);
                let length = near + 4 - usize::from(self.byte() % 8);
                bytes_value(Random(length as u64).bytes(length))
            }
            _ => {
                AnyValue::Uint(u64::MAX.checked_shr(64 - u32::from(self.byte() % 65)).unwrap_or(0))
            }
        }
    }

    fn key_type(&mut self) -> KeyType {
        use KeyType::*;
        let digest = Digest(1 + self.byte() % 32);
        self.pick(&[Bytes, Bytes, U8, U16, U32, U64, U64, U128, digest, digest, Uuid, Ip, Ipv4])
    }

    fn value_type(&mut self) -> ValueType {
        use ValueType::*;
        self.pick(&[None, Bytes, Uint, Bytes, None, Position, Offset])
    }

    fn form(&mut self) -> Form {
        use Scheme::{Cuckoo, Deterministic, Direct, Fks, Universal};
        match self.byte() % 8 {
            0..4 => Form::Plain,
            4 => Form::Uniform,
            5 => Form::Approximate(self.byte() % 65),
            6 => Form::Ordered,
            _ => Form::Scheme(self.pick(&[Universal, Cuckoo, Fks, Deterministic, Direct])),
        }
    }

    fn resources(&mut self) -> Options {
        let (memory, threads) = (self.pick(self.budgets), self.pick(&[1, 1, 1, 3]));
        self.options.clone().memory(memory).threads(threads)
    }

    fn byte(&mut self) -> u8 {
        self.choices.split_off_first().copied().unwrap_or(0)
    }

    fn flag(&mut self) -> bool {
        self.byte() % 2 == 1
    }

    fn pick<T: Copy>(&mut self, among: &[T]) -> T {
        among[usize::from(self.byte()) % among.len()]
    }
}

/// Whether the documentation allows this refusal. `has_key` tells whether the insert or input of
/// some number has a key.
fn is_justified(error: &Error, kind: Kind, has_key: impl Fn(u64, &[u8]) -> bool) -> bool {
    match error.kind() {
        ErrorKind::InvalidOptions { .. } => !kind.is_allowed(),
        ErrorKind::DuplicateKey { key, first, second, .. } => {
            let is_true = first < second && has_key(*first, key) && has_key(*second, key);
            kind.duplicates == Duplicates::Error && is_true
        }
        ErrorKind::NotUniform { .. } => kind.form == Form::Uniform,
        ErrorKind::OverBudget { needed, budget, .. } => {
            matches!(kind.form, Form::Scheme(_)) && needed > budget
        }
        _ => false,
    }
}
