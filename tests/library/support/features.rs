//! Compression, filters and ranges, each of which combines with many [kinds](super::kinds) of file.

use std::path::Path;

use oneprobe::{
    Any, AnyValue, Builder, Duplicates, Info, KeyType, Layout, Options, Result, ValueType,
};

use super::kinds::{Form, Kind, RECORDS, TABLE};
use super::random::Random;
use super::site::Site;
use super::{Record, bytes_value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variant {
    pub kind: Kind,
    pub coding: Coding,
    pub filter: bool,
}

/// Whether a file is compressed, and what its records are made to call for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    None,
    Tokens,
    Pool,
}

/// Each takes several tokens, so that even a few records are smaller pooled.
const LABEL_TEXTS: [&str; 4] = [
    "the quick brown fox jumps over a lazy dog, and runs away",
    "pack my box with five dozen liquor jugs before it is shipped",
    "",
    "how vexingly quick daft zebras jump when they smell rain",
];

const LABELS: Kind = Kind::new(KeyType::U64, ValueType::Text, Form::Plain);
const NUMBERS_IN_ORDER: Kind = Kind::new(KeyType::I32, ValueType::Bytes, Form::Ordered);
const STRINGS: Kind = Kind::new(KeyType::Text, ValueType::Text, Form::Ordered);

/// One of each way in which the features reach a file.
pub const VARIANTS: &[Variant] = &[
    Variant::new(RECORDS, Coding::Tokens, false),
    Variant::new(RECORDS.with(Duplicates::All), Coding::Tokens, true),
    Variant::new(RECORDS, Coding::Pool, false),
    Variant::new(RECORDS, Coding::None, true),
    Variant::new(LABELS, Coding::Pool, false),
    Variant::new(TABLE, Coding::None, true),
    Variant::new(NUMBERS_IN_ORDER, Coding::Tokens, true),
    Variant::new(NUMBERS_IN_ORDER, Coding::Pool, false),
    Variant::new(STRINGS, Coding::Tokens, false),
    Variant::new(STRINGS, Coding::Pool, true),
    Variant::new(Kind::new(KeyType::I64, ValueType::Int, Form::Plain), Coding::None, false),
    Variant::new(Kind::new(KeyType::I32, ValueType::F32, Form::Ordered), Coding::None, false),
    Variant::new(Kind::new(KeyType::Text, ValueType::F64, Form::Plain), Coding::None, false),
    Variant::new(Kind::new(KeyType::U32, ValueType::Vector(3), Form::Plain), Coding::None, false),
];

impl Variant {
    pub const fn new(kind: Kind, coding: Coding, filter: bool) -> Self {
        Self { kind, coding, filter }
    }

    /// What to add to the name of its kind.
    pub fn suffix(self) -> String {
        let coding = match self.coding {
            Coding::None => "",
            Coding::Tokens => "-tokens",
            Coding::Pool => "-pool",
        };
        format!("{coding}{}", if self.filter { "-filter" } else { "" })
    }

    pub fn options(self, options: Options) -> Options {
        options.compress(self.coding != Coding::None).filter_bits(if self.filter { 10 } else { 0 })
    }

    /// Whether the documentation of `Options` allows it.
    pub fn is_allowed(self) -> bool {
        let Kind { keys, values, form, .. } = self.kind;
        let is_number = values == ValueType::None || values.is_numeric() && !self.kind.has_lists();
        let is_narrow = keys.width().is_some_and(|width| width <= 16);
        let is_packed =
            self.kind.layout() == Layout::Table || form == Form::Ordered && is_narrow && is_number;
        self.kind.is_allowed()
            && (self.coding == Coding::None || !is_packed)
            && (!self.filter || self.kind.is_exact())
    }

    /// Records whose strings have something to compress, if the variant does.
    pub fn records(self, count: usize) -> Vec<Record> {
        let mut records = self.kind.records(count, count as u64);
        for (number, (key, value)) in
            records.iter_mut().enumerate().filter(|_| self.coding != Coding::None)
        {
            if self.kind.keys.width().is_none() {
                let digits: String = key.iter().map(|byte| format!("{byte:02x}")).collect();
                *key = format!("{digits}.hosts.example.com").into();
            }
            let label = LABEL_TEXTS[number % 4];
            let text = match self.coding {
                Coding::Pool => label.into(),
                _ => format!("the value of record {number}"),
            };
            match value {
                AnyValue::Bytes(_) => *value = bytes_value(text),
                AnyValue::Text(_) => *value = AnyValue::Text(text.into()),
                _ => {}
            }
        }
        records
    }

    pub fn build_at(self, path: &Path, records: &[Record], options: Options) -> Result<Info> {
        self.kind.build_at(path, records, self.options(options))
    }

    pub fn build(self, records: &[Record], options: Options) -> Result<Vec<u8>> {
        let site = Site::in_memory();
        self.build_at(&site.path, records, options).map(|_| site.read())
    }
}

/// The first key, the last and the value.
pub type Range = (Vec<u8>, Vec<u8>, AnyValue<'static>);

/// Files of ranges, each with its name and its pieces. No two of those touch, so they are also its input.
pub fn range_files(options: &Options) -> Vec<(String, Vec<Range>, Vec<u8>)> {
    let kinds = [
        (KeyType::Ip, ValueType::Text, Coding::Pool),
        (KeyType::U16, ValueType::Uint, Coding::None),
        (KeyType::Ipv4, ValueType::None, Coding::None),
        (KeyType::I64, ValueType::Bytes, Coding::Tokens),
    ];
    let file = |(keys, values, coding)| {
        let variant = Variant::new(Kind::new(keys, values, Form::Ordered), coding, false);
        let (mut random, mut next) = (Random(7), 0);
        let mut key = || {
            next += 2 + random.below(500) as u128;
            variant.kind.key_of(next)
        };
        let pieces: Vec<_> =
            variant.records(20).into_iter().map(|(_, value)| (key(), key(), value)).collect();
        let (site, options) =
            (Site::in_memory(), options.clone().ranges(true).compress(coding == Coding::Tokens));
        let mut builder =
            Builder::<Any, Any>::with_types(&site.path, keys, values, options).unwrap();
        for (start, end, value) in &pieces {
            builder.insert_range(start, end, value.clone()).unwrap();
        }
        builder.finish().unwrap();
        (format!("ranges-{keys}-{values}{}", variant.suffix()), pieces, site.read())
    };
    kinds.into_iter().map(file).collect()
}
