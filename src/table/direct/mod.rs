//! The direct scheme: a key's hash names a bucket of cells, with no resident probe.
//!
//! ```text
//! bucket:  overflow (1 byte) | a tag (2 bytes) for each cell | a body for each cell | padding
//! body:    the quotient's bytes above the tag | the key's tail | the value
//! ```
//!
//! This is ordered linear probing (Amble and Knuth, 1974) over buckets. Keys lie in hash order, each
//! in the first vacant cell from its home bucket on, so the table is written and scanned in one pass.
//! A lookup takes buckets in pairs, and nearly always ends at the first pair. `overflow` is a Bloom
//! filter of the keys that went past the pair which starts at this bucket.

mod fast_path;
mod geometry;
mod reader;
#[cfg(feature = "std")]
mod writer;

pub use reader::Reader;
#[cfg(feature = "std")]
pub use writer::Writer;
