//! The methods that `Index` and `ApproximateIndex` inherit.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::{PyIndexError, PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyTuple, PyType};

use crate::arrow::Array;
use crate::batch::{self, Question};
use crate::location::Location;
use crate::opened::{Opened, Record};
use crate::scan::{Bounds, Scan, Yields};
use crate::store::{either, in_file};
use crate::{column, keys, ranges};

type Object<'py> = Bound<'py, PyAny>;

/// Lookups in an index file or a collection.
#[pyclass(module = "oneprobe._native", frozen, generic, mapping, subclass)]
pub struct Reader {
    /// `None` once closed.
    opened: Mutex<Option<Arc<Opened>>>,
    location: Location,
    /// The other arguments that open it again: `text`, `mmap` and `approximate`.
    flags: (bool, bool, bool),
}

impl Reader {
    fn lock(&self) -> MutexGuard<'_, Option<Arc<Opened>>> {
        self.opened.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub fn opened(&self) -> PyResult<Arc<Opened>> {
        self.lock().clone().ok_or_else(|| PyValueError::new_err("the index is closed"))
    }

    #[inline]
    fn find<'py>(&self, object: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let opened = self.opened()?;
        let Some(key) = opened.key(object)? else { return Ok(None) };
        let value = opened.ask(object.py(), || either!(opened.store, |index| index.get(&key)))?;
        value.map(|value| opened.value_object(object.py(), &value)).transpose()
    }

    /// The key and value that `search` finds for a key that need not be in the index.
    fn neighbour<'py>(
        &self,
        object: &Object<'py>,
        search: for<'a> fn(&'a Opened, Python<'_>, &[u8]) -> PyResult<Option<Record<'a>>>,
    ) -> PyResult<Option<Object<'py>>> {
        let (opened, py) = (self.opened()?, object.py());
        let key = keys::require(opened.info.key_type, object)?;
        let found = search(&opened, py, &key)?;
        found.map(|(key, value)| opened.pair(py, &key, &value)).transpose()
    }
}

#[pymethods]
impl Reader {
    #[new]
    fn new(path: &Object<'_>, text: bool, mmap: bool, approximate: bool) -> PyResult<Self> {
        let location = Location::new(path)?;
        let opened = Arc::new(Opened::new(path.py(), &location, text, mmap, approximate)?);
        Ok(Self { opened: Mutex::new(Some(opened)), location, flags: (text, mmap, approximate) })
    }

