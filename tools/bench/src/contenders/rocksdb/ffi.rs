//! The part of `rocksdb/c.h` that the benchmark calls.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr;

use anyhow::{Result, bail};

pub type Handle = *mut c_void;
type Error<'a> = &'a mut *mut c_char;

#[link(name = "rocksdb")]
unsafe extern "C" {
    pub fn rocksdb_options_create() -> Handle;
    pub fn rocksdb_options_destroy(options: Handle);
    pub fn rocksdb_options_set_create_if_missing(options: Handle, create: u8);
    pub fn rocksdb_options_set_compression(options: Handle, compression: c_int);
    pub fn rocksdb_options_set_block_based_table_factory(options: Handle, table: Handle);
    pub fn rocksdb_block_based_options_create() -> Handle;
    pub fn rocksdb_block_based_options_destroy(table: Handle);
    pub fn rocksdb_block_based_options_set_filter_policy(table: Handle, policy: Handle);
    pub fn rocksdb_block_based_options_set_block_cache(table: Handle, cache: Handle);
    pub fn rocksdb_filterpolicy_create_bloom_full(bits_per_key: f64) -> Handle;
    pub fn rocksdb_cache_create_lru(bytes: usize) -> Handle;
    pub fn rocksdb_cache_destroy(cache: Handle);

    pub fn rocksdb_envoptions_create() -> Handle;
    pub fn rocksdb_envoptions_destroy(options: Handle);
    pub fn rocksdb_sstfilewriter_create(environment: Handle, options: Handle) -> Handle;
    pub fn rocksdb_sstfilewriter_open(writer: Handle, path: *const c_char, error: Error);
    pub fn rocksdb_sstfilewriter_put(
        writer: Handle,
        key: *const u8,
        key_length: usize,
        value: *const u8,
        value_length: usize,
        error: Error,
    );
    pub fn rocksdb_sstfilewriter_finish(writer: Handle, error: Error);
    pub fn rocksdb_sstfilewriter_destroy(writer: Handle);
    pub fn rocksdb_ingestexternalfileoptions_create() -> Handle;
    pub fn rocksdb_ingestexternalfileoptions_set_move_files(options: Handle, move_files: u8);
    pub fn rocksdb_ingestexternalfileoptions_destroy(options: Handle);
    pub fn rocksdb_ingest_external_file(
        database: Handle,
        paths: &*const c_char,
        count: usize,
        options: Handle,
        error: Error,
    );

    pub fn rocksdb_open(options: Handle, path: *const c_char, error: Error) -> Handle;
    pub fn rocksdb_open_for_read_only(
        options: Handle,
        path: *const c_char,
        refuse_log: u8,
        error: Error,
    ) -> Handle;
    pub fn rocksdb_close(database: Handle);

    pub fn rocksdb_writeoptions_create() -> Handle;
    pub fn rocksdb_writeoptions_set_sync(options: Handle, sync: u8);
    pub fn rocksdb_writeoptions_destroy(options: Handle);
    pub fn rocksdb_writebatch_create() -> Handle;
    pub fn rocksdb_writebatch_put(
        batch: Handle,
        key: *const u8,
        key_length: usize,
        value: *const u8,
        value_length: usize,
    );
    pub fn rocksdb_writebatch_destroy(batch: Handle);
    pub fn rocksdb_write(database: Handle, options: Handle, batch: Handle, error: Error);
    pub fn rocksdb_flushoptions_create() -> Handle;
    pub fn rocksdb_flushoptions_destroy(options: Handle);
    pub fn rocksdb_flush(database: Handle, options: Handle, error: Error);
    pub fn rocksdb_property_int(database: Handle, name: *const c_char, value: &mut u64) -> c_int;

    pub fn rocksdb_readoptions_create() -> Handle;
    pub fn rocksdb_readoptions_destroy(options: Handle);
    pub fn rocksdb_get_pinned(
        database: Handle,
        options: Handle,
        key: *const u8,
        length: usize,
        error: Error,
    ) -> Handle;
    pub fn rocksdb_pinnableslice_value(value: Handle, length: &mut usize) -> *const u8;
    pub fn rocksdb_pinnableslice_destroy(value: Handle);
    pub fn rocksdb_create_iterator(database: Handle, options: Handle) -> Handle;
    pub fn rocksdb_iter_seek_to_first(iterator: Handle);
    pub fn rocksdb_iter_valid(iterator: Handle) -> u8;
    pub fn rocksdb_iter_next(iterator: Handle);
    pub fn rocksdb_iter_destroy(iterator: Handle);
    fn rocksdb_free(pointer: *mut c_char);
}

/// A handle, and the call that ends its life.
pub struct Owned(pub Handle, pub unsafe extern "C" fn(Handle));

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: each handle is paired with its own destructor where it is created.
        unsafe { self.1(self.0) }
    }
}

/// Makes a call that reports failure through its last argument.
#[inline(always)]
pub fn checked<T>(call: impl FnOnce(Error) -> T) -> Result<T> {
    let mut error = ptr::null_mut();
    let outcome = call(&mut error);
    if error.is_null() {
        return Ok(outcome);
    }
    // SAFETY: RocksDB has left a C string there, which is ours to free.
    let message = unsafe {
        let message = CStr::from_ptr(error).to_string_lossy().into_owned();
        rocksdb_free(error);
        message
    };
    bail!("RocksDB: {message}")
}
