//! The native half of the Python package. `python/oneprobe` holds the other, and the type stubs.

mod arrow;
mod batch;
mod column;
mod errors;
mod keys;
mod location;
mod opened;
mod ranges;
mod reader;
mod scan;
mod store;
mod values;
mod writer;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::arrow::{Array, Stream};
    #[pymodule_export]
    use crate::errors::{DuplicateKeyError, Error, FormatError, SupersededError, UnsupportedError};
    #[pymodule_export]
    use crate::reader::Reader;
    #[pymodule_export]
    use crate::writer::{Plan, Writer, compact, merge, rollback};

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python knows it by this name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
