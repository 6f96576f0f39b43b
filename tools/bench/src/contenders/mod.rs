//! oneprobe and its peers, each behind [`Contender`](crate::lookups::Contender).

pub mod binary_search;
pub mod cmph;
pub mod collection;
pub mod elias_fano;
pub mod fst;
pub mod function;
pub mod hashbrown;
pub mod lmdb;
pub mod marisa;
pub mod maxminddb;
pub mod mtbl;
pub mod odht;
pub mod ours;
pub mod phastr;
pub mod ptr_hash;
pub mod random_read;
pub mod rocksdb;
pub mod sstable;
pub mod tinycdb;
mod value_array;
pub mod xorf;

pub const OURS: &str = "oneprobe";

/// What `--only` takes: the contenders, then oneprobe's schemes.
pub const NAMES: &[&str] = &[
    OURS,
    tinycdb::NAME,
    lmdb::NAME,
    fst::NAME,
    mtbl::NAME,
    rocksdb::NAME,
    marisa::NAME,
    sstable::NAME,
    maxminddb::NAME,
    hashbrown::NAME,
    odht::NAME,
    ptr_hash::NAME,
    phastr::NAME,
    cmph::NAME,
    xorf::NAME,
    elias_fano::NAME,
    binary_search::NAME,
    "displace",
    "universal",
    "cuckoo",
    "fks",
    "deterministic",
];
