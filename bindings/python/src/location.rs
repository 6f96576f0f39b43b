//! Where an index is: in a file or folder, behind a URL or in memory.

use std::ffi::OsString;
use std::path::PathBuf;

use oneprobe::collection::OpenOptions;
use oneprobe::{Index, Source};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyByteArray, PyBytes, PyMemoryView, PyString};

use crate::store::Store;

pub enum Location {
    /// A path as it was given, and made absolute, which is what another process needs.
    Path(PathBuf, PathBuf),
    Url(String),
    Memory(Py<PyBytes>),
}

impl Location {
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        let py = object.py();
        if object.is_instance_of::<PyBytes>()
            || object.is_instance_of::<PyByteArray>()
            || object.is_instance_of::<PyMemoryView>()
        {
            // This copies only what could change.
            let bytes = py.get_type::<PyBytes>().call1((object,))?;
            return Ok(Self::Memory(bytes.cast_into()?.unbind()));
        }
        let text = object.cast::<PyString>().ok().and_then(|text| text.to_str().ok());
        if let Some(url) = text.filter(|text| is_url(text)) {
            return Ok(Self::Url(url.into()));
        }
        let path: PathBuf = object.extract()?;
        let absolute = std::path::absolute(&path).unwrap_or_else(|_| path.clone());
        Ok(Self::Path(path, absolute))
    }

    pub fn open(&self, py: Python<'_>, mmap: bool, approximate: bool) -> oneprobe::Result<Store> {
        let options = OpenOptions::new().approximate(approximate);
        #[allow(unsafe_code)]
        // SAFETY: `oneprobe.open` documents that a mapped file must not be changed in place.
        let options = if mmap { unsafe { options.mapped() } } else { options };
        Ok(match self {
            Self::Path(path, _) => Store::Named(Box::new(py.detach(|| options.open_path(path))?)),
            Self::Url(url) => Store::Named(Box::new(py.detach(|| options.open_url(url))?)),
            Self::Memory(bytes) => {
                let open = if approximate { Index::open_approximate } else { Index::open };
                let source: Box<dyn Source> = Box::new(Memory(bytes.bind(py).clone().into()));
                Store::Memory(Box::new(open(source)?))
            }
        })
    }

    /// What messages call it. A URL is without its password and query, which may be secret.
    pub fn name(&self) -> Option<OsString> {
        match self {
            Self::Path(path, _) => Some(path.into()),
            Self::Url(url) => Some(redact(url).into()),
            Self::Memory(_) => None,
        }
    }

    /// What opens it again, in any process.
    pub fn to_object<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self {
            Self::Path(_, absolute) => absolute.into_bound_py_any(py),
            Self::Url(url) => url.into_bound_py_any(py),
            Self::Memory(bytes) => bytes.into_bound_py_any(py),
        }
    }
}

fn is_url(text: &str) -> bool {
    let scheme = text.split_once("://").map_or("", |(scheme, _)| scheme);
    ["http", "https", "s3"].iter().any(|known| scheme.eq_ignore_ascii_case(known))
}

fn redact(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    // A password may hold a `?` and a query an `@`. Then neither side is safe to show.
    let public = match (rest.rfind('@'), rest.find(['?', '#'])) {
        (Some(at), Some(query)) if query < at => "...",
        (at, query) => &rest[at.map_or(0, |at| at + 1)..query.unwrap_or(rest.len())],
    };
    format!("{scheme}://{public}")
}

struct Memory(PyBackedBytes);

impl Source for Memory {
    fn size(&self) -> u64 {
        self.0.len() as u64
    }

    fn in_memory(&self) -> Option<&[u8]> {
        Some(&self.0)
    }
}
