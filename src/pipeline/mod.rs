//! What every layout's writer stands on: sorting within a budget, threads, and atomic output.
//!
//! Entries flow from the [`Sorter`](sorter::Sorter), or straight from a sorted stream, through the
//! [`Deduplicator`](deduplicate::Deduplicator) to a layout's [`Sink`], which writes sections to the
//! [`Output`](output::Output).

pub mod cardinality;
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
use entry::Entry;
use output::Output;

/// A layout's writer.
pub trait Sink: Send {
    /// Takes the next key. Keys are distinct and come by order, then by residue. A large value is a
    /// reference to the large section, which is not the sink's to write.
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()>;

    /// Writes what is left.
    fn finish(self: Box<Self>, output: &mut Output) -> Result<Written>;
}

/// What the header must say for a sink's sections to be read.
pub struct Written {
    pub schema: Schema,
    pub dense: bool,
    pub parameters: [u64; 4],
}

impl Written {
    pub fn new(schema: Schema, parameters: [u64; 4]) -> Self {
        Self { schema, dense: false, parameters }
    }
}
