//! Notes the hash of each key on its way to the layout, and writes the filter last.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{LINE_BYTES, Shape};
use crate::error::Result;
use crate::format::kinds::HashKind;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::hash::KeyHasher;
use crate::pipeline::entry::Entry;
use crate::pipeline::output::Output;
use crate::pipeline::sorter::Sorter;
use crate::pipeline::spool::Spool;
use crate::pipeline::workspace::Workspace;
use crate::pipeline::{Sink, Written};

pub struct Writer {
    next: Box<dyn Sink>,
    schema: Schema,
    bits: u8,
    /// The sorter has the memory until the last key has come.
    hashes: Spool,
    workspace: Workspace,
}

impl Writer {
    pub fn new(next: Box<dyn Sink>, schema: &Schema, bits: u8, workspace: &Workspace) -> Self {
        let (hashes, workspace) = (Spool::new(workspace), workspace.clone());
        Self { next, schema: *schema, bits, hashes, workspace }
    }
}

impl Sink for Writer {
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()> {
        let Schema { hash, key_type, seed, .. } = self.schema;
        let hash = match hash {
            HashKind::Xxh3 => entry.order,
            _ => {
                KeyHasher::of(&self.schema).with_key(entry.order, entry.residue, key_type, |key| {
                    xxh3_64_with_seed(key, seed)
                })
            }
        };
        self.hashes.write(&hash.to_le_bytes())?;
        self.next.push(output, entry)
    }

    fn finish(self: Box<Self>, output: &mut Output) -> Result<Written> {
        let large = Spool::new(&self.workspace);
        self.finish_with_large(output, large)
    }

    fn finish_with_large(self: Box<Self>, output: &mut Output, large: Spool) -> Result<Written> {
        let Self { next, schema, bits, hashes, workspace } = *self;
        let written = next.finish_with_large(output, large)?;
        output.begin(SectionKind::Filter)?;
        let mut lines = Lines {
            shape: Shape::new(hashes.len() / 8, bits),
            number: 0,
            line: Default::default(),
        };
        let for_each_hash = |each: &mut dyn FnMut(u64) -> Result<()>| {
            hashes.read(0..hashes.len(), |piece| {
                piece.as_chunks().0.iter().try_for_each(|&hash| each(u64::from_le_bytes(hash)))
            })
        };
        if schema.hash == HashKind::Xxh3 {
            for_each_hash(&mut |hash| lines.insert(output, hash))?;
        } else {
            let mut sorter = Sorter::new(&workspace, true);
            for_each_hash(&mut |order| {
                sorter.push(Entry { order, number: 0, residue: &[], value: &[], large: false })
            })?;
            sorter.drain(|entry, _| lines.insert(output, entry.order))?;
        }
        lines.move_to(output, lines.shape.lines)?;
        Ok(written)
    }
}

/// Hashes in order fill the lines in order, so only one is held.
struct Lines {
    shape: Shape,
    number: u64,
    line: [u64; LINE_BYTES / 8],
}

impl Lines {
    fn insert(&mut self, output: &mut Output, hash: u64) -> Result<()> {
        self.move_to(output, self.shape.line(hash))?;
        self.shape.masks(hash).for_each(|(at, mask)| self.line[at] |= mask);
        Ok(())
    }

    fn move_to(&mut self, output: &mut Output, number: u64) -> Result<()> {
        while self.number < number {
            output.write(std::mem::take(&mut self.line).map(u64::to_le_bytes).as_flattened())?;
            self.number += 1;
        }
        Ok(())
    }
}
