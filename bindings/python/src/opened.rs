//! An open index, with the way in which its keys and values appear in Python.

use std::borrow::Cow;
use std::ffi::OsString;

use oneprobe::{AnyValue, KeyType, ValueType};
use pyo3::prelude::*;

use crate::errors::exception;
use crate::keys::{self, Key};
use crate::location::Location;
use crate::store::{Store, either};
use crate::values;

pub type Record<'a> = (Cow<'a, [u8]>, AnyValue<'a>);

/// What a file and a collection both tell about themselves.
pub struct Info {
    pub key_type: KeyType,
    pub value_type: ValueType,
    pub fingerprint_bits: Option<u8>,
    pub repeated: bool,
}

/// Shared by a reader and its iterators and running calls, so closing never unmaps what is in use.
pub struct Opened {
    pub store: Store,
    pub info: Info,
    /// Whether byte strings come out as `str`.
    pub text: bool,
    /// The file, as messages name it.
    pub name: Option<OsString>,
    is_remote: bool,
    was_built_empty: bool,
}

impl Opened {
    pub fn new(
        py: Python<'_>,
        location: &Location,
        text: bool,
        mmap: bool,
        approximate: bool,
    ) -> PyResult<Self> {
        let name = location.name();
        let store = location.open(py, mmap, approximate);
        let store = store.map_err(|error| exception(&error, name.as_deref()))?;
        Ok(Self::of(store, text, name, matches!(location, Location::Url(_))))
    }

    fn of(store: Store, text: bool, name: Option<OsString>, is_remote: bool) -> Self {
        let info = either!(store, |index| {
            let info = index.info();
            Info {
                key_type: info.key_type,
                value_type: info.value_type,
                fingerprint_bits: info.fingerprint_bits,
                repeated: info.repeated,
            }
        });
        let has_layers = store.collection().is_some_and(|collection| collection.info().layers > 1);
        let was_built_empty = !has_layers && store.len().is_ok_and(|keys| keys == 0);
        Self { store, info, text, name, is_remote, was_built_empty }
    }

    /// The newest version, or `None` if this is it.
    pub fn refresh(&self, py: Python<'_>) -> PyResult<Option<Self>> {
        let Store::Named(collection) = &self.store else { return Ok(None) };
        let newest = self.checked(py.detach(|| collection.refresh()))?;
        let store = newest.map(|newest| Store::Named(Box::new(newest)));
        Ok(store.map(|store| Self::of(store, self.text, self.name.clone(), self.is_remote)))
    }

    #[inline]
    pub fn checked<T>(&self, result: oneprobe::Result<T>) -> PyResult<T> {
        result.map_err(|error| exception(&error, self.name.as_deref()))
    }

    /// Makes one lookup. Giving up the GIL costs more than that, unless it crosses a network.
    #[inline]
    pub fn ask<T: Send>(
        &self,
        py: Python<'_>,
        lookup: impl FnOnce() -> oneprobe::Result<T> + Send,
    ) -> PyResult<T> {
        self.checked(if self.is_remote { py.detach(lookup) } else { lookup() })
    }

    /// An empty index may have had no first key to take a type from, so no key is wrong for it.
    #[inline]
    pub fn takes_any_key(&self) -> bool {
        self.was_built_empty
    }

    /// The key to look up, or `None` if this index cannot have it.
    #[inline]
    pub fn key<'a>(&self, object: &'a Bound<'_, PyAny>) -> PyResult<Option<Key<'a>>> {
        if self.takes_any_key() { Ok(None) } else { keys::encode(self.info.key_type, object) }
    }

    pub fn key_object<'py>(&self, py: Python<'py>, key: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        keys::decode(py, self.info.key_type, key, self.text)
    }

    #[inline]
    pub fn value_object<'py>(
        &self,
        py: Python<'py>,
        value: &AnyValue<'_>,
    ) -> PyResult<Bound<'py, PyAny>> {
        values::decode(py, value, self.text)
    }

    pub fn pair<'py>(
        &self,
        py: Python<'py>,
        key: &[u8],
        value: &AnyValue<'_>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let pair = (self.key_object(py, key)?, self.value_object(py, value)?);
        Ok(pair.into_pyobject(py)?.into_any())
    }
}
