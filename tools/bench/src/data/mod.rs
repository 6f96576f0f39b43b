//! The data sets, generated or real, and the queries on them.

pub mod download;
pub mod integers;
pub mod named;
pub mod random;
pub mod ranges;
pub mod real;
pub mod records;
pub mod synthetic;
