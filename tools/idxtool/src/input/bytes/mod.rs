//! The first layer: from an origin to decompressed, decoded bytes.

mod buffer;
mod compression;
mod encoding;
mod origin;

pub use self::buffer::{Buffer, SAMPLE_BYTES};
pub use self::compression::{decompress, reject_non_text};
pub use self::encoding::{BYTE_ORDER_MARK, Encoding};
pub use self::origin::Origin;
