//! Columns, which enter and leave as Arrow arrays.

mod array;
mod builder;
mod capsule;
pub mod cells;
pub mod keys;

use arrow_array::ArrayRef;
use arrow_schema::ArrowError;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyList;

pub use array::{Array, Stream};
pub use builder::ValueArrayBuilder;

/// The rows to convert at a time: few enough for their keys to stay in the processor's cache.
pub const ROUND: usize = 2048;

/// Some rows of a column, as `_chunks.py` cuts it.
#[derive(FromPyObject)]
pub enum Chunk<'py> {
    Arrow(Array),
    /// With `None` for null.
    Objects(Bound<'py, PyList>),
}

impl Chunk<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Arrow(array) => array.rows.len(),
            Self::Objects(objects) => objects.len(),
        }
    }
}

/// The rows of the round that starts at row `start`.
pub fn round(array: &ArrayRef, start: usize) -> ArrayRef {
    array.slice(start, ROUND.min(array.len() - start))
}

#[cold]
fn exception(error: ArrowError) -> PyErr {
    PyValueError::new_err(error.to_string())
}
