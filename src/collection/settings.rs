//! What all the files of a collection have in common, and the options that later files get.

use zerocopy::little_endian::{U16, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::manifest::require;
use super::name::Role;
use crate::builder::plan;
use crate::error::{Error, ErrorKind, Result};
use crate::format::kinds::{Coded, KeyType, Layout, Scheme, ValueType};
use crate::format::schema::Schema;
use crate::pipeline::options::{Duplicates, Options};

const ORDERED: u16 = 1;
const REPEATED: u16 = 2;
const APPROXIMATE: u16 = 4;
const COMPRESSED: u16 = 8;

/// Each of a layer's files then costs 0.7% of an extra read.
const LAYER_FILTER_BITS: u8 = 11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    pub key_type: KeyType,
    pub value_type: ValueType,
    pub ordered: bool,
    pub repeated: bool,
    pub compressed: bool,
    pub scheme: Scheme,
    pub fingerprint_bits: Option<u8>,
    pub filter_bits: u8,
    pub seed: u64,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct RawSettings {
    required_flags: U16,
    key_type: u8,
    key_bytes: u8,
    value_type: u8,
    vector_length: U16,
    scheme: u8,
    fingerprint_bits: u8,
    filter_bits: u8,
    seed: U64,
}

impl Settings {
    /// Refuses options that do not suit the types, or do not compose with shards.
    pub fn new(key_type: KeyType, value_type: ValueType, options: &Options) -> Result<Self> {
        refuse(options.ranges, "an index of ranges cannot be cut into shards")?;
        refuse(options.uniform.is_some(), "a uniform build cannot be cut into shards")?;
        let schema = plan::schema(key_type, value_type, options, false)?;
        Ok(Self { seed: options.seed.unwrap_or(0), ..Self::of(&schema) })
    }

    pub fn of(schema: &Schema) -> Self {
        Self {
            key_type: schema.key_type,
            value_type: schema.value_type,
            ordered: schema.layout == Layout::Ordered && !schema.ranges,
            repeated: schema.repeated,
            compressed: schema.compressed,
            scheme: schema.scheme,
            fingerprint_bits: schema.fingerprint_bits,
            filter_bits: schema.filter_bits.unwrap_or(0),
            seed: schema.seed,
        }
    }

    /// Whether a file with this schema can have this role.
    pub fn admits(&self, role: Role, schema: &Schema) -> bool {
        let values = match role {
            Role::Removed => (ValueType::None, false),
            _ => (self.value_type, self.repeated),
        };
        schema.key_type == self.key_type
            && (schema.value_type, schema.repeated) == values
            && (schema.layout == Layout::Ordered) == self.ordered
            && schema.fingerprint_bits == self.fingerprint_bits
            && !schema.ranges
            && (matches!(role, Role::Shard(_)) || schema.filter_bits.is_some())
    }

    /// Refuses an update that this collection cannot take, or whose options only a build can set.
    pub fn check_update(&self, options: &Options) -> Result<()> {
        if self.fingerprint_bits.is_some() {
            let problem = "an approximate collection cannot be updated, since it keeps no keys";
            return Err(Error::unsupported(problem));
        }
        let has_lists = plan::is_repeated(self.value_type, options, false);
        let problem = "the collection has one value a key, so an update cannot keep all duplicates";
        refuse(has_lists && !self.repeated, problem)?;
        check_inherited(options)
    }

    /// `options`, completed for a new file in this role.
    pub fn options_for(&self, role: Role, options: &Options) -> Options {
        let is_shard = matches!(role, Role::Shard(_));
        let duplicates = match role {
            Role::Removed => Duplicates::First,
            _ if self.repeated => Duplicates::All,
            _ => options.duplicates,
        };
        Options {
            duplicates,
            sorted: options.sorted && role == Role::Records,
            ordered: Some(self.ordered),
            seed: Some(self.seed).filter(|&seed| seed != 0),
            scheme: is_shard.then_some(self.scheme),
            // Layers are rewritten too often for training to pay.
            compress: Some(is_shard && self.compressed),
            filter_bits: Some(if is_shard { self.filter_bits } else { LAYER_FILTER_BITS }),
            ..options.clone()
        }
    }

    pub fn encode(&self) -> RawSettings {
        let flag = |set: bool, flag: u16| if set { flag } else { 0 };
        let flags = flag(self.ordered, ORDERED)
            | flag(self.repeated, REPEATED)
            | flag(self.fingerprint_bits.is_some(), APPROXIMATE)
            | flag(self.compressed, COMPRESSED);
        let (value_type, vector_length) = match self.value_type {
            ValueType::Vector(length) => (ValueType::Vector(0), length),
            other => (other, 0),
        };
        RawSettings {
            required_flags: flags.into(),
            key_type: match self.key_type {
                KeyType::Digest(_) => KeyType::Digest(0).code(),
                other => other.code(),
            },
            key_bytes: self.key_type.width().unwrap_or(0) as u8,
            value_type: value_type.code(),
            vector_length: vector_length.into(),
            scheme: self.scheme.code(),
            fingerprint_bits: self.fingerprint_bits.unwrap_or(0),
            filter_bits: self.filter_bits,
            seed: self.seed.into(),
        }
    }

    pub fn decode(raw: &RawSettings) -> Result<Self> {
        let flags = raw.required_flags.get();
        let unknown = flags & !(ORDERED | REPEATED | APPROXIMATE | COMPRESSED);
        if unknown != 0 {
            return Err(ErrorKind::NewerVersion { field: "flag", got: unknown.into() }.into());
        }
        let settings = Self {
            key_type: match decode_kind(raw.key_type)? {
                KeyType::Digest(_) => KeyType::Digest(raw.key_bytes),
                other => other,
            },
            value_type: match decode_kind(raw.value_type)? {
                ValueType::Vector(_) => ValueType::Vector(raw.vector_length.get()),
                other => other,
            },
            ordered: flags & ORDERED != 0,
            repeated: flags & REPEATED != 0,
            compressed: flags & COMPRESSED != 0,
            scheme: decode_kind(raw.scheme)?,
            fingerprint_bits: (flags & APPROXIMATE != 0).then_some(raw.fingerprint_bits),
            filter_bits: raw.filter_bits,
            seed: raw.seed.get(),
        };
        let is_valid = settings.key_type.is_valid() && settings.value_type.is_valid();
        let is_canonical = settings.encode().as_bytes() == raw.as_bytes();
        require(is_valid && is_canonical, "a width does not suit its type")?;
        Ok(settings)
    }
}

/// Refuses the options that a collection's later files take from its manifest.
pub fn check_inherited(options: &Options) -> Result<()> {
    let rules = [
        (options.ordered.is_some(), "`ordered` is set when a collection is built"),
        (options.scheme.is_some(), "`scheme` is set when a collection is built"),
        (options.seed.is_some(), "`seed` is set when a collection is built"),
        (options.compress.is_some(), "`compress` is set when a collection is built"),
        (options.filter_bits.is_some(), "`filter_bits` is set when a collection is built"),
        (!options.metadata.is_empty(), "`metadata` is set when a collection is built"),
        (options.fingerprint_bits.is_some(), "a layer cannot be approximate"),
        (options.ranges, "a layer cannot hold ranges"),
        (options.uniform.is_some(), "a layer cannot be uniform"),
    ];
    rules.into_iter().try_for_each(|(is_set, problem)| refuse(is_set, problem))
}

pub fn refuse(is_invalid: bool, problem: &'static str) -> Result<()> {
    if is_invalid { Err(ErrorKind::InvalidOptions { problem }.into()) } else { Ok(()) }
}

fn decode_kind<T: Coded>(code: u8) -> Result<T> {
    let unknown = || ErrorKind::NewerVersion { field: T::FIELD, got: code.into() }.into();
    T::ALL.get(usize::from(code)).copied().ok_or_else(unknown)
}
