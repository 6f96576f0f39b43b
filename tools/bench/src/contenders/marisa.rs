//! marisa, through `marisa.cc`. The trie gives each key an id, which picks the 32-bit offset of
//! its value from an array after the trie. Its default order of nodes is the fastest to search,
//! and cannot list the keys in order.

use std::ffi::{c_char, c_void};
use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use memmap2::Mmap;

use super::value_array::{self, ValueArray};
use crate::data::records::Records;
use crate::lookups::{ABSENT, Contender, Mode, digest};
use crate::machine::files;

pub const NAME: &str = "marisa";

type Handle = *mut c_void;

#[repr(C)]
struct Slice {
    start: *const u8,
    length: usize,
}

impl Slice {
    fn of(bytes: &[u8]) -> Self {
        Self { start: bytes.as_ptr(), length: bytes.len() }
    }
}

unsafe extern "C" {
    fn marisa_write(path: *const c_char, keys: *const Slice, count: usize, ids: *mut u32) -> bool;
    fn marisa_open(bytes: Slice) -> Handle;
    fn marisa_close(trie: Handle);
    fn marisa_bytes(trie: Handle) -> usize;
    fn marisa_agent_new() -> Handle;
    fn marisa_agent_free(agent: Handle);
    fn marisa_lookup(trie: Handle, agent: Handle, key: Slice) -> i64;
}

pub fn write(path: &Path, records: &Records) -> Result<()> {
    let keys: Vec<Slice> = records.iter().map(|(key, _)| Slice::of(key)).collect();
    let (name, mut ids) = (files::c_path(path)?, vec![0; keys.len()]);
    // SAFETY: the keys outlive the call, and there is room for an id for each.
    let written =
        unsafe { marisa_write(name.as_ptr(), keys.as_ptr(), keys.len(), ids.as_mut_ptr()) };
    ensure!(written, "marisa cannot write {path:?}");
    let trie = fs::read(path)?;
    value_array::write(path, records, |file, offsets| {
        let mut by_id = vec![[0; 4]; offsets.len()];
        for (&id, &offset) in ids.iter().zip(offsets) {
            by_id[id as usize] = u32::try_from(offset)?.to_le_bytes();
        }
        file.write_all(&trie)?;
        Ok(file.write_all(by_id.as_flattened())?)
    })
}

pub struct Marisa {
    trie: Handle,
    index: Mmap,
    values: ValueArray,
}

// SAFETY: a trie does not change once open; each caller has an agent of its own.
unsafe impl Sync for Marisa {}

pub fn open(path: &Path) -> Result<Marisa> {
    let (values, index) = value_array::open(path)?;
    // SAFETY: the mapping is aligned to 8 bytes, and outlives the trie.
    let trie = unsafe { marisa_open(Slice::of(&index)) };
    ensure!(!trie.is_null(), "marisa cannot read {path:?}");
    Ok(Marisa { trie, index, values })
}

impl Contender<&[u8]> for Marisa {
    fn answer(&self, mode: Mode, keys: &[&[u8]], answers: &mut [u64]) -> Result<()> {
        // SAFETY: the trie is open.
        let (trie_bytes, agent) = unsafe { (marisa_bytes(self.trie), marisa_agent_new()) };
        let offsets = self.index[trie_bytes..].as_chunks().0;
        let outcome = mode.each(keys, answers, |key| {
            // SAFETY: the trie and the agent are live, and the key outlives the call.
            let id = unsafe { marisa_lookup(self.trie, agent, Slice::of(key)) };
            let Ok(id) = usize::try_from(id) else { return Ok(ABSENT) };
            let offset = offsets.get(id).map_or(0, |&offset| u32::from_le_bytes(offset));
            Ok(digest(self.values.get(offset.into())))
        });
        // SAFETY: the agent is not used again.
        unsafe { marisa_agent_free(agent) };
        outcome
    }
}

impl Drop for Marisa {
    fn drop(&mut self) {
        // SAFETY: the trie is open, and is not used again.
        unsafe { marisa_close(self.trie) }
    }
}
