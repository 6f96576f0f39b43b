//! The reader: one version of a collection.
//!
//! Its files are numbered in the order in which they decide a key: those of the layers from the
//! newest down, and then the shards.

mod batch;
mod cursor;
mod folder;
mod iter;
mod layers;
mod lookup;
mod open;
mod source;
#[cfg(feature = "http")]
mod url;
mod verify;

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub(super) use folder::{Folder, absolute};
pub use iter::{Iter, Scan};
use layers::Layers;
pub use open::OpenOptions;
use open::Origin;
pub use source::FileSource;

use super::Info;
use super::manifest::{FileEntry, Manifest};
use super::name::{FileName, Role};
use super::router::Router;
use super::settings::Settings;
use crate::error::{Error, ErrorKind, Result};
use crate::index::raw::RawIndex;
use crate::index::{Index, Preload, threads};
use crate::key::{Any, Key};
use crate::types;
use crate::value::Value;

/// The files that are opened or asked at once over a network.
const CONCURRENT_FILES: usize = 64;

/// Snapshots share it once it is open.
type LazyShard<K, V> = OnceLock<Arc<Index<K, V, FileSource>>>;

/// One version of a [collection](crate::collection), which reads like an [`Index`].
///
/// It never changes: [`refresh`](Self::refresh) gives the newest version as another snapshot. Any
/// number of threads can share one. Each shard is opened when it is first needed.
///
/// # Errors
///
/// As for an [`Index`]. A missing file is [`ErrorKind::Io`], and one that is not the one that the
/// manifest names is [`ErrorKind::Damaged`]. If compaction has deleted a file that this version
/// needs and does not hold open, the error is [`ErrorKind::Superseded`].
pub struct Collection<K, V> {
    pub(super) manifest: Manifest,
    layers: Layers,
    shards: Box<[LazyShard<K, V>]>,
    origin: Origin,
    options: OpenOptions,
    len: OnceLock<u64>,
}

impl<K: Key, V: Value> Collection<K, V> {
    /// Opens a folder or a single index file, with the default [`OpenOptions`].
    ///
    /// # Errors
    ///
    /// As [`Index::open_path`].
    pub fn open_path(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open_path(path)
    }

    /// The newest version, or `None` if this is it. That reads the manifest, and opens new local layers.
    /// The two snapshots share the files that they have in common, and lookups go on meanwhile.
    ///
    /// # Errors
    ///
    /// As [`open_path`](Self::open_path). This snapshot stays usable.
    pub fn refresh(&self) -> Result<Option<Self>> {
        let Origin::Folder(folder) = &self.origin else {
            let newest = self.options.clone().open::<K, V>(self.origin.clone())?;
            return Ok((newest.manifest != self.manifest).then_some(newest));
        };
        let manifest = folder.manifest()?;
        let is_new = manifest != self.manifest;
        is_new
            .then(|| Self::open_newest(folder, manifest, self.options.clone(), Some(self)))
            .transpose()
    }

    /// The index itself, if this is a single file. It has what does not compose: ids, ranks and
    /// ranges.
    pub fn as_index(&self) -> Option<&Index<K, V, FileSource>> {
        self.shards[0].get().filter(|_| self.folder().is_none()).map(|index| &**index)
    }

    /// What the header of the shard that has this number says. `None` past the last.
    pub fn shard_info(&self, number: usize) -> Result<Option<crate::Info>> {
        (number < self.shards.len()).then(|| self.opened_shard(number).map(Index::info)).transpose()
    }

    /// The collection's types, counts and files.
    pub fn info(&self) -> Info {
        let mut info = Info::of(&self.manifest);
        info.files.retain(|_| self.folder().is_some());
        info
    }

    /// The names and values that were given to [`Options::metadata`](crate::Options::metadata).
    pub fn metadata(&self) -> Result<BTreeMap<String, String>> {
        self.opened_shard(0)?.metadata().map_err(|error| self.explain(self.layers.len(), error))
    }

    /// Opens every file, and [preloads](Index::preload) it.
    pub fn preload(&self, extent: Preload) -> Result<()> {
        let files: Vec<_> = (0..self.layers.len() + self.shards.len()).collect();
        let preload = |&file: &usize| {
            let loaded = match file.checked_sub(self.layers.len()) {
                None => self.layer(file)?.index.preload(extent),
                Some(shard) => self.opened_shard(shard)?.preload(extent),
            };
            loaded.map_err(|error| self.explain(file, error))
        };
        overlap(self.is_remote(), CONCURRENT_FILES, &files, preload).map(drop)
    }

