//! The `ordered` layout: fixed-width keys in order, with rank, select and predecessor.
//!
//! Keys are cut into chunks of a few hundred, each coded relative to its first key, as in
//! Ottaviano and Venturini's partitioned Elias-Fano. The resident directory, a static B-tree of the
//! first keys, gives a chunk's range and shape, so that every question takes one read.

mod chunk;
mod directory;
#[cfg(feature = "std")]
mod encode;
mod group;
mod reader;
mod scan;
mod upper_bits;
mod word;
#[cfg(feature = "std")]
mod writer;

pub use reader::Reader;
#[cfg(feature = "std")]
pub use writer::Writer;

use crate::format::schema::{FieldType, Schema};

/// Whether values are fields of bytes, as strings and lists are, and not numbers in the cells.
fn has_fields(schema: &Schema) -> bool {
    schema.field_type() == FieldType::Bytes
}
