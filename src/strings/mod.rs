//! The `strings` layout: byte strings in order, with rank, select and predecessor.
//! `spec/strings.md` defines the bytes.
//!
//! It is a static prefix B-tree (Bayer and Unterauer) in which everything branches 32 ways:
//!
//! ```text
//! directory   resident nodes of separators   -> a block, about a page
//! block       one more node of separators    -> a run
//! run         front-coded keys, and fields   -> a record
//! ```

mod block;
mod column;
mod directory;
mod fields;
mod front_coded;
mod node;
mod reader;
mod scan;
mod suffix;
#[cfg(feature = "std")]
mod writer;

pub use reader::Reader;
#[cfg(feature = "std")]
pub use writer::Writer;

/// The most separators in a node, and the most keys in a run.
const FANOUT: usize = 32;

const MAX_KEYS_PER_BLOCK: usize = FANOUT * FANOUT;

/// The most that the keys of one block add up to, which bounds the memory of a scan.
const MAX_DECODED_BYTES: usize = 1 << 20;
