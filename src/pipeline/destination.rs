//! Where a finished file goes, settled before any work is done.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::directory::Directory;
use crate::error::{Error, Result};
use crate::os;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

#[derive(Clone, Debug)]
pub enum Destination {
    /// A name that the file takes atomically. `path` leads through `directory`.
    Path { directory: Directory, path: PathBuf, name: String },
    /// One of the process's descriptors, which a path such as `/dev/stdout` stands for.
    Descriptor { file: Arc<File>, name: String },
    /// A writer that the program supplies at the end.
    Writer,
}

impl Destination {
    pub fn at(path: &Path) -> Result<Self> {
        let name = os::quoted(path);
        let resolved = match descriptor_named_by(path) {
            Some(number) => os::duplicate_for_writing(number)
                .map(|file| Self::Descriptor { file: Arc::new(file), name: name.clone() }),
            None => Self::in_directory(path, name.clone()),
        };
        resolved.map_err(|error| Error::io(format!("creating {name}"), error))
    }

    fn in_directory(given: &Path, name: String) -> io::Result<Self> {
        // `Path` reads `new/` and `new/.` as `new`, and the system as a directory.
        let text = given.as_os_str().as_encoded_bytes();
        let file_name = given.file_name().filter(|name| text.ends_with(name.as_encoded_bytes()));
        let directory = Directory::open(directory_of(given))?;
        let path = directory.path().join(file_name.ok_or_else(os::not_a_file)?);
        // Renaming to a directory or to too long a name would fail only at the end, and to a device
        // would destroy it.
        match fs::metadata(&path) {
            Ok(existing) if !existing.is_file() => Err(os::not_a_file()),
            Err(error) if error.kind() == io::ErrorKind::InvalidFilename => Err(error),
            _ => Ok(Self::Path { directory, path, name }),
        }
    }

    /// Where scratch files go unless the options say.
    pub fn scratch_directory(&self) -> Directory {
        match self {
            Self::Path { directory, .. } => directory.clone(),
            Self::Descriptor { .. } | Self::Writer => Directory::temporary(),
        }
    }
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The descriptor that `path` names, itself or through symbolic links.
fn descriptor_named_by(path: &Path) -> Option<i32> {
    let is_listing = |directory: &Path| {
        let Ok(directory) = directory.canonicalize() else { return false };
        let listings = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];
        listings.into_iter().flat_map(fs::canonicalize).any(|listing| listing == directory)
    };
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let number = path.file_name()?.to_str().and_then(|name| name.parse().ok());
        if number.is_some() && is_listing(directory_of(&path)) {
            return number;
        }
        path = directory_of(&path).join(path.read_link().ok()?);
    }
    None
}
