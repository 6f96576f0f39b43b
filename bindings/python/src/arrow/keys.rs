//! A column of keys, as their canonical bytes.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::LargeBinaryBuilder;
use arrow_schema::{DataType, Field};
use oneprobe::{AnyValue, KeyType};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use super::{Chunk, cells};
use crate::errors::at;
use crate::keys::{self, Key};

/// The type that holds a column's keys as they are, if it can be a column of keys.
pub fn natural_type(field: &Field) -> Option<KeyType> {
    use DataType::*;
    Some(match cells::decoded(field.data_type()) {
        Int8 | Int16 | Int32 => KeyType::I32,
        Int64 => KeyType::I64,
        UInt8 => KeyType::U8,
        UInt16 => KeyType::U16,
        UInt32 => KeyType::U32,
        UInt64 => KeyType::U64,
        Utf8 | LargeUtf8 | Utf8View => KeyType::Text,
        FixedSizeBinary(16) if field.extension_type_name() == Some("arrow.uuid") => KeyType::Uuid,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => KeyType::Bytes,
        _ => return None,
    })
}

/// What to do with a key that is null, or outside the range of the type.
#[derive(Clone, Copy, PartialEq)]
pub enum Impossible {
    /// A lookup passes it over, as absent.
    Skip,
    Refuse,
}

/// A chunk of keys that can be read without the GIL.
pub struct KeyColumn {
    array: ArrayRef,
    key_type: KeyType,
    /// Whether the array holds canonical bytes already, as one made of Python objects does.
    is_canonical: bool,
    impossible: Impossible,
    /// The number of its first row in the whole column, for messages.
    first_row: u64,
}

/// The keys of one round of rows.
pub struct Keys<'a> {
    pub possible: Vec<&'a [u8]>,
    /// The rows that were skipped, in order and counted from the start of the round.
    pub skipped: Vec<usize>,
}

impl KeyColumn {
    pub fn new(
        chunk: Chunk<'_>,
        key_type: KeyType,
        impossible: Impossible,
        first_row: u64,
    ) -> PyResult<Self> {
        let (array, is_canonical) = match chunk {
            Chunk::Arrow(array) => (array.rows, false),
            Chunk::Objects(objects) => {
                let mut array = LargeBinaryBuilder::with_capacity(objects.len(), 0);
                for (row, object) in (first_row..).zip(objects) {
                    let key = match impossible {
                        _ if object.is_none() => Ok(None),
                        Impossible::Skip => keys::encode(key_type, &object),
                        Impossible::Refuse => keys::require(key_type, &object).map(Some),
                    };
                    array.append_option(key.map_err(|error| at("row", row, error))?.as_deref());
                }
                (Arc::new(array.finish()) as ArrayRef, true)
            }
        };
        Ok(Self { array, key_type, is_canonical, impossible, first_row })
    }

