//! A collection whose files are written by many processes, for `oneprobe.spark`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, Int32Array};
use oneprobe::collection::{self, MANIFEST_NAME, MAX_SHARDS, Part, Staged};
use oneprobe::{Any, KeyType};
use pyo3::prelude::*;

use super::settings::{Failures, Settings};
use super::sink::Sink;
use super::types::Declared;
use super::{State, Writer};
use crate::arrow::keys::{Impossible, KeyColumn};
use crate::arrow::{Array, Chunk};

/// The types, options and shards that every writer of one collection agrees on.
#[pyclass(module = "oneprobe._native", frozen)]
pub struct Plan {
    plan: collection::Plan,
    /// Where each ordered shard but the first starts.
    #[pyo3(get)]
    boundaries: Option<Vec<Vec<u8>>>,
    failures: Failures,
}

impl Plan {
    fn checked<T>(&self, result: oneprobe::Result<T>) -> PyResult<T> {
        result.map_err(|error| self.failures.exception(&error, "row"))
    }

    fn decode(&self, parts: &[Vec<u8>]) -> PyResult<Vec<Part>> {
        self.checked(parts.iter().map(|bytes| Part::from_bytes(bytes)).collect())
    }
}

#[pymethods]
impl Plan {
    /// A base, with the types of some keys and values. Ordered shards that have no `boundaries`
    /// yet get those that cut these keys evenly. `path` is for messages.
    #[new]
    fn new(
        path: PathBuf,
        settings: Settings<'_>,
        keys: Chunk<'_>,
        values: Option<Chunk<'_>>,
        shards: usize,
        boundaries: Option<Vec<Vec<u8>>>,
    ) -> PyResult<Self> {
        let (options, failures) = settings.options(&path)?;
        let declared = Declared::new(&settings)?;
        let types = declared.types_of(&keys, values.as_ref(), true)?;
        let (key_type, value_type) = types.unwrap_or_else(|| declared.without_records());
        // Any other count is the library's to refuse.
        let is_cut = settings.get("ordered")? == Some(true) && (1..=MAX_SHARDS).contains(&shards);
        let boundaries = match boundaries {
            None if is_cut => Some(quantiles(keys, key_type, shards)?),
            given => given,
        };
        let plan = match boundaries.clone() {
            Some(cuts) => collection::Plan::with_boundaries(key_type, value_type, cuts, options),
            None => collection::Plan::new(key_type, value_type, shards, options),
        };
        let plan = plan.map_err(|error| failures.exception(&error, "row"))?;
        Ok(Self { plan, boundaries, failures })
    }

    /// A layer above the collection that has this manifest.
    #[staticmethod]
    fn for_update(path: PathBuf, settings: Settings<'_>, manifest: &[u8]) -> PyResult<Self> {
        let (options, failures) = settings.options(&path)?;
        let plan = collection::Plan::for_update(manifest, options);
        let plan = plan.map_err(|error| failures.exception(&error, "row"))?;
        Ok(Self { plan, boundaries: None, failures })
    }

    /// Return the shard of each key, as 32-bit integers.
    fn shards_of(&self, py: Python<'_>, keys: Chunk<'_>) -> PyResult<Array> {
        let mut shards = Vec::with_capacity(keys.len());
        let keys = KeyColumn::new(keys, self.plan.types().0, Impossible::Refuse, 0)?;
        py.detach(|| {
            keys.in_rounds(|_, keys| {
                for key in &keys.possible {
                    shards.push(self.checked(self.plan.shard_of::<Any>(key))? as i32);
                }
                Ok(())
            })
        })?;
        Ok((Arc::new(Int32Array::from(shards)) as ArrayRef).into())
    }

    /// Start a file in `folder`. The writer's `finish` returns its name and its description.
    fn start_part(
        &self,
        folder: PathBuf,
        shard: usize,
        settings: Settings<'_>,
    ) -> PyResult<Writer> {
        let builder = self.checked(self.plan.start_part(folder, shard))?;
        let (key_type, value_type) = self.plan.types();
        let state = State::Started(Sink::Part(Box::new(builder)), key_type, value_type);
        Writer::with_state(state, &settings, self.failures.clone())
    }

    /// Make the described files, which are in `folder`, its next version.
    fn publish(&self, py: Python<'_>, folder: PathBuf, parts: Vec<Vec<u8>>) -> PyResult<()> {
        let (folder, parts): (&Path, _) = (&folder, self.decode(&parts)?);
        self.checked(py.detach(|| self.plan.publish(folder, &parts))).map(drop)
    }

    /// Return the files that an object store needs beside the parts, with the manifest last.
    fn stage(
        &self,
        current: Option<&[u8]>,
        parts: Vec<Vec<u8>>,
    ) -> PyResult<Vec<(String, Vec<u8>)>> {
        let Staged { mut files, manifest, .. } =
            self.checked(self.plan.stage(current, &self.decode(&parts)?))?;
        files.push((MANIFEST_NAME.into(), manifest));
        Ok(files)
    }
}

fn quantiles(sample: Chunk<'_>, key_type: KeyType, shards: usize) -> PyResult<Vec<Vec<u8>>> {
    let mut sorted = Vec::new();
    KeyColumn::new(sample, key_type, Impossible::Skip, 0)?.in_rounds(|_, keys| {
        sorted.extend(keys.possible.iter().map(|key| key.to_vec()));
        Ok(())
    })?;
    sorted.sort_unstable();
    // With no keys to cut, any boundary will do.
    let cut = |shard| sorted.get(shard * sorted.len() / shards).cloned().unwrap_or_else(|| vec![0]);
    Ok((1..shards).map(cut).collect())
}
