//! The files of the layers above the base, and the filters that keep lookups out of them.

use std::hint::select_unpredictable;
use std::sync::{Arc, OnceLock};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::lookup::Found;
use super::source::FileSource;
use super::{CONCURRENT_FILES, Collection, overlap};
use crate::collection::manifest::{FileEntry, Manifest};
use crate::collection::name::Role;
use crate::error::Result;
use crate::filter::Filter;
use crate::index::Index;
use crate::key::{Any, Key};
use crate::value::Value;

/// Newest first. Local files open with the snapshot, so that compaction cannot take them away.
/// Remote ones wait for the first lookup, and so share its round trips.
#[derive(Clone)]
pub struct Layers {
    files: Vec<(FileEntry, OnceLock<LayerFile>)>,
    /// The seed of their filters, so that a key is hashed once. A reseeded file has another.
    seed: u64,
}

#[derive(Clone)]
pub struct LayerFile {
    pub index: Arc<Index<Any, Any, FileSource>>,
    /// Its filter, if that has the layers' seed.
    shared_filter: Option<Filter>,
}

impl Layers {
    pub fn of(manifest: &Manifest) -> Self {
        let files = manifest.layer_files().map(|&entry| (entry, OnceLock::new())).collect();
        // An ordered file has no seed of its own.
        Self { files, seed: if manifest.settings.ordered { 0 } else { manifest.settings.seed } }
    }

    /// Takes over the open files of a version that has the same settings.
    pub fn share(&mut self, old: &Self) {
        for (entry, file) in &mut self.files {
            if let Some((_, same)) = old.files.iter().find(|(old, _)| old == entry) {
                file.clone_from(same);
            }
        }
    }

    /// The number of files.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.files.len()
    }

    /// Whether they still wait for the first lookup.
    #[inline(always)]
    pub fn are_unopened(&self) -> bool {
        self.files.first().is_some_and(|(_, newest)| newest.get().is_none())
    }

    /// Whether the file is one of removed keys. No shard is.
    #[inline]
    pub fn removes(&self, file: usize) -> bool {
        self.files.get(file).is_some_and(|(entry, _)| entry.name.role == Role::Removed)
    }

    #[inline(always)]
    pub fn hash(&self, key: &[u8]) -> u64 {
        xxh3_64_with_seed(key, self.seed)
    }

    /// The newest file that may have the key, if any may. No branch depends on a filter until all are
    /// read, so their cache misses overlap.
    #[inline(always)]
    pub fn first_candidate(&self, key: &[u8]) -> Option<usize> {
        if self.files.is_empty() { None } else { self.first_candidate_for(self.hash(key)) }
    }

    #[inline(never)]
    fn first_candidate_for(&self, hash: u64) -> Option<usize> {
        let may_hold = |file: &OnceLock<LayerFile>| {
            let LayerFile { index, shared_filter } = file.get()?;
            shared_filter.as_ref()?.fast_may_hold(index.raw.pages.verified()?, hash)
        };
        let first =
            self.files.iter().enumerate().rfold(usize::MAX, |first, (number, (_, file))| {
                select_unpredictable(may_hold(file).unwrap_or(true), number, first)
            });
        (first != usize::MAX).then_some(first)
    }
}

impl LayerFile {
    /// Starts to fetch the line of the filter that `hash` needs.
    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        if let Some(filter) = &self.shared_filter {
            self.index.raw.pages.prefetch(filter.offset_of(hash));
        }
    }

    /// `false` only if the file does not have the key, whose [hash](Layers::hash) is given.
    #[inline(always)]
    pub fn may_hold(&self, key: &[u8], hash: u64) -> Result<bool> {
        match &self.shared_filter {
            Some(filter) => filter.may_hold(&self.index.raw.pages, hash),
            None => self.index.raw.may_hold(key),
        }
    }
}

impl<K: Key, V: Value> Collection<K, V> {
    #[inline(always)]
    pub(super) fn layer(&self, file: usize) -> Result<&LayerFile> {
        match self.layers.files[file].1.get() {
            Some(layer) => Ok(layer),
            None => self.open_layers().and_then(|()| self.open_layer(file)),
        }
    }

    #[cold]
    pub(super) fn open_layers(&self) -> Result<()> {
        let files: Vec<_> = (0..self.layers.len()).collect();
        let open = |&file: &usize| self.open_layer(file).map(drop);
        overlap(self.is_remote(), CONCURRENT_FILES, &files, open).map(drop)
    }

    /// The first lookup over a network asks the layers and the key's shard all at once, so that
    /// opening them takes the round trips of one file.
    #[cold]
    pub(super) fn find_in_all_at_once(&self, key: &[u8]) -> Result<Found<'_>> {
        let shard = self.manifest.router.shard_of(key);
        let files: Vec<_> = (0..self.layers.len()).chain([self.layers.len() + shard]).collect();
        let find = |&file: &usize| {
            let field = match file < self.layers.len() {
                true => self.open_layer(file)?.index.field_of_canonical(key),
                false => self.opened_shard(shard)?.field_of_canonical(key),
            };
            Ok(field.map_err(|error| self.explain(file, error))?.map(|field| (file, field)))
        };
        let newest = overlap(true, CONCURRENT_FILES, &files, find)?.into_iter().flatten().next();
        Ok(newest.filter(|(file, _)| !self.layers.removes(*file)))
    }

    /// Threads that race here each open the file, so that none waits for another's I/O.
    fn open_layer(&self, file: usize) -> Result<&LayerFile> {
        let (entry, slot) = &self.layers.files[file];
        if let Some(layer) = slot.get() {
            return Ok(layer);
        }
        let folder = self.folder().expect("a single file has no layers");
        let index = folder.open::<Any, Any>(entry, &self.manifest.settings)?;
        let shared_filter =
            index.raw.filter.filter(|_| index.header().schema.seed == self.layers.seed);
        Ok(slot.get_or_init(|| LayerFile { index: Arc::new(index), shared_filter }))
    }
}