    /// Hands the keys of each round to `each`, with the row of the chunk at which it starts.
    pub fn in_rounds(&self, mut each: impl FnMut(usize, Keys<'_>) -> PyResult<()>) -> PyResult<()> {
        let width = self.key_type.width().filter(|_| !self.is_canonical);
        // With room for a whole word to be stored at the last key.
        let mut encoded = vec![0; width.map_or(0, |width| super::ROUND * width + 8)];
        for start in (0..self.array.len()).step_by(super::ROUND) {
            let round = super::round(&self.array, start);
            let first_row = self.first_row + start as u64;
            let keys = match width {
                Some(width) => self.encode(&round, first_row, width, &mut encoded)?,
                None => self.borrow(&round, first_row)?,
            };
            each(start, keys)?;
        }
        Ok(())
    }

    fn borrow<'a>(&self, round: &'a ArrayRef, first_row: u64) -> PyResult<Keys<'a>> {
        let (mut possible, mut skipped) = (Vec::with_capacity(round.len()), Vec::new());
        cells::for_each(
            &**round,
            #[inline(always)]
            |cell| {
                match cell {
                    Some(AnyValue::Text(Cow::Borrowed(text))) => possible.push(text.as_bytes()),
                    Some(AnyValue::Bytes(Cow::Borrowed(bytes))) => possible.push(bytes),
                    Some(other) => return Err(self.mismatch(&other)),
                    None => self.skip(&None, first_row, possible.len(), &mut skipped)?,
                }
                Ok(())
            },
        )?;
        Ok(Keys { possible, skipped })
    }

    fn encode<'a>(
        &self,
        round: &ArrayRef,
        first_row: u64,
        width: usize,
        encoded: &'a mut [u8],
    ) -> PyResult<Keys<'a>> {
        let (mut count, mut skipped) = (0, Vec::new());
        let is_word = keys::are_integers(self.key_type) && width <= 8;
        let (bias, spare_bits) = (keys::bias(self.key_type), 64usize.saturating_sub(8 * width));
        cells::for_each(
            &**round,
            #[inline(always)]
            |cell| {
                let place = &mut encoded[count * width..];
                match integer(&cell).and_then(|number| u64::try_from(number + bias).ok()) {
                    // The usual case stores a whole word, whatever the width.
                    Some(word) if is_word && word <= u64::MAX >> spare_bits => {
                        place[..8].copy_from_slice(&(word << spare_bits).to_be_bytes());
                    }
                    _ => match self.canonical(&cell, width, first_row, count + skipped.len())? {
                        Some(key) => place[..width].copy_from_slice(&key),
                        None => return self.skip(&cell, first_row, count, &mut skipped),
                    },
                }
                count += 1;
                Ok(())
            },
        )?;
        Ok(Keys { possible: encoded[..count * width].chunks_exact(width).collect(), skipped })
    }

    #[inline(never)]
    fn canonical<'a>(
        &self,
        cell: &'a cells::Cell<'_>,
        width: usize,
        first_row: u64,
        row: usize,
    ) -> PyResult<Option<Key<'a>>> {
        let (key_type, locate) = (self.key_type, |error| at("row", first_row + row as u64, error));
        let key = match (cell, integer(cell)) {
            (None, _) => None,
            (_, Some(number)) if keys::are_integers(key_type) => Key::integer(key_type, number),
            (Some(AnyValue::Text(text)), _) if !keys::are_integers(key_type) => {
                keys::parse(key_type, text).map_err(locate)?
            }
            (Some(AnyValue::Bytes(bytes)), _)
                if matches!(key_type, KeyType::Uuid | KeyType::Digest(_)) =>
            {
                Some(Key::Bytes(Cow::Borrowed(bytes)))
            }
            (Some(other), _) => return Err(self.mismatch(other)),
        };
        match key.as_deref().map(<[u8]>::len) {
            Some(got) if got != width => {
                let problem = format!("expected a key of {width} bytes, got {got}");
                Err(locate(PyValueError::new_err(problem)))
            }
            _ => Ok(key),
        }
    }

    /// Passes over the row that comes after `possible` keys and those `skipped`, or refuses it.
    #[inline(never)]
    fn skip(
        &self,
        cell: &cells::Cell<'_>,
        first_row: u64,
        possible: usize,
        skipped: &mut Vec<usize>,
    ) -> PyResult<()> {
        let row = possible + skipped.len();
        if self.impossible == Impossible::Skip {
            skipped.push(row);
            return Ok(());
        }
        let row = first_row + row as u64;
        let error = match (cell, integer(cell)) {
            (Some(AnyValue::Text(text)), _) => keys::out_of_range(self.key_type, text),
            (_, Some(number)) => keys::out_of_range(self.key_type, &number),
            _ => return Err(null_key(row)),
        };
        Err(at("row", row, error))
    }

    #[cold]
    fn mismatch(&self, got: &AnyValue<'_>) -> PyErr {
        match got {
            AnyValue::F32(_) | AnyValue::F64(_) => float_keys(),
            _ => cells::mismatch(&format!("{} keys", self.key_type), got),
        }
    }
}

#[inline(always)]
fn integer(cell: &cells::Cell<'_>) -> Option<i128> {
    match *cell {
        Some(AnyValue::Int(number)) => Some(number.into()),
        Some(AnyValue::Uint(number)) => Some(number.into()),
        _ => None,
    }
}

#[cold]
pub fn null_key(row: u64) -> PyErr {
    PyValueError::new_err(format!("the key of row {row} is null"))
}

#[cold]
pub fn float_keys() -> PyErr {
    PyTypeError::new_err(
        "floats cannot be keys; pandas turns integers into floats to hold a missing one, \
        unless their dtype is \"Int64\"",
    )
}
