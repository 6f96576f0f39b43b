//! The third layer: from rows to typed records.

mod consistency;
mod key_list;
mod stream;
mod types;

pub use self::key_list::KeyList;
pub use self::stream::{InputLog, Location, Record, Records};
pub use self::types::Types;
