//! What an index tells about itself.

use alloc::{collections::BTreeMap, string::String, vec::Vec};

use super::Index;
use super::raw::RawIndex;
use super::reader::Reader;
use crate::error::Result;
use crate::format::header::Header;
use crate::format::kinds::{HashKind, KeyType, Layout, Scheme, ValueType};
use crate::format::metadata;
use crate::format::section::{Section, SectionKind, resident_bytes};
use crate::format::statistics::Statistics;
use crate::key::Key;
use crate::source::Source;
use crate::value::Value;

/// What an index's header says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file format.
    pub format_version: u16,
    /// How the records are arranged.
    pub layout: Layout,
    /// The scheme, if the layout is a table.
    pub scheme: Option<Scheme>,
    /// The type of the keys.
    pub key_type: KeyType,
    /// The type of the values.
    pub value_type: ValueType,
    /// The bits that a value takes at most, if values are single numbers; otherwise 0.
    pub value_bits: u8,
    /// The width of the fingerprints, if the index is approximate.
    pub fingerprint_bits: Option<u8>,
    /// The number of keys.
    pub keys: u64,
    /// The number of values, counting one a key in a set.
    pub values: u64,
    /// Whether a key can have several values.
    pub repeated: bool,
    /// Whether this is a table built from [uniform](crate::Options::uniform) keys.
    pub uniform: bool,
    /// Whether it was built with [`Options::compress`](crate::Options::compress).
    pub compressed: bool,
    /// Whether it is an index of [ranges](crate::Options::ranges).
    pub ranges: bool,
    /// The bits that its [filter](crate::Options::filter_bits) has for each key, if it has one.
    pub filter_bits: Option<u8>,
    /// The seed of the hash functions.
    pub seed: u64,
    /// The length of the file.
    pub file_bytes: u64,
    /// The length of the sections that should stay in memory.
    pub resident_bytes: u64,
    /// The sections, in the file's order.
    pub sections: Vec<Section>,
}

/// How large the blocks of a [records](Layout::Records) index are. A lookup reads one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockSizes {
    /// The number of blocks that hold a record.
    pub blocks: u64,
    /// The bytes that half of them stay within.
    pub median: u64,
    /// The bytes that 99% of them stay within.
    pub p99: u64,
    /// The bytes of the largest.
    pub max: u64,
}

/// The bytes that the keys and the values of a [compressed](crate::Options::compress) index take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compression {
    /// The keys as they were inserted.
    pub raw_key_bytes: u64,
    /// The keys as stored, with their dictionary and the lengths of the records.
    pub stored_key_bytes: u64,
    /// The values as an index without compression holds them.
    pub raw_value_bytes: u64,
    /// The values as stored, with their dictionary or pool.
    pub stored_value_bytes: u64,
}

impl Info {
    pub(crate) fn of(header: &Header) -> Self {
        let is_table = header.schema.layout == Layout::Table;
        Self {
            format_version: header.version,
            layout: header.schema.layout,
            scheme: is_table.then_some(header.schema.scheme),
            key_type: header.schema.key_type,
            value_type: header.schema.value_type,
            value_bits: header.schema.value_bits,
            fingerprint_bits: header.schema.fingerprint_bits,
            keys: header.keys,
            values: header.values,
            repeated: header.schema.repeated,
            uniform: is_table
                && header.schema.scheme == Scheme::Displace
                && header.schema.hash == HashKind::Identity,
            compressed: header.schema.compressed,
            ranges: header.schema.ranges,
            filter_bits: header.schema.filter_bits,
            seed: header.schema.seed,
            file_bytes: header.file_bytes(),
            resident_bytes: resident_bytes(&header.sections),
            sections: header.sections.clone(),
        }
    }
}

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// The index's types, counts and sections.
    pub fn info(&self) -> Info {
        Info::of(self.header())
    }

    /// The names and values that were given to [`Options::metadata`](crate::Options::metadata).
    pub fn metadata(&self) -> Result<BTreeMap<String, String>> {
        self.raw.metadata()
    }

    /// What compression saved, if the index is compressed.
    pub fn compression(&self) -> Result<Option<Compression>> {
        self.raw.compression()
    }

    /// The sizes of the blocks, if the layout has any. This reads the resident sections.
    pub fn block_sizes(&self) -> Result<Option<BlockSizes>> {
        let reader = match (&self.raw.reader, self.raw.reader.small_records()) {
            (Reader::Records(reader), _) | (_, Some(reader)) => reader,
            _ => return Ok(None),
        };
        self.raw.pages.load_resident()?;
        let mut counts = BTreeMap::<u64, u64>::new();
        reader.block_sizes(&self.raw.pages, |bytes| *counts.entry(bytes).or_default() += 1)?;
        counts.remove(&0);
        let blocks: u64 = counts.values().sum();
        let percentile = |percent: u64| {
            let mut seen = 0;
            let reached = counts.iter().find(|&(_, count)| {
                seen += count;
                seen * 100 >= blocks * percent
            });
            reached.map_or(0, |(&bytes, _)| bytes)
        };
        Ok(Some(BlockSizes {
            blocks,
            median: percentile(50),
            p99: percentile(99),
            max: percentile(100),
        }))
    }
}

impl<S: Source> RawIndex<S> {
    pub fn compression(&self) -> Result<Option<Compression>> {
        use SectionKind::{
            Blocks, Cells, Chunks, KeyTokens, Large, Pool, PoolOffsets, ValueTokens,
        };

        let header = self.header();
        if header.optional_section(SectionKind::Statistics).is_none() {
            return Ok(None);
        }
        let section = header.sized_section(SectionKind::Statistics, Statistics::BYTES as u64)?;
        let Statistics { raw_key_bytes, raw_value_bytes, field_bytes } =
            Statistics::decode(&self.pages.array(section.offset)?);
        let bytes = |kinds: [SectionKind; 4]| -> u64 {
            kinds
                .into_iter()
                .filter_map(|kind| header.optional_section(kind))
                .map(|it| it.bytes)
                .sum()
        };
        Ok(Some(Compression {
            raw_key_bytes,
            stored_key_bytes: bytes([Blocks, Cells, Chunks, KeyTokens]).saturating_sub(field_bytes),
            raw_value_bytes,
            stored_value_bytes: bytes([Large, Pool, PoolOffsets, ValueTokens])
                .saturating_add(field_bytes),
        }))
    }

    pub fn metadata(&self) -> Result<BTreeMap<String, String>> {
        let Some(section) = self.header().optional_section(SectionKind::Metadata) else {
            return Ok(BTreeMap::new());
        };
        metadata::decode(&self.pages.read(section.offset, section.bytes)?)
            .ok_or_else(|| self.pages.damaged(section.offset, "it is not a list of texts by name"))
    }
}
