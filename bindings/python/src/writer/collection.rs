//! Changing a collection that exists.

use std::path::{Path, PathBuf};

use oneprobe::Any;
use oneprobe::collection::{self, OpenOptions, Update};
use pyo3::prelude::*;

use super::settings::Settings;
use super::sink::Sink;
use super::{Build, State, Writer, ended};
use crate::arrow::Chunk;
use crate::arrow::keys::{Impossible, KeyColumn};
use crate::errors::exception;

impl Writer {
    pub(super) fn start_update(path: &Path, settings: &Settings<'_>) -> PyResult<Self> {
        let (options, failures) = settings.options(path)?;
        let start = || {
            let update = Update::create(path, options)?;
            let info = OpenOptions::new().open_path::<Any, Any>(path)?.info();
            Ok(State::Started(Sink::Layer(Box::new(update)), info.key_type, info.value_type))
        };
        let state = start().map_err(|error| failures.exception(&error, "item"))?;
        Self::with_state(state, settings, failures)
    }

    pub(super) fn remove_chunks(&mut self, chunks: &Bound<'_, PyAny>) -> PyResult<()> {
        let Build { sink: Sink::Layer(update), key_type, failures, .. } = self.build()? else {
            return Err(ended());
        };
        let mut first_row = 0;
        for chunk in chunks.try_iter()? {
            let chunk: Chunk<'_> = chunk?.extract()?;
            let rows = chunk.len() as u64;
            let keys = KeyColumn::new(chunk, key_type, Impossible::Refuse, first_row)?;
            chunks.py().detach(|| {
                keys.in_rounds(|_, keys| {
                    let removed = keys.possible.iter().try_for_each(|key| update.remove(key));
                    removed.map_err(|error| failures.exception(&error, "removed key"))
                })
            })?;
            first_row += rows;
        }
        Ok(())
    }
}

#[pyfunction]
pub fn compact(py: Python<'_>, path: PathBuf, keep: u32, settings: Settings<'_>) -> PyResult<()> {
    let (options, failures) = settings.options(&path)?;
    let compacted = py.detach(|| collection::compact(path, keep, options)).map(drop);
    compacted.map_err(|error| failures.exception(&error, "record"))
}

#[pyfunction]
pub fn rollback(py: Python<'_>, path: PathBuf) -> PyResult<()> {
    let returned = py.detach(|| collection::rollback(&path)).map(drop);
    returned.map_err(|error| exception(&error, Some(path.as_os_str())))
}
