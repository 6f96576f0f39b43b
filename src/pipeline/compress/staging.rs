//! Entries set aside in batches, to be read again.

use crate::error::Result;
use crate::pipeline::entry::Entry;
use crate::pipeline::spool::Spool;
use crate::pipeline::workspace::Workspace;

pub struct Staging {
    pub keys: u64,
    pub key_bytes: u64,
    /// Of the fields in line.
    pub value_bytes: u64,
    pub longest_key: usize,
    spool: Spool,
    /// Where in the spool each batch ends.
    ends: Vec<u64>,
    batch: Vec<u8>,
    batch_bytes: usize,
}

impl Staging {
    pub fn new(workspace: &Workspace) -> Self {
        Self {
            keys: 0,
            key_bytes: 0,
            value_bytes: 0,
            longest_key: 0,
            spool: Spool::new(workspace),
            ends: Vec::new(),
            batch: Vec::new(),
            batch_bytes: workspace.write_bytes().min(4 * workspace.sizing.slab_bytes),
        }
    }

    #[inline]
    pub fn push(&mut self, entry: Entry<'_>) -> Result<()> {
        self.keys += 1;
        self.key_bytes += entry.residue.len() as u64;
        self.value_bytes += if entry.large { 0 } else { entry.value.len() as u64 };
        self.longest_key = self.longest_key.max(entry.residue.len());
        entry.encode(&mut self.batch);
        if self.batch.len() >= self.batch_bytes { self.close() } else { Ok(()) }
    }

    /// Ends the current batch. It must follow the last entry.
    pub fn close(&mut self) -> Result<()> {
        self.spool.write(&self.batch)?;
        self.ends.push(self.spool.len());
        self.batch.clear();
        Ok(())
    }

    pub fn batches(&self) -> impl Iterator<Item = Result<Vec<u8>>> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| self.spool.to_vec(start..end))
    }
}

#[inline]
pub fn entries(mut batch: &[u8]) -> impl Iterator<Item = Entry<'_>> {
    std::iter::from_fn(move || {
        let entry = (!batch.is_empty()).then(|| Entry::decode(batch))?;
        batch = &batch[entry.encoded_bytes()..];
        Some(entry)
    })
}
