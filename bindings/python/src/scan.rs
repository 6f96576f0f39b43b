//! Iteration.

use std::sync::Arc;

use oneprobe::{Any, Iter, KeyType, Source, collection};
use pyo3::prelude::*;

use crate::keys;
use crate::opened::{Opened, Record};
use crate::store::either;

type Object<'py> = Bound<'py, PyAny>;
type Records<'a> = Box<dyn Lend + 'a>;

/// An iterator that lends each record until the next, which spares it an allocation.
trait Lend: Send + Sync {
    fn next(&mut self) -> oneprobe::Result<Option<Record<'_>>>;
}

impl Lend for Iter<'_, Any, Any, Box<dyn Source>> {
    fn next(&mut self) -> oneprobe::Result<Option<Record<'_>>> {
        self.next_ref().transpose()
    }
}

impl Lend for collection::Iter<'_, Any, Any> {
    fn next(&mut self) -> oneprobe::Result<Option<Record<'_>>> {
        self.next_ref().transpose()
    }
}

self_cell::self_cell! {
    struct Cursor {
        owner: Arc<Opened>,
        #[not_covariant]
        dependent: Records,
    }
}

/// What an iterator gives.
#[derive(Clone, Copy, PartialEq)]
pub enum Yields {
    Keys,
    /// Each key with its first value.
    Items,
    /// Each key once with each of its values.
    Records,
}

/// A part of an ordered index.
pub struct Bounds<'py> {
    pub prefix: Option<Object<'py>>,
    pub from: Option<Object<'py>>,
    pub to: Option<Object<'py>>,
    pub reverse: bool,
}

/// An iterator over an index.
#[pyclass(module = "oneprobe._native")]
pub struct Scan {
    /// `None` at the end, so that a spent iterator does not keep the file.
    cursor: Option<Cursor>,
    yields: Yields,
    previous: Option<Vec<u8>>,
}

impl Scan {
    pub fn whole(opened: Arc<Opened>, yields: Yields) -> PyResult<Self> {
        let cursor = Cursor::try_new(opened, |opened| {
            either!(opened.store, |index| {
                opened.checked(index.iter()).map(|records| Box::new(records) as Records<'_>)
            })
        })?;
        Ok(Self { cursor: Some(cursor), yields, previous: None })
    }

    pub fn bounded(py: Python<'_>, opened: Arc<Opened>, bounds: Bounds<'_>) -> PyResult<Self> {
        let key_type = opened.info.key_type;
        // A prefix is no whole key, so it is given as canonical bytes, or as a digest's digits.
        let prefix_type =
            if matches!(key_type, KeyType::Digest(_)) { key_type } else { KeyType::Bytes };
        let prefix = bounds.prefix.as_ref().map(|it| keys::require(prefix_type, it)).transpose()?;
        let from = bounds.from.as_ref().map(|key| keys::require(key_type, key)).transpose()?;
        let to = bounds.to.as_ref().map(|key| keys::require(key_type, key)).transpose()?;
        let reverse = bounds.reverse;
        let cursor = Cursor::try_new(opened, |opened| {
            opened.ask(py, || {
                either!(opened.store, |index| {
                    let scan = if reverse { index.scan().reverse() } else { index.scan() };
                    let scan = prefix.iter().fold(scan, |scan, prefix| scan.prefix(&**prefix));
                    let scan = from.iter().fold(scan, |scan, key| scan.from(key));
                    let scan = to.iter().fold(scan, |scan, key| scan.to(key));
                    Ok(Box::new(scan.iter()?) as Records<'_>)
                })
            })
        })?;
        Ok(Self { cursor: Some(cursor), yields: Yields::Records, previous: None })
    }
}

#[pymethods]
impl Scan {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Object<'py>>> {
        let Some(cursor) = &mut self.cursor else { return Ok(None) };
        let next = cursor.with_dependent_mut(|opened, records| {
            let skips_repeats = opened.info.repeated && self.yields != Yields::Records;
            loop {
                let records = &mut *records;
                let next = opened.ask(py, move || { records }.next())?;
                let Some((key, value)) = next else { return Ok(None) };
                if skips_repeats && self.previous.replace(key.to_vec()).as_deref() == Some(&key) {
                    continue;
                }
                return match self.yields {
                    Yields::Keys => opened.key_object(py, &key).map(Some),
                    _ => opened.pair(py, &key, &value).map(Some),
                };
            }
        })?;
        if next.is_none() {
            self.cursor = None;
        }
        Ok(next)
    }
}
