//! Inserting a chunk of keys and one of values, with the GIL released.

use arrow_array::ArrayRef;
use oneprobe::{AnyValue, ValueType};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::types::no_values;
use super::{Build, Writer};
use crate::arrow::keys::{Impossible, KeyColumn, null_key};
use crate::arrow::{self, Chunk, ValueArrayBuilder, cells};
use crate::errors::at;
use crate::values;

impl Writer {
    pub(super) fn insert_chunks(
        &mut self,
        py: Python<'_>,
        keys: Chunk<'_>,
        values: Option<Chunk<'_>>,
        typed: bool,
    ) -> PyResult<()> {
        self.tally.unit = "row";
        if values.as_ref().is_some_and(|values| values.len() != keys.len()) {
            return Err(PyValueError::new_err("the chunks differ in length"));
        }
        if self.is_pending() {
            // Elements taken one by one would give an empty column no type.
            let has_types = typed || keys.len() > 0;
            match self.declared.types_of(&keys, values.as_ref(), typed)?.filter(|_| has_types) {
                Some((key_type, value_type)) => self.start(key_type, value_type)?,
                None => return self.pass_nulls(&keys),
            }
        }
        let mut build = self.build()?;
        let first_row = build.tally.records;
        let keys = KeyColumn::new(keys, build.key_type, Impossible::Refuse, first_row)?;
        let values = match (values, build.value_type) {
            (_, ValueType::None) => None,
            (Some(values), value_type) => Some(to_array(values, value_type, first_row)?),
            (None, value_type) => return Err(no_values(value_type)),
        };
        py.detach(|| {
            keys.in_rounds(|start, keys| {
                let values = values.as_ref().map(|values| arrow::round(values, start));
                insert_round(&mut build, &keys.possible, values)
            })
        })
    }

    /// Deals with rows of which every key, or else every value, is null.
    fn pass_nulls(&mut self, keys: &Chunk<'_>) -> PyResult<()> {
        let first_null = match keys {
            Chunk::Objects(objects) => objects.iter().position(|key| key.is_none()),
            Chunk::Arrow(array) => {
                array.rows.logical_nulls().and_then(|nulls| nulls.iter().position(|valid| !valid))
            }
        };
        match first_null {
            Some(row) => Err(null_key(self.tally.records + row as u64)),
            None => (0..keys.len()).try_for_each(|_| self.tally.skip_null()),
        }
    }
}

fn to_array(values: Chunk<'_>, value_type: ValueType, first_row: u64) -> PyResult<ArrayRef> {
    let objects = match values {
        Chunk::Arrow(array) => return Ok(array.rows),
        Chunk::Objects(objects) => objects,
    };
    let mut array = ValueArrayBuilder::new(value_type);
    for (row, object) in (first_row..).zip(objects) {
        let value = (!object.is_none()).then(|| values::encode(value_type, &object)).transpose();
        array.push(value.map_err(|error| at("row", row, error))?.as_ref());
    }
    array.finish(false)
}

fn insert_round(build: &mut Build<'_>, keys: &[&[u8]], values: Option<ArrayRef>) -> PyResult<()> {
    let mut keys = keys.iter();
    let inserted = match values {
        None => keys.try_for_each(|key| build.insert(key, AnyValue::None)),
        Some(values) => cells::for_each(
            &*values,
            #[inline(always)]
            |cell| match (keys.next().expect("the chunks are of one length"), cell) {
                (key, Some(value)) => build.insert(key, cells::convert(value, build.value_type)?),
                (_, None) => build.tally.skip_null(),
            },
        ),
    };
    inserted.map_err(|error| build.tally.locate(error))
}