    fn __getitem__<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        self.find(key)?.ok_or_else(|| PyKeyError::new_err(key.clone().unbind()))
    }

    /// Return the key's value, or the first of several, or `default` if it is absent.
    #[pyo3(signature = (key, /, default=None))]
    fn get<'py>(
        &self,
        key: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Option<Object<'py>>> {
        Ok(self.find(key)?.or(default))
    }

    fn __contains__(&self, py: Python<'_>, key: &Object<'_>) -> PyResult<bool> {
        let opened = self.opened()?;
        opened.key(key)?.map_or(Ok(false), |key| {
            opened.ask(py, || either!(opened.store, |index| index.contains_key(&key)))
        })
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        let opened = self.opened()?;
        Ok(opened.checked(py.detach(|| opened.store.len()))?.try_into()?)
    }

    /// Return every value of the key, in the order of their insertion.
    #[pyo3(signature = (key, /))]
    fn get_all<'py>(&self, py: Python<'py>, key: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
        let opened = self.opened()?;
        let Some(key) = opened.key(key)? else { return Ok(Vec::new()) };
        let values: Vec<_> =
            opened.ask(py, || either!(opened.store, |index| index.get_all(&key)?.collect()))?;
        values.iter().map(|value| opened.value_object(py, value)).collect()
    }

    /// Look up many keys with the GIL released, and return a list like that of `get` for each.
    ///
    /// A buffer of integers, such as a NumPy array, gives a memoryview instead: of booleans for a
    /// set, and of the values for an index of numbers. An absent key then raises KeyError,
    /// unless `default` is a number to put in its place.
    #[pyo3(signature = (keys, /, default=None))]
    fn get_many<'py>(
        &self,
        keys: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Object<'py>> {
        batch::ask(&*self.opened()?, Question::Value, keys, default)
    }

    fn _get_column(&self, chunks: &Object<'_>) -> PyResult<Array> {
        column::get_column(&*self.opened()?, chunks)
    }

    /// Return the key's own number, which is below `len(self)`, or None if it is absent.
    ///
    /// Only tables and ordered indexes number their keys.
    #[pyo3(signature = (key, /))]
    fn id(&self, py: Python<'_>, key: &Object<'_>) -> PyResult<Option<u64>> {
        let opened = self.opened()?;
        in_file!(opened.store, "id", |index| {
            opened.key(key)?.map_or(Ok(None), |key| opened.ask(py, || index.id(&key)))
        })
    }

    /// Like `get_many`, for each key's `id`.
    #[pyo3(signature = (keys, /, default=None))]
    fn id_many<'py>(
        &self,
        keys: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Object<'py>> {
        batch::ask(&*self.opened()?, Question::Id, keys, default)
    }

    /// In an ordered index, return the largest key not above `key` with its value, or None.
    #[pyo3(signature = (key, /))]
    fn floor<'py>(&self, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        self.neighbour(key, |opened, py, key| {
            opened.ask(py, || either!(opened.store, |index| index.floor(key)))
        })
    }

    /// Return a list like that of `floor` for each key, with the GIL released.
    #[pyo3(signature = (keys, /))]
    fn floor_many<'py>(&self, keys: &Object<'py>) -> PyResult<Vec<Option<Object<'py>>>> {
        batch::floors(&*self.opened()?, keys)
    }

    /// In an ordered index, return the smallest key not below `key` with its value, or None.
    #[pyo3(signature = (key, /))]
    fn ceiling<'py>(&self, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        self.neighbour(key, |opened, py, key| {
            opened.ask(py, || either!(opened.store, |index| index.ceiling(key)))
        })
    }

    /// In an ordered index, return the longest key that `key` starts with and its value, or None.
    #[pyo3(signature = (key, /))]
    fn longest_prefix<'py>(&self, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        self.neighbour(key, |opened, py, key| {
            in_file!(opened.store, "longest_prefix", |index| opened
                .ask(py, || index.longest_prefix(key)))
        })
    }

    /// In an ordered index, return the number of keys below `key`.
    #[pyo3(signature = (key, /))]
    fn rank(&self, py: Python<'_>, key: &Object<'_>) -> PyResult<u64> {
        let opened = self.opened()?;
        let key = keys::require(opened.info.key_type, key)?;
        in_file!(opened.store, "rank", |index| opened.ask(py, || index.rank(&key)))
    }

    /// In an ordered index, return the key of this rank with its value, or raise IndexError.
    #[pyo3(signature = (rank, /))]
    fn select<'py>(&self, py: Python<'py>, rank: u64) -> PyResult<Object<'py>> {
        let opened = self.opened()?;
        let found =
            in_file!(opened.store, "select", |index| opened.ask(py, || index.select(rank)))?;
        let (key, value) = found.ok_or_else(|| PyIndexError::new_err("rank out of range"))?;
        opened.pair(py, &key, &value)
    }

    #[pyo3(signature = (*, values, repeats))]
    fn _iter(&self, values: bool, repeats: bool) -> PyResult<Scan> {
        let pairs = if repeats { Yields::Records } else { Yields::Items };
        Scan::whole(self.opened()?, if values { pairs } else { Yields::Keys })
    }

    /// In an ordered index, iterate over some of the keys, once with each of their values.
    ///
    /// The keys are those that start with `prefix`, are not below `from_`, and are below `to`.
    #[pyo3(signature = (*, prefix=None, from_=None, to=None, reverse=false))]
    fn scan<'py>(
        &self,
        py: Python<'py>,
        prefix: Option<Object<'py>>,
        from_: Option<Object<'py>>,
        to: Option<Object<'py>>,
        reverse: bool,
    ) -> PyResult<Scan> {
        Scan::bounded(py, self.opened()?, Bounds { prefix, from: from_, to, reverse })
    }

    /// In an index of ranges, return `((start, end), value)` for the keys in a row that share the
    /// value of `key`, or None in a gap. `end` is included.
    #[pyo3(signature = (key, /))]
    fn piece<'py>(&self, py: Python<'py>, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let opened = self.opened()?;
        let Some(key) = opened.key(key)? else { return Ok(None) };
        let piece = in_file!(opened.store, "piece", |index| opened.ask(py, || index.piece(&key)))?;
        piece.map(|piece| ranges::decode(py, &opened, piece)).transpose()
    }

    /// Iterate over every `piece`, in order. Given to `build`, they make the same index.
    fn pieces(&self) -> PyResult<ranges::Pieces> {
        ranges::Pieces::new(self.opened()?)
    }

    /// Check every checksum and every rule of the format, or raise FormatError.
    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        let opened = self.opened()?;
        opened.checked(py.detach(|| either!(opened.store, |index| index.verify())))
    }

    /// The type of the keys, as `build` spells it.
    #[getter]
    fn key_type(&self) -> PyResult<String> {
        Ok(self.opened()?.info.key_type.to_string())
    }

    /// The type of the values, as `build` spells it.
    #[getter]
    fn value_type(&self) -> PyResult<String> {
        Ok(self.opened()?.info.value_type.to_string())
    }

    /// The width of the fingerprints, or None if the index is exact.
    #[getter]
    fn fingerprint_bits(&self) -> PyResult<Option<u8>> {
        Ok(self.opened()?.info.fingerprint_bits)
    }

    /// The names and values that were stored with the index.
    #[getter]
    fn metadata(&self, py: Python<'_>) -> PyResult<BTreeMap<String, String>> {
        let opened = self.opened()?;
        opened.ask(py, || either!(opened.store, |index| index.metadata()))
    }

    /// A number that grows with every change of a collection, a rollback included. None for a file.
    #[getter]
    fn generation(&self) -> PyResult<Option<u64>> {
        Ok(self.opened()?.store.collection().map(|collection| collection.info().generation))
    }

    /// Move to the newest version of the collection or file, and return whether there was one.
    ///
    /// Lookups go on meanwhile. Iterators and calls that are under way keep their version.
    fn refresh(&self, py: Python<'_>) -> PyResult<bool> {
        let mut has_moved = false;
        loop {
            let opened = self.opened()?;
            let Some(newest) = opened.refresh(py)? else { return Ok(has_moved) };
            if let Some(current) = self.lock().as_mut().filter(|it| Arc::ptr_eq(it, &opened)) {
                *current = Arc::new(newest);
                return Ok(true);
            }
            // Another thread has closed it or moved it, maybe to an older version than this found.
            has_moved = true;
        }
    }

    /// Release the file. Iterators and calls that are under way keep it until they end.
    fn close(&self) {
        self.lock().take();
    }

    fn __enter__(this: Bound<'_, Self>) -> PyResult<Bound<'_, Self>> {
        this.get().opened().map(|_| this)
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, _exception: &Bound<'_, PyTuple>) {
        self.close();
    }

    fn __reduce__<'py>(
        this: &Bound<'py, Self>,
    ) -> PyResult<(Bound<'py, PyType>, Bound<'py, PyTuple>)> {
        let (reader, py) = (this.get(), this.py());
        reader.opened()?;
        let (text, mmap, approximate) = reader.flags;
        let arguments = (reader.location.to_object(py)?, text, mmap, approximate);
        Ok((this.get_type(), arguments.into_pyobject(py)?))
    }

    fn __repr__(this: &Bound<'_, Self>) -> PyResult<String> {
        let state = this.get().opened().map_or("closed".into(), |opened| {
            let info = &opened.info;
            // Counting a collection's keys may take reads.
            let size = match opened.store.collection() {
                Some(collection) => format!("{} shards of", collection.info().shards),
                None => opened.store.len().unwrap_or_default().to_string(),
            };
            format!("{size} {} keys, {} values", info.key_type, info.value_type)
        });
        let name = match &this.get().location {
            Location::Path(_, absolute) => format!("{absolute:?}"),
            other => other.name().map_or("in memory".into(), |name| format!("{name:?}")),
        };
        Ok(format!("<{} {name}: {state}>", this.get_type().name()?))
    }
}
