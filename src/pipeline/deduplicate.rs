//! Turns sorted entries into one for each key, by the duplicate policy.

use super::entry::Entry;
use super::options::Duplicates;
use super::output::Output;
use super::spool::Spool;
use super::workspace::Workspace;
use super::{Sink, Written};
use crate::error::{ErrorKind, Result};
use crate::format::field::{self, MAX_INLINE_BYTES, REFERENCE_BYTES};
use crate::format::schema::Schema;
use crate::format::section::Extent;
use crate::format::varint;
use crate::hash::KeyHasher;

/// Holds one key back until the next shows that it has no more values.
pub struct Deduplicator {
    schema: Schema,
    /// What has gone to the sink.
    pub keys: u64,
    pub values: u64,
    /// In a merge, the number of each input's first entry. The values that one input has for a key
    /// are no duplicates of each other.
    pub input_starts: Vec<u64>,
    duplicates: Duplicates,
    /// Large values as they came, which entries refer to so that the values bypass the sort.
    stash: Spool,
    /// The large section: the values that are kept, in the order of their keys.
    large: Spool,
    held: Option<Held>,
    residue: Vec<u8>,
    /// The held key's field, or its end if its start has gone to `large`.
    field: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Held {
    order: u64,
    origin: u64,
    values: u64,
    large_start: u64,
}

impl Deduplicator {
    pub fn new(schema: Schema, policy: Duplicates, workspace: &Workspace) -> Self {
        Self {
            schema,
            keys: 0,
            values: 0,
            input_starts: Vec::new(),
            duplicates: policy,
            stash: Spool::new(workspace),
            large: Spool::new(workspace),
            held: None,
            residue: Vec::new(),
            field: Vec::new(),
        }
    }

    /// Forgets the entries so far, which will come again under another seed.
    pub fn restart(&mut self, schema: Schema) {
        (self.schema, self.keys, self.values, self.held) = (schema, 0, 0, None);
        self.large.truncate(0);
        self.field.clear();
    }

    /// Sets a large value aside, and returns the reference for its entry.
    pub fn stash(&mut self, value: &[u8]) -> Result<[u8; REFERENCE_BYTES]> {
        let extent = Extent { offset: self.stash.len(), bytes: value.len() as u64 };
        self.stash.write(value)?;
        Ok(field::encode_reference(extent))
    }

    /// Takes the next entry. `alone` says that no other has its key, which saves holding it back.
    #[inline(always)]
    pub fn push(
        &mut self,
        sink: &mut dyn Sink,
        output: &mut Output,
        entry: Entry<'_>,
        alone: bool,
    ) -> Result<()> {
        if alone && self.held.is_none() && !entry.large && !self.schema.repeated {
            self.keys += 1;
            self.values += 1;
            return sink.push(output, entry);
        }
        self.hold(sink, output, entry)?;
        if alone { self.release(sink, output) } else { Ok(()) }
    }

    /// Ends the layout's sections and the large one.
    pub fn finish(&mut self, mut sink: Box<dyn Sink>, output: &mut Output) -> Result<Written> {
        self.release(&mut *sink, output)?;
        let written = sink.finish_with_large(output, self.large.take())?;
        if let Some(keys) = written.keys {
            (self.keys, self.values) = (keys, keys);
        }
        Ok(written)
    }

    fn hold(&mut self, sink: &mut dyn Sink, output: &mut Output, entry: Entry<'_>) -> Result<()> {
        let origin = match self.input_starts.partition_point(|&start| start <= entry.number) {
            0 => entry.number,
            inputs => inputs as u64 - 1,
        };
        let same_key = |held: &Held| held.order == entry.order && self.residue == entry.residue;
        let mut held = Held { order: entry.order, origin, values: 0, large_start: 0 };
        match (self.held.filter(same_key), self.duplicates) {
            (None, _) => {
                self.release(sink, output)?;
                self.residue.clear();
                self.residue.extend_from_slice(entry.residue);
                held.large_start = self.large.len();
            }
            (Some(earlier), policy) if earlier.origin == origin || policy == Duplicates::All => {
                if !self.schema.repeated {
                    return Ok(());
                }
                held = earlier;
            }
            (Some(earlier), Duplicates::Last) => {
                self.field.clear();
                self.large.truncate(earlier.large_start);
                held.large_start = earlier.large_start;
            }
            (Some(_), Duplicates::First) => return Ok(()),
            (Some(earlier), _) if self.schema.ranges => {
                return Err(ErrorKind::Overlap { first: earlier.origin, second: origin }.into());
            }
            (Some(earlier), _) => {
                let hasher = KeyHasher::of(&self.schema);
                let key_type = self.schema.key_type;
                let key = hasher.with_key(entry.order, entry.residue, key_type, <[u8]>::to_vec);
                let (first, second) = (earlier.origin, origin);
                return Err(ErrorKind::DuplicateKey { key, key_type, first, second }.into());
            }
        }
        self.held = Some(Held { values: held.values + 1, ..held });
        self.append(entry)
    }

    fn append(&mut self, entry: Entry<'_>) -> Result<()> {
        let stashed = entry.large.then(|| field::decode_reference(entry.value));
        if self.schema.repeated {
            let length = stashed.map_or(entry.value.len() as u64, |value| value.bytes);
            varint::push(&mut self.field, length);
        }
        if let Some(value) = stashed {
            self.spill_field()?;
            return self.stash.read(value.offset..value.end(), |piece| self.large.write(piece));
        }
        self.field.extend_from_slice(entry.value);
        if self.field.len() > MAX_INLINE_BYTES { self.spill_field() } else { Ok(()) }
    }

    fn spill_field(&mut self) -> Result<()> {
        self.large.write(&self.field)?;
        self.field.clear();
        Ok(())
    }

    fn release(&mut self, sink: &mut dyn Sink, output: &mut Output) -> Result<()> {
        let Some(Held { order, origin, values, large_start }) = self.held.take() else {
            return Ok(());
        };
        let large = self.large.len() > large_start;
        if large {
            self.spill_field()?;
            let extent = Extent { offset: large_start, bytes: self.large.len() - large_start };
            self.field.extend_from_slice(&field::encode_reference(extent));
        }
        self.keys += 1;
        self.values += values;
        let entry =
            Entry { order, number: origin, residue: &self.residue, value: &self.field, large };
        sink.push(output, entry)?;
        self.field.clear();
        Ok(())
    }
}
