//! Inserting Python objects, one record at a time.

use oneprobe::{AnyValue, ValueType};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::Writer;
use super::sink::Sink;
use super::types::{Sample, no_values};
use crate::errors::wrong_type;
use crate::{keys, ranges, values};

type Object<'py> = Bound<'py, PyAny>;

impl Writer {
    /// Inserts a pair, or a key if the index is a set. The first item may decide that.
    pub(super) fn insert_item(&mut self, item: Object<'_>, typed: bool) -> PyResult<()> {
        let is_set = match self.value_type() {
            Some(value_type) => value_type == ValueType::None,
            None => {
                keys::infer(&item)?.is_some() || self.declared.ranges && ranges::is_written(&item)?
            }
        };
        if is_set {
            return self.insert_record(&item, None, typed);
        }
        let (key, value) = split(item)?;
        self.insert_record(&key, Some(&value), typed)
    }

    pub(super) fn insert_record(
        &mut self,
        key: &Object<'_>,
        value: Option<&Object<'_>>,
        typed: bool,
    ) -> PyResult<()> {
        if self.tally.skips_nulls && value.is_some_and(|value| value.is_none()) {
            return self.tally.skip_null();
        }
        if self.is_pending() {
            let key_type = self.declared.key_type(&Sample::Object(key.clone()), typed)?;
            let value_type = match value {
                Some(value) => self.declared.value_type(&Sample::Object(value.clone()), typed)?,
                None => Some(self.declared.set_type()?),
            };
            let (key_type, value_type) = key_type.zip(value_type).expect("an object has a type");
            self.start(key_type, value_type)?;
        }
        let is_range = self.declared.ranges;
        let mut build = self.build()?;
        let value = match (value, build.value_type) {
            (Some(value), value_type) => values::encode(value_type, value)?,
            (None, ValueType::None) => AnyValue::None,
            (None, value_type) => return Err(no_values(value_type)),
        };
        // A collection refuses ranges before it starts.
        if is_range && let Sink::File(builder) = build.sink {
            let [start, end] = ranges::encode(build.key_type, key)?;
            let inserted = builder.insert_range(&start, &end, value);
            return build.count(inserted);
        }
        build.insert(&keys::require(build.key_type, key)?, value)
    }
}

fn split(item: Object<'_>) -> PyResult<(Object<'_>, Object<'_>)> {
    if let Ok(pair) = item.cast::<PyTuple>() {
        return pair.extract();
    }
    // A string of two characters would unpack as a pair, and so would a table of two columns.
    if values::byte_string(&item)?.is_some() || item.try_iter().is_err() {
        return Err(wrong_type("a pair of a key and a value", &item));
    }
    if values::is_table(&item)? {
        return Err(wrong_type("a pair of a key and a value, or key= to read tables", &item));
    }
    item.py().get_type::<PyTuple>().call1((&item,))?.extract()
}
