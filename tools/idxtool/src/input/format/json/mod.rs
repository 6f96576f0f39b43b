//! The JSON formats.

mod lines;

pub use self::lines::JsonLines;
