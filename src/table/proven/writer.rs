//! Collects the keys, builds the scheme in memory, and writes the cells in the order of their slots.

use crate::error::{ErrorKind, Result};
use crate::format::bits::BitWriter;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::pipeline::cardinality::Count;
use crate::pipeline::entry::Entry;
use crate::pipeline::output::Output;
use crate::pipeline::spool::Spool;
use crate::pipeline::workspace::Workspace;
use crate::pipeline::{Sink, Written};
use crate::scheme::proven::{self, Built, MAX_KEYS, VACANT};

const CELLS_PER_WRITE: usize = 1024;

pub struct Writer {
    schema: Schema,
    key_bits: u32,
    budget: u64,
    // The sorter has the memory until the last key has come, so the keys wait in spools.
    keys: Spool,
    values: Spool,
}

impl Writer {
    pub fn new(schema: &Schema, count: Count, workspace: &Workspace) -> Result<Self> {
        let writer = Self {
            schema: *schema,
            key_bits: super::key_bits(schema)?,
            budget: workspace.memory as u64,
            keys: Spool::new(workspace),
            values: Spool::new(workspace),
        };
        writer.require_room_for(count.least)?;
        Ok(writer)
    }

    fn require_room_for(&self, keys: u64) -> Result<()> {
        if keys > MAX_KEYS {
            let what = "the number of keys under this scheme";
            return Err(ErrorKind::TooLarge { what, limit: MAX_KEYS, got: keys }.into());
        }
        // The values are loaded once the scheme is built, into the room that it has given back.
        let held = 8 * keys + proven::peak_bytes(self.schema.scheme, keys);
        // An eighth of any budget goes to spools and output buffers.
        let needed = (8 * held).div_ceil(7);
        if needed > self.budget {
            return Err(ErrorKind::OverBudget { needed, budget: self.budget }.into());
        }
        Ok(())
    }
}

impl Sink for Writer {
    fn push(&mut self, _: &mut Output, entry: Entry<'_>) -> Result<()> {
        let key = entry.order >> (u64::BITS - self.key_bits);
        self.keys.write(&key.to_le_bytes())?;
        self.values.write(&entry.uint().to_le_bytes())
    }

    fn finish(self: Box<Self>, output: &mut Output) -> Result<Written> {
        self.require_room_for(self.keys.len() / size_of::<u64>() as u64)?;
        crate::os::release_freed_memory();
        let keys = load(self.keys)?;
        let Built { parameters, section, occupants } =
            proven::build(self.schema.scheme, &keys, self.schema.seed).ok_or(ErrorKind::Crowded)?;
        output.begin(SectionKind::Scheme)?;
        output.write(&section)?;
        drop(section);

        let values = load(self.values)?;
        let record = |occupant| match occupant {
            VACANT => (0, 0),
            position => (keys[position as usize], values[position as usize]),
        };
        output.begin(SectionKind::Cells)?;
        let mut cells = BitWriter::default();
        for occupants in occupants.chunks(CELLS_PER_WRITE) {
            // Gathered first, so that the cache misses overlap.
            let records: Vec<_> = occupants.iter().copied().map(record).collect();
            for (key, value) in records {
                cells.push(key, self.key_bits);
                cells.push(value, self.schema.cell_bits());
            }
            cells.drain(|bytes| output.write(bytes))?;
        }
        output.write(&cells.finish())?;
        Ok(Written::new(self.schema, parameters))
    }
}

fn load(spool: Spool) -> Result<Vec<u64>> {
    let mut words = Vec::with_capacity(spool.len() as usize / size_of::<u64>());
    spool.read(0..spool.len(), |piece| {
        words.extend(piece.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)));
        Ok(())
    })?;
    Ok(words)
}
