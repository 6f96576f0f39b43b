//! Building and merging.

mod columns;
mod items;
mod settings;
mod types;

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use oneprobe::{Any, AnyValue, Builder, KeyType, Merge, Options, ValueType};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrow::Chunk;
use crate::errors::at;
use crate::reader::Reader;
use settings::{Failures, Settings};
use types::Declared;

type Object<'py> = Bound<'py, PyAny>;

/// The native half of `Builder`.
#[pyclass(module = "oneprobe._native")]
pub struct Writer {
    /// In a mutex only to be `Sync`.
    state: Mutex<State>,
    declared: Declared,
    failures: Failures,
    tally: Tally,
}

enum State {
    /// Waiting for a record to take the types from.
    Pending(PathBuf, Box<Options>),
    Started(Box<Builder<Any, Any>>, KeyType, ValueType),
    Ended,
}

/// Counts the records, for messages to say which is meant.
struct Tally {
    /// Those inserted and those skipped.
    records: u64,
    /// "item" or "row".
    unit: &'static str,
    skips_nulls: bool,
    has_skipped: bool,
}

impl Tally {
    fn skip_null(&mut self) -> PyResult<()> {
        if !self.skips_nulls {
            let (row, help) = (self.records, "leave out such rows with skip_nulls=True");
            return Err(PyValueError::new_err(format!("the value of row {row} is null; {help}")));
        }
        (self.records, self.has_skipped) = (self.records + 1, true);
        Ok(())
    }

    fn locate(&self, error: PyErr) -> PyErr {
        at(self.unit, self.records, error)
    }

    /// What the library's numbers count. It never saw the records that were skipped.
    fn inserted_unit(&self) -> &'static str {
        if self.has_skipped { "non-null row" } else { self.unit }
    }
}

/// A build that has started, in a form that needs no GIL.
struct Build<'a> {
    builder: &'a mut Builder<Any, Any>,
    key_type: KeyType,
    value_type: ValueType,
    failures: &'a Failures,
    tally: &'a mut Tally,
}

impl Build<'_> {
    // One copy, rather than one in the loop over each type of column.
    #[inline(never)]
    fn insert(&mut self, key: &[u8], value: AnyValue<'_>) -> PyResult<()> {
        let inserted = self.builder.insert(key, value);
        self.count(inserted)
    }

    #[inline]
    fn count(&mut self, inserted: oneprobe::Result<()>) -> PyResult<()> {
        inserted.map_err(|error| self.failures.exception(&error, self.tally.inserted_unit()))?;
        self.tally.records += 1;
        Ok(())
    }
}

impl Writer {
    fn state(&mut self) -> &mut State {
        self.state.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_pending(&mut self) -> bool {
        matches!(self.state(), State::Pending(..))
    }

    /// `None` while it is open.
    fn value_type(&mut self) -> Option<ValueType> {
        match *self.state() {
            State::Started(_, _, value_type) => Some(value_type),
            _ => self.declared.values,
        }
    }

    fn start(&mut self, key_type: KeyType, value_type: ValueType) -> PyResult<()> {
        if let State::Pending(path, options) = std::mem::replace(self.state(), State::Ended) {
            let builder = Builder::with_types(path, key_type, value_type, *options);
            let builder = builder.map_err(|error| self.failures.exception(&error, "item"))?;
            *self.state() = State::Started(Box::new(builder), key_type, value_type);
        }
        Ok(())
    }

    fn build(&mut self) -> PyResult<Build<'_>> {
        let Self { state, failures, tally, .. } = self;
        match state.get_mut().unwrap_or_else(PoisonError::into_inner) {
            &mut State::Started(ref mut builder, key_type, value_type) => {
                Ok(Build { builder, key_type, value_type, failures, tally })
            }
            _ => Err(ended()),
        }
    }
}

#[pymethods]
impl Writer {
    #[new]
    fn new(path: PathBuf, settings: Settings<'_>) -> PyResult<Self> {
        let declared = Declared::new(&settings)?;
        let skips_nulls = settings.get("skip_nulls")?.unwrap_or(false);
        let (options, failures) = settings.options(&path)?;
        let tally = Tally { records: 0, unit: "item", skips_nulls, has_skipped: false };
        let state = Mutex::new(State::Pending(path, Box::new(options)));
        Ok(Self { state, declared, failures, tally })
    }

    fn insert(&mut self, key: &Object<'_>, value: &Object<'_>) -> PyResult<()> {
        self.insert_record(key, Some(value), false)
    }

    fn insert_key(&mut self, key: &Object<'_>) -> PyResult<()> {
        self.insert_record(key, None, false)
    }

    fn extend(&mut self, items: &Object<'_>, typed: bool) -> PyResult<()> {
        items.try_iter()?.try_for_each(|item| {
            self.insert_item(item?, typed).map_err(|error| self.tally.locate(error))
        })
    }

    /// Like `extend`, where a tuple is a range of keys and never a pair.
    fn extend_keys(&mut self, keys: &Object<'_>, typed: bool) -> PyResult<()> {
        keys.try_iter()?.try_for_each(|key| {
            self.insert_record(&key?, None, typed).map_err(|error| self.tally.locate(error))
        })
    }

    /// Insert two chunks of one length. `typed` says that a new index takes their own types.
    fn insert_columns(
        &mut self,
        py: Python<'_>,
        keys: Chunk<'_>,
        values: Option<Chunk<'_>>,
        typed: bool,
    ) -> PyResult<()> {
        self.insert_chunks(py, keys, values, typed)
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        if self.is_pending() {
            let (key_type, value_type) = self.declared.without_records();
            self.start(key_type, value_type)?;
        }
        let State::Started(builder, ..) = std::mem::replace(self.state(), State::Ended) else {
            return Err(ended());
        };
        let finished = py.detach(|| builder.finish()).map(drop);
        finished.map_err(|error| self.failures.exception(&error, self.tally.inserted_unit()))
    }

    fn discard(&mut self) {
        *self.state() = State::Ended;
    }
}

#[cold]
fn ended() -> PyErr {
    PyValueError::new_err("the build has ended: it was finished or discarded, or it failed")
}

#[pyfunction]
pub fn merge(
    py: Python<'_>,
    path: PathBuf,
    inputs: Vec<Bound<'_, Reader>>,
    remove: Option<Bound<'_, Reader>>,
    settings: Settings<'_>,
) -> PyResult<()> {
    let (options, mut failures) = settings.options(&path)?;
    let inputs = inputs.iter().map(|input| input.get().opened()).collect::<PyResult<Vec<_>>>()?;
    let remove = remove.map(|keys| keys.get().opened()).transpose()?;
    failures.files.extend(inputs.iter().chain(&remove).filter_map(|it| it.name.clone()));
    let merge = inputs.iter().fold(Merge::new(), |merge, input| merge.input(&input.index));
    let merge = remove.iter().fold(merge, |merge, keys| merge.remove(&keys.index));
    let merged = py.detach(|| merge.finish(path, options)).map(drop);
    merged.map_err(|error| failures.exception(&error, "input"))
}
