//! The kind of file: all that a header says apart from counts and offsets.

use super::header::require;
use super::kinds::{HashKind, KeyType, Layout, Scheme, ValueType};
use crate::error::Result;

/// What a file holds, and how. A build settles it before it writes the first record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schema {
    pub layout: Layout,
    pub scheme: Scheme,
    pub hash: HashKind,
    pub key_type: KeyType,
    pub value_type: ValueType,
    pub value_bits: u8,
    pub fingerprint_bits: Option<u8>,
    /// Whether each key has a list of values.
    pub repeated: bool,
    pub seed: u64,
    /// Whether compression was asked for. The sections tell which columns it paid for.
    pub compressed: bool,
    /// Whether keys are the starts of ranges.
    pub ranges: bool,
    /// The width of a field's number in the pool, if fields are pooled.
    pub pool_bits: Option<u8>,
    /// The bits that the filter has for each key, if there is one.
    pub filter_bits: Option<u8>,
}

/// What a layout stores for each key. It need know no more of the values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldType {
    None,
    Number { bits: u8 },
    Bytes,
}

impl Schema {
    pub fn field_type(&self) -> FieldType {
        if let Some(bits) = self.pool_bits {
            return FieldType::Number { bits };
        }
        match self.value_type {
            _ if self.ranges => FieldType::Bytes,
            ValueType::None => FieldType::None,
            numeric if numeric.is_numeric() && !self.repeated => {
                FieldType::Number { bits: self.value_bits }
            }
            _ => FieldType::Bytes,
        }
    }

    /// Whether this is an ordered index of keys that are no numbers of up to 128 bits. On disk that
    /// is a layout of its own.
    pub fn is_front_coded(&self) -> bool {
        self.layout == Layout::Ordered && self.hash == HashKind::Prefix
    }

    /// The bits that a field takes in a packed cell.
    pub fn cell_bits(&self) -> u32 {
        match self.field_type() {
            FieldType::Number { bits } => bits.into(),
            FieldType::None | FieldType::Bytes => 0,
        }
    }

    /// The most sections that such a file has, for which its header needs room.
    #[cfg(feature = "std")]
    pub fn max_sections(&self) -> usize {
        if self.compressed || self.ranges || self.filter_bits.is_some() { 12 } else { 6 }
    }

    /// Refuses fields that contradict each other.
    pub fn check(&self) -> Result<()> {
        require(self.key_type.is_valid(), "the key width is out of range")?;
        let fits = self.value_bits <= self.value_type.max_bits() && self.value_type.is_valid();
        require(fits, "the value width is out of range")?;
        require(self.fingerprint_bits <= Some(64), "the fingerprint width is out of range")?;
        require(!self.repeated || self.value_type != ValueType::None, "a set has value lists")?;
        let suits = match self.layout {
            Layout::Table => self.field_type() != FieldType::Bytes,
            Layout::Records | Layout::Ordered => {
                self.fingerprint_bits.is_none() && self.scheme == Scheme::Displace
            }
        };
        let has_bytes = Self { pool_bits: None, ..*self }.field_type() == FieldType::Bytes;
        let suits = suits
            && (self.pool_bits.is_none() || has_bytes && self.fingerprint_bits.is_none())
            && (!self.ranges
                || self.layout == Layout::Ordered
                    && self.hash == HashKind::Identity
                    && !self.repeated);
        require(suits, "a flag or type does not suit the layout")
    }
}
