//! The third layer: from rows to typed records.

mod consistency;
mod convert;
mod key_list;
mod log;
mod merge_head;
mod stream;
mod types;

pub use self::key_list::KeyList;
pub use self::log::{InputLog, Location};
pub use self::stream::{Record, Records};
pub use self::types::Types;
