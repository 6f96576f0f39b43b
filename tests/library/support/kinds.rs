//! The kinds of file. A test that holds for all of them loops over [`KINDS`].

use std::collections::BTreeSet;
use std::path::Path;

use oneprobe::{
    Any, AnyValue, Builder, Duplicates, Info, KeyType, Layout, Options, Result, Scheme, ValueType,
};

use super::model::Model;
use super::random::Random;
use super::site::Site;
use super::{Record, bytes_value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    pub keys: KeyType,
    pub values: ValueType,
    pub form: Form,
    pub duplicates: Duplicates,
}

/// The option, if any, that picks the layout or scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Plain,
    Uniform,
    Approximate(u8),
    Ordered,
    Scheme(Scheme),
}

pub const RECORDS: Kind = Kind::new(KeyType::Bytes, ValueType::Bytes, Form::Plain);
pub const TABLE: Kind = Kind::new(KeyType::U64, ValueType::Uint, Form::Plain);

pub const KINDS: &[Kind] = &[
    RECORDS,
    RECORDS.with(Duplicates::All),
    Kind::new(KeyType::Bytes, ValueType::None, Form::Plain),
    Kind::new(KeyType::Bytes, ValueType::Uint, Form::Plain),
    Kind::new(KeyType::U64, ValueType::Bytes, Form::Plain),
    TABLE.with(Duplicates::All),
    TABLE,
    Kind::new(KeyType::U32, ValueType::None, Form::Plain),
    // Dense from 16 keys on.
    Kind::new(KeyType::U16, ValueType::Uint, Form::Plain),
    Kind::new(KeyType::U128, ValueType::Uint, Form::Plain),
    Kind::new(KeyType::Digest(32), ValueType::None, Form::Plain),
    Kind::new(KeyType::Digest(20), ValueType::Uint, Form::Uniform),
    Kind::new(KeyType::Bytes, ValueType::None, Form::Approximate(0)),
    Kind::new(KeyType::Bytes, ValueType::Uint, Form::Approximate(8)),
    Kind::new(KeyType::U64, ValueType::None, Form::Approximate(13)),
    Kind::new(KeyType::U64, ValueType::None, Form::Ordered),
    Kind::new(KeyType::U32, ValueType::Uint, Form::Ordered),
    Kind::new(KeyType::Ip, ValueType::Bytes, Form::Ordered),
    Kind::new(KeyType::U64, ValueType::Bytes, Form::Ordered).with(Duplicates::All),
    Kind::new(KeyType::Bytes, ValueType::Bytes, Form::Ordered),
    Kind::new(KeyType::Bytes, ValueType::None, Form::Ordered),
    Kind::new(KeyType::Digest(20), ValueType::Uint, Form::Ordered).with(Duplicates::All),
    Kind::new(KeyType::U64, ValueType::Uint, Form::Scheme(Scheme::Universal)),
    Kind::new(KeyType::U64, ValueType::Uint, Form::Scheme(Scheme::Cuckoo)),
    Kind::new(KeyType::U64, ValueType::Uint, Form::Scheme(Scheme::Fks)),
    Kind::new(KeyType::U64, ValueType::Uint, Form::Scheme(Scheme::Deterministic)),
    Kind::new(KeyType::U64, ValueType::Uint, Form::Scheme(Scheme::Direct)),
    Kind::new(KeyType::U16, ValueType::None, Form::Scheme(Scheme::Direct)),
    Kind::new(KeyType::U128, ValueType::Uint, Form::Scheme(Scheme::Direct)),
];

impl Kind {
    pub const fn new(keys: KeyType, values: ValueType, form: Form) -> Self {
        Self { keys, values, form, duplicates: Duplicates::Error }
    }

    pub const fn with(self, duplicates: Duplicates) -> Self {
        Self { duplicates, ..self }
    }

    /// Fit for a file's name, such as `table-u64-uint`.
    pub fn name(self) -> String {
        let form = match self.form {
            Form::Plain | Form::Ordered => String::new(),
            Form::Uniform => "-uniform".into(),
            Form::Approximate(bits) => format!("-fingerprint{bits}"),
            Form::Scheme(scheme) => format!("-{scheme}"),
        };
        let keys = match self.keys {
            KeyType::Digest(bytes) => format!("digest{bytes}"),
            other => other.to_string(),
        };
        let lists = if self.has_lists() { "-lists" } else { "" };
        format!("{}{form}-{keys}-{}{lists}", self.layout(), self.values)
    }

    pub fn has_lists(self) -> bool {
        self.duplicates == Duplicates::All && self.values != ValueType::None
    }

    pub fn is_exact(self) -> bool {
        !matches!(self.form, Form::Approximate(_))
    }

    pub fn has_ids(self) -> bool {
        self.layout() != Layout::Records && self.form != Form::Scheme(Scheme::Direct)
    }

    /// The layout that `Builder`'s documentation promises.
    pub fn layout(self) -> Layout {
        let fixed_keys = self.keys.width().is_some() || !self.is_exact();
        let fits_cell = self.values == ValueType::None || self.values.is_numeric();
        match self.form {
            Form::Ordered => Layout::Ordered,
            _ if fixed_keys && fits_cell && !self.has_lists() => Layout::Table,
            _ => Layout::Records,
        }
    }

