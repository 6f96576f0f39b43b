//! The `records` layout: any bytes to any bytes.
//!
//! Records lie in hash order, cut into blocks of a few each. The resident displacements give the
//! exact range of a key's block, and the block's quotients give the record.

mod block;
mod displacements;
mod landmarks;
mod reader;
mod simd_block;
#[cfg(feature = "std")]
mod writer;

pub use reader::Reader;
#[cfg(feature = "std")]
pub use writer::Writer;
