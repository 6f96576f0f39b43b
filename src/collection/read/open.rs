//! Opening a collection, or a single file as one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Collection;
use super::folder::{self, Folder};
use super::source::FileSource;
use crate::error::Result;
use crate::key::Key;
use crate::source::{Mapped, Positioned};
use crate::value::Value;

/// How to open a [`Collection`]. By default it must be exact, and files are read by positioned
/// reads through at most 128 descriptors.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct OpenOptions {
    access: Access,
    pub(super) approximate: bool,
}

#[derive(Clone, Copy, Debug, Default)]
enum Access {
    #[default]
    Positioned,
    Mapped,
    InMemory,
}

/// What a snapshot was opened from.
#[derive(Clone)]
pub enum Origin {
    Folder(Arc<Folder>),
    File(PathBuf),
    #[cfg(feature = "http")]
    Url(String),
}

impl OpenOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Maps local files into memory, which is fastest and holds no descriptors.
    ///
    /// # Safety
    ///
    /// As for [`Mapped::open`], for every file of the collection. Updates and compaction never alter
    /// a file in place.
    #[allow(unsafe_code)]
    pub unsafe fn mapped(self) -> Self {
        Self { access: Access::Mapped, ..self }
    }

    /// Reads each local file into memory, whole, when it is first needed.
    pub fn in_memory(self) -> Self {
        Self { access: Access::InMemory, ..self }
    }

    /// Lets the collection be [approximate](crate::Index::open_approximate).
    pub fn approximate(self, approximate: bool) -> Self {
        Self { approximate, ..self }
    }

    /// Opens the newest version of the collection in a folder, or an index file as a collection of
    /// one shard.
    ///
    /// # Errors
    ///
    /// As [`Index::open_path`](crate::Index::open_path).
    pub fn open_path<K: Key, V: Value>(self, path: impl AsRef<Path>) -> Result<Collection<K, V>> {
        let path = path.as_ref();
        let origin = match path.is_dir() {
            true => Origin::Folder(Arc::new(Folder::local(path, self.clone())?)),
            false => Origin::File(folder::absolute(path)?),
        };
        self.open(origin)
    }

    /// Likewise at a URL that [`Http`](crate::Http) takes.
    ///
    /// A URL whose last part has a dot is tried as a file first, and any other as a folder. One that
    /// ends with a slash is only a folder.
    ///
    /// # Errors
    ///
    /// As [`Http::open`](crate::Http::open) and [`Index::open`](crate::Index::open).
    #[cfg(feature = "http")]
    pub fn open_url<K: Key, V: Value>(self, url: &str) -> Result<Collection<K, V>> {
        let folder = Arc::new(Folder::Remote(crate::source::HttpFolder::new(url)?));
        let as_folder = || self.clone().open(Origin::Folder(folder.clone()));
        let as_file = || self.clone().open(Origin::Url(url.into()));
        super::url::open_either(url, as_file, as_folder)
    }

    pub(super) fn open<K: Key, V: Value>(self, origin: Origin) -> Result<Collection<K, V>> {
        let source = match &origin {
            Origin::Folder(folder) => {
                return Collection::open_newest(folder, folder.manifest()?, self, None);
            }
            Origin::File(path) => {
                self.map(path).unwrap_or_else(|| Positioned::open(path).map(FileSource::copied))?
            }
            #[cfg(feature = "http")]
            Origin::Url(url) => FileSource::copied(crate::Http::open(url)?),
        };
        Collection::of_file(origin, source, self)
    }

    /// `None` if files are to be read by position.
    #[allow(unsafe_code)]
    pub(super) fn map(&self, path: &Path) -> Option<Result<FileSource>> {
        let map = match self.access {
            Access::Positioned => return None,
            // SAFETY: whoever asked for this promised that no file changes.
            Access::Mapped => unsafe { Mapped::open(path) },
            Access::InMemory => Mapped::copy_of(path),
        };
        Some(map.map(FileSource::mapped))
    }
}
