//! Building and merging.

mod collection;
mod columns;
mod items;
mod plan;
mod settings;
mod sink;
mod types;

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use oneprobe::collection::ShardedBuilder;
use oneprobe::{AnyValue, Builder, KeyType, Merge, Options, ValueType};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrow::Chunk;
use crate::errors::at;
use crate::reader::Reader;
use crate::store::in_file;
pub use collection::{compact, rollback};
pub use plan::Plan;
use settings::{Failures, Settings};
use sink::Sink;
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
    Pending {
        path: PathBuf,
        shards: Option<usize>,
        options: Box<Options>,
    },
    Started(Sink, KeyType, ValueType),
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
    sink: &'a mut Sink,
    key_type: KeyType,
    value_type: ValueType,
    failures: &'a Failures,
    tally: &'a mut Tally,
}

impl Build<'_> {
    // One copy, rather than one in the loop over each type of column.
    #[inline(never)]
    fn insert(&mut self, key: &[u8], value: AnyValue<'_>) -> PyResult<()> {
        let inserted = self.sink.insert(key, value);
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
    fn with_state(state: State, settings: &Settings<'_>, failures: Failures) -> PyResult<Self> {
        let skips_nulls = settings.get("skip_nulls")?.unwrap_or(false);
        let tally = Tally { records: 0, unit: "item", skips_nulls, has_skipped: false };
        Ok(Self { state: Mutex::new(state), declared: Declared::new(settings)?, failures, tally })
    }

    fn state(&mut self) -> &mut State {
        self.state.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_pending(&mut self) -> bool {
        matches!(self.state(), State::Pending { .. })
    }

    /// `None` while it is open.
    fn value_type(&mut self) -> Option<ValueType> {
        match *self.state() {
            State::Started(_, _, value_type) => Some(value_type),
            _ => self.declared.values,
        }
    }

    fn start(&mut self, key_type: KeyType, value_type: ValueType) -> PyResult<()> {
        let state = std::mem::replace(self.state(), State::Ended);
        if let State::Pending { path, shards, options } = state {
            let sink = match shards {
                None => Builder::with_types(path, key_type, value_type, *options)
                    .map(|builder| Sink::File(Box::new(builder))),
                Some(shards) => {
                    ShardedBuilder::with_types(path, shards, key_type, value_type, *options)
                        .map(|builder| Sink::Shards(Box::new(builder)))
                }
            };
            let sink = sink.map_err(|error| self.failures.exception(&error, "item"))?;
            *self.state() = State::Started(sink, key_type, value_type);
        }
        Ok(())
    }

    fn build(&mut self) -> PyResult<Build<'_>> {
        let Self { state, failures, tally, .. } = self;
        match state.get_mut().unwrap_or_else(PoisonError::into_inner) {
            &mut State::Started(ref mut sink, key_type, value_type) => {
                Ok(Build { sink, key_type, value_type, failures, tally })
            }
            _ => Err(ended()),
        }
    }
}

#[pymethods]
impl Writer {
    #[new]
    fn new(path: PathBuf, settings: Settings<'_>) -> PyResult<Self> {
        let (options, failures) = settings.options(&path)?;
        let (shards, options) = (settings.get("shards")?, Box::new(options));
        Self::with_state(State::Pending { path, shards, options }, &settings, failures)
    }

    /// Start a new layer of the collection in this folder.
    #[staticmethod]
    fn for_update(path: PathBuf, settings: Settings<'_>) -> PyResult<Self> {
        Self::start_update(&path, &settings)
    }

    /// Whether the index is known to have no values.
    fn is_set(&mut self) -> bool {
        self.value_type() == Some(ValueType::None)
    }

    /// In an update, remove the keys of these chunks.
    fn remove(&mut self, chunks: &Object<'_>) -> PyResult<()> {
        self.remove_chunks(chunks)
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

    /// For a part of a `Plan`, return the file's name and its description.
    fn finish(&mut self, py: Python<'_>) -> PyResult<Option<(String, Vec<u8>)>> {
        if self.is_pending() {
            let (key_type, value_type) = self.declared.without_records();
            self.start(key_type, value_type)?;
        }
        let State::Started(sink, ..) = std::mem::replace(self.state(), State::Ended) else {
            return Err(ended());
        };
        let finished = py.detach(|| sink.finish());
        let finished = finished.map(|part| part.map(|part| (part.file_name(), part.to_bytes())));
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
    let merge = inputs.iter().try_fold(Merge::new(), |merge, input| {
        in_file!(input.store, "merge", |index| Ok(merge.input(index)))
    })?;
    let merge = remove.iter().try_fold(merge, |merge, keys| {
        in_file!(keys.store, "merge", |index| Ok(merge.remove(index)))
    })?;
    let merged = py.detach(|| merge.finish(path, options)).map(drop);
    merged.map_err(|error| failures.exception(&error, "input"))
}