    /// Whether the documentation of `Options` allows this kind.
    pub fn is_allowed(self) -> bool {
        let at_most = |bytes| self.keys.width().is_some_and(|width| width <= bytes);
        match self.form {
            Form::Plain | Form::Ordered => true,
            Form::Uniform | Form::Approximate(_) => self.layout() == Layout::Table,
            Form::Scheme(Scheme::Direct) => self.layout() == Layout::Table,
            Form::Scheme(_) => self.layout() == Layout::Table && at_most(8),
        }
    }

    /// Adds to `options` what makes this kind of file, of so many distinct keys.
    pub fn options(self, options: Options, keys: usize) -> Options {
        let options = options.duplicates(self.duplicates);
        match self.form {
            Form::Plain => options,
            Form::Uniform => options.uniform(keys as u64),
            Form::Approximate(bits) => options.fingerprint_bits(bits),
            Form::Ordered => options.ordered(true),
            Form::Scheme(scheme) => options.scheme(scheme),
        }
    }

    pub fn key(self, random: &mut Random) -> Vec<u8> {
        let length = self.keys.width().unwrap_or_else(|| random.below(20));
        if self.keys == KeyType::Text { text(random, length).into() } else { random.bytes(length) }
    }

    /// The key that holds as many of the number's low bytes as the type has.
    pub fn key_of(self, number: u128) -> Vec<u8> {
        let padded = [[0; 16], number.to_be_bytes()].concat();
        padded[32 - self.keys.width().unwrap_or(8)..].to_vec()
    }

    pub fn value(self, random: &mut Random) -> AnyValue<'static> {
        match (self.values, random.below(20)) {
            (ValueType::None, _) => AnyValue::None,
            (ValueType::Bytes, length) => bytes_value(random.bytes(length)),
            (ValueType::Text, length) => AnyValue::Text(text(random, length).into()),
            (ValueType::Int, bits) => AnyValue::Int(random.word() as i64 >> (63 - bits)),
            (ValueType::F32, _) => AnyValue::F32(f32::from_bits(random.word() as u32)),
            (ValueType::F64, _) => AnyValue::F64(f64::from_bits(random.word())),
            (ValueType::Vector(length), _) => AnyValue::Vector(
                (0..length).map(|_| f32::from_bits(random.word() as u32)).collect(),
            ),
            (_, bits) => AnyValue::Uint(random.word() % (2 << bits)),
        }
    }

    /// Records of `count` random keys, or of half of all there are if that is fewer.
    pub fn records(self, count: usize, seed: u64) -> Vec<Record> {
        let half = self.keys.width().filter(|&width| width < 4).map(|width| 1 << (8 * width - 1));
        let (mut keys, mut random) = (BTreeSet::new(), Random(seed));
        while keys.len() < count.min(half.unwrap_or(count)) {
            keys.insert(self.key(&mut random));
        }
        self.records_of(keys, random.word())
    }

    /// Records of these keys, with up to three values each where the kind has lists. They come in
    /// order only where they must.
    pub fn records_of(self, keys: impl IntoIterator<Item = Vec<u8>>, seed: u64) -> Vec<Record> {
        let (mut records, mut random) = (Vec::new(), Random(seed));
        for key in keys {
            let values = if self.has_lists() { 1 + random.below(3) } else { 1 };
            records.extend((0..values).map(|_| (key.clone(), self.value(&mut random))));
        }
        match self.form {
            Form::Uniform => records.sort_by(|a, b| a.0.cmp(&b.0)),
            _ => random.shuffle(&mut records),
        }
        records
    }

    pub fn builder(self, path: &Path, keys: usize, options: Options) -> Result<Builder<Any, Any>> {
        Builder::with_types(path, self.keys, self.values, self.options(options, keys))
    }

    pub fn build_at(self, path: &Path, records: &[Record], options: Options) -> Result<Info> {
        let keys = match self.form {
            Form::Uniform => records.chunk_by(|a, b| a.0 == b.0).count(),
            _ => records.len(),
        };
        let mut builder = self.builder(path, keys, options)?;
        records.iter().try_for_each(|(key, value)| builder.insert(key, value.clone()))?;
        builder.finish()
    }

    /// The file's bytes. Whether or not the build fails, it must leave nothing else behind.
    pub fn build(self, records: &[Record], options: Options) -> Result<Vec<u8>> {
        let site = if records.len() < 5000 { Site::in_memory() } else { Site::on_disk() };
        let built = self.build_at(&site.path, records, options);
        assert_eq!(site.files().len(), usize::from(built.is_ok()), "{}", self.name());
        built.map(|info| {
            let file = site.read();
            assert_eq!((info.layout, info.file_bytes), (self.layout(), file.len() as u64));
            file
        })
    }

    /// A file of `count` random keys, and what it holds.
    pub fn sample(self, count: usize) -> (Vec<u8>, Model) {
        let records = self.records(count, count as u64);
        let file = self.build(&records, Options::new()).unwrap();
        (file, Model::of(&records, self.duplicates))
    }

    /// Builds `records`, and compares the file with them.
    #[track_caller]
    pub fn round_trip(self, records: &[Record], options: Options) -> Vec<u8> {
        let file = match self.build(records, options) {
            Ok(file) => file,
            Err(error) => panic!("{} of {} records: {error}", self.name(), records.len()),
        };
        Model::of(records, self.duplicates).check(&file[..]);
        file
    }
}

/// So many characters, of one to four bytes.
fn text(random: &mut Random, length: usize) -> String {
    (0..length).map(|_| ['a', 'b', 'z', ' ', '\0', 'ż', '語', '🦀'][random.below(8)]).collect()
}
