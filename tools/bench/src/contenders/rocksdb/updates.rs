//! Updates of a RocksDB database, each one atomic and synced, as a collection's are.

use std::ffi::{CStr, c_int};
use std::path::Path;
use std::thread;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::ffi::*;
use super::{BlockCache, Compression, options};
use crate::machine::files;

pub struct Writer {
    database: Owned,
    synced: Owned,
}

impl Writer {
    pub fn open(folder: &Path) -> Result<Self> {
        let (options, name) = (options(BlockCache::Default), files::c_path(folder)?);
        // SAFETY: each handle is used only while it is owned.
        unsafe {
            rocksdb_options_set_compression(options.0, Compression::None as c_int);
            let database = checked(|error| rocksdb_open(options.0, name.as_ptr(), error))?;
            let synced = Owned(rocksdb_writeoptions_create(), rocksdb_writeoptions_destroy);
            rocksdb_writeoptions_set_sync(synced.0, 1);
            Ok(Self { database: Owned(database, rocksdb_close), synced })
        }
    }

    pub fn update(&self, pairs: &[(u64, u32)]) -> Result<()> {
        // SAFETY: each handle is used only while it is owned, and each pointer comes with its length.
        unsafe {
            let batch = Owned(rocksdb_writebatch_create(), rocksdb_writebatch_destroy);
            for (key, value) in pairs {
                let (key, value) = (key.to_be_bytes(), value.to_be_bytes());
                rocksdb_writebatch_put(
                    batch.0,
                    key.as_ptr(),
                    key.len(),
                    value.as_ptr(),
                    value.len(),
                );
            }
            checked(|error| rocksdb_write(self.database.0, self.synced.0, batch.0, error))
        }
    }

    /// Flushes, and waits for the compactions that the updates have made due.
    pub fn settle(self) -> Result<()> {
        // SAFETY: each handle is used only while it is owned.
        unsafe {
            let options = Owned(rocksdb_flushoptions_create(), rocksdb_flushoptions_destroy);
            checked(|error| rocksdb_flush(self.database.0, options.0, error))?;
        }
        while self.property(c"rocksdb.compaction-pending")? > 0
            || self.property(c"rocksdb.num-running-compactions")? > 0
        {
            thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    }

    fn property(&self, name: &CStr) -> Result<u64> {
        let mut value = 0;
        // SAFETY: the database is open, and the name is a C string.
        let status = unsafe { rocksdb_property_int(self.database.0, name.as_ptr(), &mut value) };
        ensure!(status == 0, "RocksDB has no property {name:?}");
        Ok(value)
    }
}
