//! The files of the layers above the base, and the filters that keep lookups out of them.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::folder::Folder;
use super::source::FileSource;
use super::{CONCURRENT_FILES, overlap};
use crate::collection::manifest::{FileEntry, Manifest};
use crate::collection::name::Role;
use crate::error::Result;
use crate::filter::Filter;
use crate::index::Index;
use crate::key::Any;

/// Newest first.
#[derive(Clone, Default)]
pub struct Layers {
    files: Vec<LayerFile>,
    /// The seed of their filters, so that a key is hashed once. A reseeded file has another.
    seed: u64,
}

#[derive(Clone)]
struct LayerFile {
    index: Arc<Index<Any, Any, FileSource>>,
    entry: FileEntry,
}

impl Layers {
    pub fn open(folder: &Folder, manifest: &Manifest, old: Option<&Self>) -> Result<Self> {
        let open = |&entry: &FileEntry| {
            let is_same = |file: &&LayerFile| {
                let schema = &file.index.header().schema;
                file.entry == entry && manifest.settings.admits(entry.name.role, schema)
            };
            match old.and_then(|old| old.files.iter().find(is_same)) {
                Some(file) => Ok(file.clone()),
                None => {
                    let index = Arc::new(folder.open(&entry, &manifest.settings)?);
                    Ok(LayerFile { index, entry })
                }
            }
        };
        let entries: Vec<_> = manifest.layer_files().copied().collect();
        let files = overlap(folder.is_remote(), CONCURRENT_FILES, &entries, open)?;
        Ok(Self { seed: files.first().map_or(0, LayerFile::seed), files })
    }

    /// The number of files.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.files.len()
    }

    #[inline(always)]
    pub fn index(&self, file: usize) -> &Index<Any, Any, FileSource> {
        &self.files[file].index
    }

    /// Whether the file is one of removed keys. No shard is.
    #[inline]
    pub fn removes(&self, file: usize) -> bool {
        self.files.get(file).is_some_and(|file| file.entry.name.role == Role::Removed)
    }

    #[inline(always)]
    pub fn hash(&self, key: &[u8]) -> u64 {
        xxh3_64_with_seed(key, self.seed)
    }

    /// `true` only if no layer has the key. No branch depends on a filter until all are read, so
    /// their cache misses overlap.
    #[inline(always)]
    pub fn rule_out(&self, key: &[u8]) -> bool {
        self.files.is_empty() || self.rule_out_hash(self.hash(key))
    }

    #[inline(never)]
    fn rule_out_hash(&self, hash: u64) -> bool {
        let may_hold = |file: &LayerFile| {
            let verified = file.index.raw.pages.verified().filter(|_| file.seed() == self.seed)?;
            file.filter().fast_may_hold(verified, hash)
        };
        !self.files.iter().fold(false, |any, file| any | may_hold(file).unwrap_or(true))
    }

    /// Starts to fetch the line of the file's filter that `hash` needs.
    #[inline(always)]
    pub fn prefetch(&self, file: usize, hash: u64) {
        let file = &self.files[file];
        file.index.raw.pages.prefetch(file.filter().offset_of(hash));
    }

    /// `false` only if the file does not have the key, whose [hash](Self::hash) is given.
    #[inline(always)]
    pub fn may_hold(&self, file: usize, key: &[u8], hash: u64) -> Result<bool> {
        let file = &self.files[file];
        match file.seed() == self.seed {
            true => file.filter().may_hold(&file.index.raw.pages, hash),
            false => file.index.raw.may_hold(key),
        }
    }
}

impl LayerFile {
    #[inline(always)]
    fn seed(&self) -> u64 {
        self.index.header().schema.seed
    }

    #[inline(always)]
    fn filter(&self) -> &Filter {
        self.index.raw.filter.as_ref().expect("a layer without a filter does not open")
    }
}