    /// Opens `manifest`, or its successor if compaction takes its layers away meanwhile.
    fn open_newest(
        folder: &Arc<Folder>,
        mut manifest: Manifest,
        options: OpenOptions,
        old: Option<&Self>,
    ) -> Result<Self> {
        loop {
            let Settings { key_type, value_type, fingerprint_bits, .. } = manifest.settings;
            types::check::<K, V>(key_type, value_type, manifest.value_bits())?;
            if fingerprint_bits.is_some() && !options.approximate {
                return Err(ErrorKind::Approximate.into());
            }
            let origin = Origin::Folder(folder.clone());
            let collection = Self::new(origin, manifest, options.clone()).sharing(old);
            match if folder.is_remote() { Ok(()) } else { collection.open_layers() } {
                Ok(()) => return Ok(collection),
                Err(error) if is_superseded(&error) => manifest = folder.manifest()?,
                Err(error) => return Err(error),
            }
        }
    }

    fn of_file(origin: Origin, source: FileSource, options: OpenOptions) -> Result<Self> {
        let index = match options.approximate {
            true => Index::open_approximate(source)?,
            false => Index::open(source)?,
        };
        let settings = Settings::of(&index.header().schema);
        let name = FileName { role: Role::Shard(0), tag: std::num::NonZero::<u64>::MIN };
        let shards = vec![FileEntry::describe(name, &index.raw)?];
        // With no boundaries, it sends every key to the one shard without hashing it.
        let manifest = Manifest::new(settings, Router::Ordered { boundaries: Vec::new() }, shards);
        let file = Self::new(origin, manifest, options);
        file.shards[0].get_or_init(|| Arc::new(index));
        Ok(file)
    }

    fn new(origin: Origin, manifest: Manifest, options: OpenOptions) -> Self {
        let shards = manifest.shards.iter().map(|_| OnceLock::new()).collect();
        Self {
            layers: Layers::of(&manifest),
            manifest,
            shards,
            origin,
            options,
            len: OnceLock::new(),
        }
    }

    /// Takes over the files that `old` has opened and this version still has.
    fn sharing(mut self, old: Option<&Self>) -> Self {
        if let Some(old) = old.filter(|old| old.manifest.settings == self.manifest.settings) {
            self.layers.share(&old.layers);
            let entries = self.manifest.shards.iter().zip(&old.manifest.shards);
            for (number, _) in entries.enumerate().filter(|(_, (new, old))| new == old) {
                self.shards[number] = old.shards[number].clone();
            }
        }
        self
    }

    /// This version for code that works on canonical keys. It opens shards of its own, so what they
    /// load goes when it does.
    fn untyped(&self) -> Collection<Any, Any> {
        let untyped =
            Collection::new(self.origin.clone(), self.manifest.clone(), self.options.clone());
        Collection { layers: self.layers.clone(), ..untyped }
    }

    #[inline(always)]
    fn opened_shard(&self, number: usize) -> Result<&Index<K, V, FileSource>> {
        match self.shards[number].get() {
            Some(shard) => Ok(shard),
            None => self.first_use(number),
        }
    }

    /// Threads that race here each open the shard, so that none waits for another's I/O.
    #[cold]
    fn first_use(&self, number: usize) -> Result<&Index<K, V, FileSource>> {
        let shard = self.open_shard(number)?;
        Ok(self.shards[number].get_or_init(|| Arc::new(shard)))
    }

    pub(super) fn open_shard(&self, number: usize) -> Result<Index<K, V, FileSource>> {
        let folder = self.folder().expect("a single file is open from the start");
        folder.open(&self.manifest.shards[number], &self.manifest.settings)
    }

    #[inline]
    fn file(&self, file: usize) -> Result<&RawIndex<FileSource>> {
        match file.checked_sub(self.layers.len()) {
            None => Ok(&self.layer(file)?.index.raw),
            Some(shard) => Ok(&self.opened_shard(shard)?.raw),
        }
    }

    fn name(&self, file: usize) -> FileName {
        self.manifest.files().nth(file).expect("files are numbered in this order").name
    }

    /// For an error in reading a file that is open.
    #[cold]
    fn explain(&self, file: usize, error: Error) -> Error {
        match self.folder() {
            Some(folder) => folder.explain(self.name(file), error),
            None => error,
        }
    }

    fn folder(&self) -> Option<&Folder> {
        if let Origin::Folder(folder) = &self.origin { Some(folder) } else { None }
    }

    fn is_remote(&self) -> bool {
        self.folder().is_some_and(Folder::is_remote)
    }
}

impl<K: Key, V: Value> fmt::Debug for Collection<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Info { generation, shards, layers, .. } = self.info();
        f.debug_struct("Collection")
            .field("generation", &generation)
            .field("shards", &shards)
            .field("layers", &layers)
            .finish_non_exhaustive()
    }
}

fn is_superseded(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Superseded { .. })
}

/// Does the tasks in order: up to `at_once` at a time if they wait for a network.
fn overlap<Task: Sync, Done: Send>(
    is_remote: bool,
    at_once: usize,
    tasks: &[Task],
    work: impl Fn(&Task) -> Result<Done> + Sync,
) -> Result<Vec<Done>> {
    let threads = if is_remote { at_once.max(1) } else { 1 };
    threads::map(&mut vec![(); threads], tasks, |(), task| work(task))
}
