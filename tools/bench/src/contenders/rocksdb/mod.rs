//! RocksDB, through its C library: one SST file in the last level, which is what a full compaction
//! leaves and the quickest way to load it. Blocks are the default 4 KiB, with a Bloom filter.

mod ffi;
pub mod updates;

use std::ffi::c_int;
use std::path::Path;
use std::{fs, slice};

use anyhow::Result;

use self::ffi::*;
use crate::lookups::{ABSENT, Contender, Mode, digest};
use crate::machine::files;

pub const NAME: &str = "RocksDB";
pub const ZSTD: &str = "RocksDB, zstd";
pub const LZ4: &str = "RocksDB, LZ4";
pub const LARGE_CACHE: &str = "RocksDB, all in cache";

const BLOOM_BITS_PER_KEY: f64 = 10.0;
const LARGE_CACHE_BYTES: usize = 8 << 30;

#[derive(Clone, Copy)]
pub enum Compression {
    None = 0,
    Lz4 = 4,
    Zstd = 7,
}

#[derive(Clone, Copy, PartialEq)]
pub enum BlockCache {
    /// 8 MB in RocksDB 7.
    Default,
    /// Holds every block, decompressed.
    Large,
}

fn options(cache: BlockCache) -> Owned {
    // SAFETY: the table options take over the filter policy and share the cache, and the factory
    // copies the table options.
    unsafe {
        let table =
            Owned(rocksdb_block_based_options_create(), rocksdb_block_based_options_destroy);
        let filter = rocksdb_filterpolicy_create_bloom_full(BLOOM_BITS_PER_KEY);
        rocksdb_block_based_options_set_filter_policy(table.0, filter);
        if cache == BlockCache::Large {
            let cache = Owned(rocksdb_cache_create_lru(LARGE_CACHE_BYTES), rocksdb_cache_destroy);
            rocksdb_block_based_options_set_block_cache(table.0, cache.0);
        }
        let options = Owned(rocksdb_options_create(), rocksdb_options_destroy);
        rocksdb_options_set_block_based_table_factory(options.0, table.0);
        options
    }
}

pub fn write(
    folder: &Path,
    sorted: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
    compression: Compression,
) -> Result<()> {
    let options = options(BlockCache::Default);
    let (name, sst) = (files::c_path(folder)?, files::c_path(&folder.join("input"))?);
    // SAFETY: each handle is used only while it is owned, and each pointer comes with its length.
    unsafe {
        rocksdb_options_set_create_if_missing(options.0, 1);
        rocksdb_options_set_compression(options.0, compression as c_int);
        let database = checked(|error| rocksdb_open(options.0, name.as_ptr(), error))?;
        let database = Owned(database, rocksdb_close);

        let environment = Owned(rocksdb_envoptions_create(), rocksdb_envoptions_destroy);
        let writer = rocksdb_sstfilewriter_create(environment.0, options.0);
        let writer = Owned(writer, rocksdb_sstfilewriter_destroy);
        checked(|error| rocksdb_sstfilewriter_open(writer.0, sst.as_ptr(), error))?;
        for (key, value) in sorted {
            let (key, value) = (key.as_ref(), value.as_ref());
            let (k, v) = (key.as_ptr(), value.as_ptr());
            checked(|error| {
                rocksdb_sstfilewriter_put(writer.0, k, key.len(), v, value.len(), error)
            })?;
        }
        checked(|error| rocksdb_sstfilewriter_finish(writer.0, error))?;

        let ingest = rocksdb_ingestexternalfileoptions_create();
        let ingest = Owned(ingest, rocksdb_ingestexternalfileoptions_destroy);
        rocksdb_ingestexternalfileoptions_set_move_files(ingest.0, 1);
        checked(|error| {
            rocksdb_ingest_external_file(database.0, &sst.as_ptr(), 1, ingest.0, error)
        })?;
    }
    // These are for people to read, and should not count towards the size.
    for file in files::list(folder)? {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        if name == "LOG" || name.starts_with("OPTIONS") {
            fs::remove_file(&file)?;
        }
    }
    Ok(())
}

pub struct RocksDb {
    database: Owned,
    read_options: Owned,
}

// SAFETY: a database may be read from any number of threads.
unsafe impl Sync for RocksDb {}

/// Opens a database to read. That loads its index and its filter.
pub fn open(folder: &Path, cache: BlockCache) -> Result<RocksDb> {
    let (options, name) = (options(cache), files::c_path(folder)?);
    // SAFETY: each handle is used only while it is owned.
    unsafe {
        let database = checked(|e| rocksdb_open_for_read_only(options.0, name.as_ptr(), 0, e))?;
        let database = Owned(database, rocksdb_close);
        let read_options = Owned(rocksdb_readoptions_create(), rocksdb_readoptions_destroy);
        if cache == BlockCache::Large {
            // A scan fills the cache.
            let scan = rocksdb_create_iterator(database.0, read_options.0);
            let scan = Owned(scan, rocksdb_iter_destroy);
            rocksdb_iter_seek_to_first(scan.0);
            while rocksdb_iter_valid(scan.0) != 0 {
                rocksdb_iter_next(scan.0);
            }
        }
        Ok(RocksDb { database, read_options })
    }
}

impl RocksDb {
    #[inline(always)]
    fn get(&self, key: &[u8], answer: impl FnOnce(&[u8]) -> u64) -> Result<u64> {
        let (database, options) = (self.database.0, self.read_options.0);
        // SAFETY: the database is open, and a value is read before it is unpinned.
        unsafe {
            let value =
                checked(|e| rocksdb_get_pinned(database, options, key.as_ptr(), key.len(), e))?;
            if value.is_null() {
                return Ok(ABSENT);
            }
            let (value, mut length) = (Owned(value, rocksdb_pinnableslice_destroy), 0);
            let start = rocksdb_pinnableslice_value(value.0, &mut length);
            Ok(answer(slice::from_raw_parts(start, length)))
        }
    }
}

impl Contender<&[u8]> for RocksDb {
    fn answer(&self, mode: Mode, keys: &[&[u8]], answers: &mut [u64]) -> Result<()> {
        mode.each(keys, answers, |key| self.get(key, digest))
    }
}

/// Keys and values are big-endian.
impl Contender<u64> for RocksDb {
    fn answer(&self, mode: Mode, keys: &[u64], answers: &mut [u64]) -> Result<()> {
        let number =
            |value: &[u8]| value.try_into().map_or(ABSENT, |it| u32::from_be_bytes(it).into());
        mode.each(keys, answers, |key| self.get(&key.to_be_bytes(), number))
    }
}
