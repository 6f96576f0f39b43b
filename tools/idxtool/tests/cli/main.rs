//! End-to-end tests, which run the real binary in a directory of their own.

mod build;
mod cdb;
mod collections;
mod compression;
mod containers;
mod dump;
mod escapes;
mod get;
mod http;
mod inspect;
mod json;
mod manners;
mod merge;
mod misreads;
mod ordered;
#[cfg(feature = "parquet")]
mod parquet;
mod parsing;
mod ranges;
mod reading;
mod sandbox;
mod sorted;
mod types;
