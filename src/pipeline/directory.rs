//! A directory that a build uses, fixed when the build starts.

use std::fs::File;
use std::path::{self, Path, PathBuf};
use std::sync::Arc;
use std::{env, io};

use crate::os;

/// It stays the same directory if the program moves to another; on Linux, also if it is renamed.
#[derive(Clone, Debug)]
pub struct Directory(Arc<Resolved>);

#[derive(Debug)]
struct Resolved {
    path: PathBuf,
    /// What messages call it.
    name: String,
    /// The descriptor that `path` leads through.
    _handle: Option<File>,
}

impl Directory {
    pub fn open(given: &Path) -> io::Result<Self> {
        let (path, _handle) = os::pin_directory(given)?;
        Ok(Self(Arc::new(Resolved { path, name: os::quoted(given), _handle })))
    }

    /// The system's directory for temporary files, which need not exist until a file is made there.
    pub fn temporary() -> Self {
        let given = env::temp_dir();
        let (name, path) = (os::quoted(&given), path::absolute(&given).unwrap_or(given));
        Self(Arc::new(Resolved { path, name, _handle: None }))
    }

    /// It, and any path made from it, is valid only while `self` lives.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }
}
