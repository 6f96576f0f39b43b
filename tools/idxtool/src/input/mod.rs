//! Input parsing, in three layers. Each uses only those before it.
//!
//! 1. [`bytes`]: the origin, its compression and its text encoding.
//! 2. [`format`]: bytes to rows, each with a key and a value as the input wrote them.
//! 3. [`record`]: rows to typed records, from one input or several.

mod bytes;
mod format;
mod options;
mod record;
mod warnings;

pub use self::bytes::{BYTE_ORDER_MARK, Encoding, Origin, SAMPLE_BYTES, Source};
pub use self::format::{Input, MAX_COLUMNS, MAX_LINE_BYTES, is_blank};
pub use self::options::{Column, Format, InputOptions, KeyKind, TextOptions, ValueKind};
pub use self::record::{InputLog, KeyList, Location, Record, Records, Types};
