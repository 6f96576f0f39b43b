//! The JSON formats.

mod document;
mod lines;
mod object;
mod scanner;
mod selection;

pub use self::document::{JsonDocument, is_document};
pub use self::lines::JsonLines;
