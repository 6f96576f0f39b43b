//! What takes whole files to work out: the count of keys, and whether all is well.

use std::ops::ControlFlow;

use super::Collection;
use super::folder::damaged;
use crate::error::Result;
use crate::index::cursor::Cursor;
use crate::key::{Any, Key};
use crate::value::Value;

impl<K: Key, V: Value> Collection<K, V> {
    /// The exact number of keys.
    ///
    /// An update does not look at what it replaces, so the first call looks up each key of the layers
    /// in the base. With no layer above the base it reads nothing.
    pub fn len(&self) -> Result<u64> {
        match self.len.get() {
            Some(&len) => Ok(len),
            None if self.layers.len() == 0 => Ok(self.manifest.base_keys()),
            None => self.untyped().count().map(|len| *self.len.get_or_init(|| len)),
        }
    }

    /// Whether there are no keys. It costs what [`len`](Self::len) does.
    pub fn is_empty(&self) -> Result<bool> {
        Ok(self.len()? == 0)
    }

    /// [Verifies](crate::Index::verify) every file of this version, and that each key is in the shard
    /// where lookups seek it.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Damaged`](crate::ErrorKind::Damaged), with the name of the file.
    pub fn verify(&self) -> Result<()> {
        self.verify_with_progress(|_| ControlFlow::Continue(()))
    }

    /// Like [`verify`](Self::verify), and now and then tells `progress` how many of the
    /// [files' bytes](crate::collection::Info::file_bytes) are done.
    ///
    /// # Errors
    ///
    /// Also [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) if `progress` breaks.
    pub fn verify_with_progress(
        &self,
        mut progress: impl FnMut(u64) -> ControlFlow<()>,
    ) -> Result<()> {
        match self.as_index() {
            Some(index) => index.verify_with_progress(progress),
            None => self.untyped().verify_files(&mut progress),
        }
    }
}

impl Collection<Any, Any> {
    fn count(&self) -> Result<u64> {
        let mut count = self.manifest.base_keys();
        for file in 0..self.layers.len() {
            let (mut cursor, mut has_more) = (Cursor::new(self.file(file)?), true);
            while has_more {
                let mut round = Vec::new();
                while has_more && round.len() < self.keys_per_round() {
                    has_more = cursor.advance().map_err(|error| self.explain(file, error))?;
                    round.extend(has_more.then(|| cursor.lasting_key()));
                }
                let keys: Vec<&[u8]> = round.iter().map(|key| &**key).collect();
                // Each key is counted where it is newest.
                let mut found = self.find_many_above(file, &keys)?;
                self.find_in_base(&keys, &mut found)?;
                let added = found.iter().filter(|found| found.is_none()).count();
                let in_base = found.iter().flatten().filter(|(at, _)| *at >= self.layers.len());
                count = match self.layers.removes(file) {
                    true => count.saturating_sub(in_base.count() as u64),
                    false => count.saturating_add(added as u64),
                };
            }
        }
        Ok(count)
    }

    fn verify_files(&self, progress: &mut dyn FnMut(u64) -> ControlFlow<()>) -> Result<()> {
        let mut done = 0;
        for (file, entry) in self.manifest.files().enumerate() {
            let number = file.checked_sub(self.layers.len());
            let shard = number.map(|number| self.open_shard(number)).transpose()?;
            let index = shard.as_ref().map_or_else(|| self.layer(file).map(|it| &*it.index), Ok)?;
            let explain = |error| self.explain(file, error);
            index.verify_with_progress(|bytes| progress(done + bytes)).map_err(explain)?;
            done += entry.bytes;

            let has_keys = self.manifest.settings.fingerprint_bits.is_none();
            let is_paired = self
                .manifest
                .layers
                .iter()
                .any(|layer| layer.removed.as_ref() == Some(entry) && layer.records.is_some());
            let mut cursor = Cursor::new(&index.raw);
            let needs_keys = is_paired || number.is_some() && has_keys && self.shards.len() > 1;
            while needs_keys && cursor.advance().map_err(explain)? {
                let key = cursor.key();
                if number.is_some_and(|number| number != self.manifest.router.shard_of(key)) {
                    return Err(damaged(entry.name, "it has a key of another shard"));
                }
                let explain = |error| self.explain(file + 1, error);
                if is_paired && self.layer(file + 1)?.index.contains_key(key).map_err(explain)? {
                    return Err(damaged(entry.name, "it removes a key that its layer also has"));
                }
            }
        }
        Ok(())
    }
}
