//! mtbl, through its C library, with its checksums off.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::{ptr, slice};

use anyhow::{Result, ensure};
use rustix::fs::{Advice, fadvise};

use crate::data::records::Records;
use crate::lookups::{ABSENT, Contender, Mode, Scan, Visitor, digest};

pub const NAME: &str = "mtbl";

#[derive(Clone, Copy)]
pub struct Setting {
    pub name: &'static str,
    compression: c_int,
    block_bytes: usize,
}

/// The fastest setting: no compression, and the smallest blocks that mtbl allows.
pub const PLAIN: Setting = Setting { name: NAME, compression: 0, block_bytes: 1024 };
/// The fastest with compression.
pub const LZ4: Setting = Setting { name: "mtbl, LZ4", compression: 3, block_bytes: 1024 };
/// Set for size, with the default blocks.
pub const ZSTD: Setting = Setting { name: "mtbl, zstd", compression: 5, block_bytes: 8192 };

const SUCCESS: c_int = 1;

type Handle = *mut c_void;

#[link(name = "mtbl")]
unsafe extern "C" {
    fn mtbl_writer_options_init() -> Handle;
    fn mtbl_writer_options_set_compression(options: Handle, compression: c_int);
    fn mtbl_writer_options_set_block_size(options: Handle, bytes: usize);
    fn mtbl_writer_options_destroy(options: &mut Handle);
    fn mtbl_writer_init_fd(descriptor: c_int, options: Handle) -> Handle;
    fn mtbl_writer_add(
        writer: Handle,
        key: *const u8,
        key_length: usize,
        value: *const u8,
        value_length: usize,
    ) -> c_int;
    fn mtbl_writer_destroy(writer: &mut Handle);

    fn mtbl_reader_options_init() -> Handle;
    fn mtbl_reader_options_set_madvise_random(options: Handle, random: bool);
    fn mtbl_reader_options_destroy(options: &mut Handle);
    fn mtbl_reader_init_fd(descriptor: c_int, options: Handle) -> Handle;
    fn mtbl_reader_source(reader: Handle) -> Handle;
    fn mtbl_reader_metadata(reader: Handle) -> Handle;
    fn mtbl_metadata_index_block_offset(metadata: Handle) -> u64;
    fn mtbl_reader_destroy(reader: &mut Handle);

    fn mtbl_source_get(source: Handle, key: *const u8, length: usize) -> Handle;
    fn mtbl_source_iter(source: Handle) -> Handle;
    fn mtbl_iter_next(
        matches: Handle,
        key: &mut *const u8,
        key_length: &mut usize,
        value: &mut *const u8,
        value_length: &mut usize,
    ) -> c_int;
    fn mtbl_iter_destroy(matches: &mut Handle);
}

pub fn write(path: &Path, sorted: &Records, setting: Setting) -> Result<()> {
    let file = File::create(path)?;
    // SAFETY: each handle is used only between its creation and its destruction, and each pointer
    // comes with its length.
    let complete = unsafe {
        let mut options = mtbl_writer_options_init();
        mtbl_writer_options_set_compression(options, setting.compression);
        mtbl_writer_options_set_block_size(options, setting.block_bytes);
        let mut writer = mtbl_writer_init_fd(file.as_raw_fd(), options);
        mtbl_writer_options_destroy(&mut options);
        ensure!(!writer.is_null(), "mtbl cannot write {path:?}");
        let complete = sorted.iter().all(|(key, value)| {
            mtbl_writer_add(writer, key.as_ptr(), key.len(), value.as_ptr(), value.len()) == SUCCESS
        });
        mtbl_writer_destroy(&mut writer);
        complete
    };
    ensure!(complete, "mtbl refused a record");
    Ok(file.sync_all()?)
}

pub struct Mtbl {
    reader: Handle,
    file: File,
}

// SAFETY: a reader does not change once open; each lookup has an iterator of its own.
unsafe impl Sync for Mtbl {}

pub fn open(path: &Path) -> Result<Mtbl> {
    let file = File::open(path)?;
    // SAFETY: the options live until the reader has copied them, and it maps the file at once.
    let reader = unsafe {
        let mut options = mtbl_reader_options_init();
        mtbl_reader_options_set_madvise_random(options, true);
        let reader = mtbl_reader_init_fd(file.as_raw_fd(), options);
        mtbl_reader_options_destroy(&mut options);
        reader
    };
    ensure!(!reader.is_null(), "mtbl cannot read {path:?}");
    Ok(Mtbl { reader, file })
}

impl Mtbl {
    fn get(&self, key: &[u8]) -> u64 {
        let (mut found, mut value, mut length) = (ptr::null(), ptr::null(), 0);
        // SAFETY: the reader is open. Both iterator calls take a null iterator, which stands for
        // no match, and the value is read before its iterator is destroyed.
        unsafe {
            let source = mtbl_reader_source(self.reader);
            let mut matches = mtbl_source_get(source, key.as_ptr(), key.len());
            let answer = match mtbl_iter_next(matches, &mut found, &mut 0, &mut value, &mut length)
            {
                SUCCESS => digest(slice::from_raw_parts(value, length)),
                _ => ABSENT,
            };
            mtbl_iter_destroy(&mut matches);
            answer
        }
    }
}

impl Contender<&[u8]> for Mtbl {
    fn answer(&self, mode: Mode, keys: &[&[u8]], answers: &mut [u64]) -> Result<()> {
        mode.each(keys, answers, |key| Ok(self.get(key)))
    }

    fn preload(&self) -> Result<()> {
        // SAFETY: the reader is open, and owns its metadata.
        let index = unsafe { mtbl_metadata_index_block_offset(mtbl_reader_metadata(self.reader)) };
        fadvise(&self.file, 0, None, Advice::Random)?;
        let mut bytes = vec![0; (self.file.metadata()?.len() - index) as usize];
        Ok(self.file.read_exact_at(&mut bytes, index)?)
    }

    fn as_scan(&self) -> Option<&dyn Scan> {
        Some(self)
    }
}

impl Scan for Mtbl {
    fn scan(&self, visit: Visitor) -> Result<()> {
        let (mut key, mut key_length, mut value, mut length) = (ptr::null(), 0, ptr::null(), 0);
        // SAFETY: the reader is open, and each record is read before the iterator moves on.
        unsafe {
            let mut all = mtbl_source_iter(mtbl_reader_source(self.reader));
            while mtbl_iter_next(all, &mut key, &mut key_length, &mut value, &mut length) == SUCCESS
            {
                visit(slice::from_raw_parts(key, key_length), slice::from_raw_parts(value, length));
            }
            mtbl_iter_destroy(&mut all);
        }
        Ok(())
    }
}

impl Drop for Mtbl {
    fn drop(&mut self) {
        // SAFETY: the reader is open, and is not used again.
        unsafe { mtbl_reader_destroy(&mut self.reader) }
    }
}
