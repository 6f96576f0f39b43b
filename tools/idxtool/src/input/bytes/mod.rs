//! The first layer: from an origin to decompressed, decoded bytes.

mod archive;
mod buffer;
mod compression;
mod encoding;
mod magic;
mod mixed_encoding;
mod origin;
mod read_ahead;
mod source;

pub use self::buffer::{Buffer, SAMPLE_BYTES};
pub use self::encoding::{BYTE_ORDER_MARK, ENCODING_HELP, Encoding};
pub use self::magic::{is_parquet, reject_non_text};
pub use self::mixed_encoding::not_utf8;
pub use self::origin::Origin;
#[cfg(feature = "parquet")]
pub use self::source::MeteredFile;
pub use self::source::Source;
