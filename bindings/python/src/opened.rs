//! An open index, with the way in which its keys and values appear in Python.

use std::borrow::Cow;
use std::ffi::OsString;

use oneprobe::{Any, AnyValue, Info, Source};
use pyo3::prelude::*;

use crate::errors::exception;
use crate::keys::{self, Key};
use crate::location::Location;
use crate::values;

pub type Index = oneprobe::Index<Any, Any, Box<dyn Source>>;
pub type Record<'a> = (Cow<'a, [u8]>, AnyValue<'a>);

/// Shared by a reader and its iterators and running calls, so closing never unmaps what is in use.
pub struct Opened {
    pub index: Index,
    pub info: Info,
    /// Whether byte strings come out as `str`.
    pub text: bool,
    /// The file, as messages name it.
    pub name: Option<OsString>,
    is_remote: bool,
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
        let open = if approximate { Index::open_approximate } else { Index::open };
        let index = location.source(py, mmap).and_then(|source| py.detach(|| open(source)));
        let index = index.map_err(|error| exception(&error, name.as_deref()))?;
        let is_remote = matches!(location, Location::Url(_));
        Ok(Self { info: index.info(), index, text, name, is_remote })
    }

    #[inline]
    pub fn checked<T>(&self, result: oneprobe::Result<T>) -> PyResult<T> {
        result.map_err(|error| exception(&error, self.name.as_deref()))
    }

    /// Makes one lookup. Giving up the GIL costs more than that, unless it crosses a network.
    #[inline]
    pub fn ask<'a, T: Send>(
        &'a self,
        py: Python<'_>,
        lookup: impl FnOnce(&'a Index) -> oneprobe::Result<T> + Send,
    ) -> PyResult<T> {
        let index = &self.index;
        self.checked(if self.is_remote { py.detach(|| lookup(index)) } else { lookup(index) })
    }

    /// An empty index may have had no first key to take a type from, so no key is wrong for it.
    #[inline]
    pub fn takes_any_key(&self) -> bool {
        self.index.is_empty()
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
