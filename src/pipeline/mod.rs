//! What every layout's writer stands on: sorting within a budget, threads, and atomic output.
//!
//! Entries flow from the [`Sorter`](sorter::Sorter), or straight from a sorted stream, through the
//! [`Deduplicator`](deduplicate::Deduplicator) to a layout's [`Sink`], which writes sections to the
//! [`Output`](output::Output).

pub mod cardinality;
pub mod compress;
pub mod deduplicate;
pub mod destination;
pub mod directory;
pub mod disk;
pub mod draft;
pub mod entry;
pub mod faults;
pub mod options;
pub mod output;
pub mod sizing;
pub mod skew;
pub mod sorter;
pub mod spool;
pub mod workers;
pub mod workspace;

use crate::error::Result;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use entry::Entry;
use output::Output;
use spool::Spool;

/// A layout's writer.
pub trait Sink: Send {
    /// Takes the next key. Keys are distinct and come by order, then by residue. A large value is a
    /// reference to the large section, which is not the sink's to write.
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()>;

    /// Writes what is left.
    fn finish(self: Box<Self>, output: &mut Output) -> Result<Written>;

    /// Like [`finish`](Self::finish), and then writes the large section. Only a stage that stands
    /// before a layout's writer has any use for it.
    fn finish_with_large(self: Box<Self>, output: &mut Output, large: Spool) -> Result<Written> {
        let written = self.finish(output)?;
        if large.len() > 0 {
            output.write_spool(SectionKind::Large, &large)?;
        }
        Ok(written)
    }
}

/// What the header must say for a sink's sections to be read.
pub struct Written {
    pub schema: Schema,
    pub dense: bool,
    pub parameters: [u64; 4],
    /// The number of keys, if it is not the number that the sink was given.
    pub keys: Option<u64>,
}

impl Written {
    pub fn new(schema: Schema, parameters: [u64; 4]) -> Self {
        Self { schema, dense: false, parameters, keys: None }
    }
}
