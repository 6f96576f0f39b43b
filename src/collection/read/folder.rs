//! Where a collection's files are: on a disk, or under a URL.

use std::io::ErrorKind::{NotFound, PermissionDenied};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::open::OpenOptions;
use super::source::{DescriptorPool, FileSource, PooledFile};
use crate::collection::MANIFEST_NAME;
use crate::collection::manifest::{self, FileEntry, History, Manifest};
use crate::collection::name::FileName;
use crate::collection::settings::Settings;
use crate::error::{Error, ErrorKind, Result};
use crate::index::Index;
use crate::key::Key;
use crate::os;
#[cfg(feature = "http")]
use crate::source::HttpFolder;
use crate::source::{Positioned, Source};
use crate::value::Value;

pub enum Folder {
    Local {
        path: PathBuf,
        options: OpenOptions,
        pool: Arc<DescriptorPool>,
    },
    #[cfg(feature = "http")]
    Remote(HttpFolder),
}

impl Folder {
    pub fn local(path: &Path, options: OpenOptions) -> Result<Self> {
        Ok(Self::Local { path: absolute(path)?, options, pool: Arc::default() })
    }

    pub fn is_remote(&self) -> bool {
        !matches!(self, Self::Local { .. })
    }

    pub fn manifest(&self) -> Result<Manifest> {
        Manifest::decode(&self.read(MANIFEST_NAME)?)
    }

    pub fn earlier_manifest(&self, history: &History) -> Result<Manifest> {
        let manifest = history.resolve(&self.read(&history.previous.to_string())?);
        manifest.map_err(|error| match error.kind() {
            ErrorKind::Damaged { problem, .. } => damaged(history.previous, problem),
            _ => self.explain(history.previous, error),
        })
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        match self {
            Self::Local { path, .. } if path.is_file() => {
                let problem = "a single index file is not a collection, which is built with shards";
                Err(Error::unsupported(problem))
            }
            Self::Local { path, .. } => {
                let file = Positioned::open(path.join(name))?;
                // What is longer is cut here, and fails its checksum.
                let mut bytes = vec![0; file.size().min(manifest::MAX_BYTES + 1) as usize];
                file.read_at(0, &mut bytes).map(|()| bytes)
            }
            #[cfg(feature = "http")]
            Self::Remote(folder) => folder.read(name, manifest::MAX_BYTES),
        }
    }

    /// Opens the file, and checks that it is the one that the manifest means.
    pub fn open<K: Key, V: Value>(
        &self,
        entry: &FileEntry,
        settings: &Settings,
    ) -> Result<Index<K, V, FileSource>> {
        let open = || {
            let index = Index::<K, V, _>::open_approximate(self.source(entry)?)?;
            let is_named = FileEntry::describe(entry.name, &index.raw)? == *entry;
            Ok(is_named.then_some(index))
        };
        match open().map_err(|error| self.explain(entry.name, error))? {
            Some(index) if settings.admits(entry.name.role, &index.header().schema) => Ok(index),
            Some(_) => Err(damaged(entry.name, "it is not of the collection's kind")),
            None => Err(damaged(entry.name, ANOTHER_FILE)),
        }
    }

    fn source(&self, entry: &FileEntry) -> Result<FileSource> {
        let name = entry.name.to_string();
        match self {
            Self::Local { path, options, pool } => match options.map(&path.join(&name)) {
                Some(mapped) => mapped,
                None => PooledFile::open(path.join(name), pool.clone()).map(FileSource::copied),
            },
            #[cfg(feature = "http")]
            Self::Remote(folder) => folder.open(&name, entry.bytes).map(FileSource::copied),
        }
    }

    /// Adds to an error which file it is about, or that the file went with its version.
    #[cold]
    pub fn explain(&self, name: FileName, error: Error) -> Error {
        match error.kind() {
            _ if is_absent(&error) && self.has_dropped(name) => {
                ErrorKind::Superseded { file: name.to_string() }.into()
            }
            ErrorKind::Damaged { section, offset, problem } => {
                Error::damaged(&format!("{section} of {name}"), *offset, problem)
            }
            ErrorKind::Truncated { got, .. } => {
                Error::damaged(&name.to_string(), *got, "the file is cut short")
            }
            ErrorKind::NotAnIndex { .. } | ErrorKind::WrongType { .. } => {
                damaged(name, ANOTHER_FILE)
            }
            _ => error,
        }
    }

    fn has_dropped(&self, name: FileName) -> bool {
        self.manifest().is_ok_and(|newest| newest.names().all(|kept| kept != name))
    }
}

const ANOTHER_FILE: &str = "it is not the file that the manifest names";

pub fn damaged(name: FileName, problem: &'static str) -> Error {
    Error::damaged(&name.to_string(), 0, problem)
}

/// S3 denies access to an absent file, to those who may not list the bucket.
pub fn is_absent(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Io { source, .. } if matches!(source.kind(), NotFound | PermissionDenied))
}

/// Shards open later, when the program may have moved to another directory.
pub fn absolute(path: &Path) -> Result<PathBuf> {
    let failed = |error| Error::io(format!("opening {}", os::quoted(path)), error);
    std::path::absolute(path).map_err(failed)
}
