//! The types of a new index: those that the caller names, or else those of its first records.

use arrow_schema::DataType;
use oneprobe::{AnyValue, KeyType, ValueType};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use super::settings::{Settings, named};
use crate::arrow::{self, Array, Chunk, cells};
use crate::errors::wrong_type;
use crate::{keys, ranges, values};

/// A first key or value, or a first chunk of them.
pub enum Sample<'a, 'py> {
    Object(Bound<'py, PyAny>),
    Arrow(&'a Array),
}

impl<'a, 'py> Sample<'a, 'py> {
    /// `None` if the chunk has nothing but nulls, and no type of its own.
    pub fn of(chunk: &'a Chunk<'py>) -> Option<Self> {
        match chunk {
            Chunk::Arrow(array) if array.rows.data_type() == &DataType::Null => None,
            Chunk::Arrow(array) => Some(Self::Arrow(array)),
            Chunk::Objects(objects) => objects.iter().find(|it| !it.is_none()).map(Self::Object),
        }
    }
}

/// The types that the caller named. The widths of digests and vectors are yet to be seen.
pub struct Declared {
    keys: Option<KeyType>,
    pub values: Option<ValueType>,
    /// Whether each key is a range of keys.
    pub ranges: bool,
    /// For what an index without records leaves open.
    defaults: (KeyType, ValueType),
}

impl Declared {
    pub fn new(settings: &Settings<'_>) -> PyResult<Self> {
        let keys = {
            use KeyType::*;
            named([Bytes, Text, U8, U16, U32, U64, U128, I32, I64, Digest(32), Uuid, Ip, Ipv4])
        };
        let values = {
            use ValueType::*;
            named([None, Bytes, Text, Uint, Int, F32, F64, Vector(1), Position, Offset])
        };
        let is_ordered = settings.get("ordered")? == Some(true);
        let ranges = settings.get("ranges")? == Some(true);
        let is_approximate = settings.get::<u8>("fingerprint_bits")?.is_some();
        Ok(Self {
            keys: settings.choice("key_type", &keys)?,
            values: settings.choice("value_type", &values)?,
            ranges,
            defaults: (
                if is_ordered || ranges { KeyType::U64 } else { KeyType::Bytes },
                if is_approximate { ValueType::None } else { ValueType::Bytes },
            ),
        })
    }

    pub fn without_records(&self) -> (KeyType, ValueType) {
        (self.keys.unwrap_or(self.defaults.0), self.values.unwrap_or(self.defaults.1))
    }

    /// `None` if the chunks have too many nulls to tell.
    pub fn types_of(
        &self,
        keys: &Chunk<'_>,
        values: Option<&Chunk<'_>>,
        typed: bool,
    ) -> PyResult<Option<(KeyType, ValueType)>> {
        let key_type = Sample::of(keys).map(|keys| self.key_type(&keys, typed));
        let value_type = match values.map(Sample::of) {
            None => Some(self.set_type()?),
            Some(None) => None,
            Some(Some(values)) => self.value_type(&values, typed)?,
        };
        Ok(key_type.transpose()?.flatten().zip(value_type))
    }

    /// `None` if the sample does not tell. Unless it is `typed`, as a table's columns are, text is
    /// taken for bytes and integers for unsigned ones.
    pub fn key_type(&self, sample: &Sample<'_, '_>, typed: bool) -> PyResult<Option<KeyType>> {
        let natural = match (self.keys, sample) {
            (Some(KeyType::Digest(_)), _) => return digest_type(sample),
            (Some(declared), _) => return Ok(Some(declared)),
            (None, Sample::Object(range)) if self.ranges => ranges::infer(range)?
                .ok_or_else(|| wrong_type("a range of integers or addresses", range))?,
            (None, Sample::Object(key)) => keys::infer(key)?
                .ok_or_else(|| wrong_type("a bytes, str, int, UUID or IP address key", key))?,
            (None, Sample::Arrow(array)) => {
                arrow::keys::natural_type(&array.field).ok_or_else(|| not_keys(array))?
            }
        };
        Ok(Some(match natural {
            KeyType::Text if !typed => KeyType::Bytes,
            _ if keys::are_integers(natural) && !typed => KeyType::U64,
            _ => natural,
        }))
    }

    /// Like [`key_type`](Self::key_type).
    pub fn value_type(&self, sample: &Sample<'_, '_>, typed: bool) -> PyResult<Option<ValueType>> {
        let natural = match (self.values, sample) {
            (None | Some(ValueType::Vector(_)), Sample::Object(it)) => Some(values::infer(it)?),
            (None | Some(ValueType::Vector(_)), Sample::Arrow(it)) => {
                cells::natural_type(&it.rows)?
            }
            (declared, _) => return Ok(declared),
        };
        Ok(match natural {
            None | Some(ValueType::Vector(_)) => natural,
            Some(other) if self.values.is_some() => {
                return Err(PyTypeError::new_err(format!("expected vectors, got {other} values")));
            }
            Some(ValueType::Text) if !typed => Some(ValueType::Bytes),
            Some(ValueType::Int) if !typed => Some(ValueType::Uint),
            _ => natural,
        })
    }

    /// The type of values for keys that come without any.
    pub fn set_type(&self) -> PyResult<ValueType> {
        match self.values {
            None | Some(ValueType::None) => Ok(ValueType::None),
            Some(value_type) => Err(no_values(value_type)),
        }
    }
}

fn digest_type(sample: &Sample<'_, '_>) -> PyResult<Option<KeyType>> {
    let any_digest = KeyType::Digest(32);
    let bytes = match sample {
        Sample::Object(key) => keys::require(any_digest, key)?.len(),
        Sample::Arrow(array) => match cells::first(&array.rows)? {
            Some(AnyValue::Text(digits)) => digits.len().div_ceil(2),
            Some(AnyValue::Bytes(bytes)) => bytes.len(),
            _ if array.rows.logical_null_count() == array.rows.len() => return Ok(None),
            _ => return Err(PyTypeError::new_err("digests come as bytes or as text")),
        },
    };
    match u8::try_from(bytes) {
        Ok(bytes @ 1..=32) => Ok(Some(KeyType::Digest(bytes))),
        _ => Err(PyValueError::new_err("a digest has from 1 to 32 bytes")),
    }
}

#[cold]
fn not_keys(array: &Array) -> PyErr {
    match array.rows.data_type() {
        floats if floats.is_floating() => arrow::keys::float_keys(),
        other => PyTypeError::new_err(format!(
            "a column of {other} cannot be keys; cast it to integers or text"
        )),
    }
}

#[cold]
pub fn no_values(value_type: ValueType) -> PyErr {
    PyTypeError::new_err(format!("expected a pair of a key and a {value_type} value, got a key"))
}
