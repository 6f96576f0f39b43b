//! A table under one of the [proven schemes](crate::scheme::proven), whose cells hold whole keys.

mod reader;
#[cfg(feature = "std")]
mod writer;

pub use reader::Reader;
#[cfg(feature = "std")]
pub use writer::Writer;

use crate::error::Result;
use crate::format::header::require;
use crate::format::kinds::HashKind;
use crate::format::schema::Schema;

/// The width of a key, from 8 to 64.
fn key_bits(schema: &Schema) -> Result<u32> {
    let bytes = schema.key_type.width().unwrap_or(usize::MAX);
    let exact = schema.fingerprint_bits.is_none() && schema.hash == HashKind::Identity;
    require(exact && bytes <= size_of::<u64>(), "the keys do not suit the scheme")?;
    Ok(8 * bytes as u32)
}
