//! The `table` layout: fixed-width keys or fingerprints, and fixed-width values, in packed cells.
//!
//! Keys are cut into parts by hash. Within a part, [`displaced`] finds a key's cell through its
//! bucket's pilot, and [`dense`], for sets that fill much of their universe, by counting.
//! [`direct`] and [`proven`] are the other schemes, which have no parts.

mod cell;
pub mod dense;
pub mod direct;
pub mod displaced;
#[cfg(feature = "std")]
mod encode;
pub mod proven;
#[cfg(feature = "std")]
mod writer;

#[cfg(feature = "std")]
pub use writer::writer;

use crate::error::Result;
use crate::format::header::require;
use crate::format::kinds::HashKind;
use crate::format::schema::Schema;
use crate::hash::HEAD_BYTES;

/// The bits of a key's order that its hash fills.
fn hash_bits(schema: &Schema) -> Result<u32> {
    let suits = match schema.key_type.width() {
        Some(_) => matches!(schema.hash, HashKind::Identity | HashKind::Permutation),
        None => schema.hash == HashKind::Xxh3Wide && schema.fingerprint_bits.is_some(),
    };
    require(suits, "the hash does not suit the layout")?;
    Ok(8 * schema.key_type.width().unwrap_or(HEAD_BYTES).min(HEAD_BYTES) as u32)
}
