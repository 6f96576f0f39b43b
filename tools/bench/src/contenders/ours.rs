//! oneprobe, with its checks on, as its users get it.

use std::borrow::Cow;
use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;

use anyhow::{Result, bail};
use oneprobe::{
    Builder, Bytes, Duplicates, Index, Info, Key, Mapped, Options, Positioned, Preload, Source,
    Value,
};

use super::binary_search::floor_answer;
use crate::data::ranges::CountryRanges;
use crate::lookups::{ABSENT, Contender, Mode, Scan, Visitor, digest};
use crate::machine::huge_pages;

pub const ONE_THREAD: &str = "oneprobe, one thread";
pub const COMPRESSED: &str = "oneprobe, compressed";
pub const ORDERED: &str = "oneprobe, ordered";
pub const ORDERED_COMPRESSED: &str = "oneprobe, ordered, compressed";
pub const FILTERED: &str = "oneprobe, filtered";
pub const DIRECT: &str = "oneprobe, direct";

/// The bytes of the dictionaries of tokens and of the pool of values.
pub fn dictionary_bytes(info: &Info) -> u64 {
    let names = ["key tokens", "value tokens", "pool offsets", "pool"];
    let dictionaries = info.sections.iter().filter(|section| names.contains(&section.name));
    dictionaries.map(|section| section.bytes).sum()
}

/// Builds an index of what `fill` inserts.
pub fn build<K: Key, V: Value>(
    path: &Path,
    options: Options,
    fill: impl FnOnce(&mut Builder<K, V>) -> oneprobe::Result<()>,
) -> Result<()> {
    huge_pages::without(|| {
        let mut builder = Builder::create(path, options)?;
        fill(&mut builder)?;
        builder.finish()?;
        Ok(())
    })
}

pub fn write_records(
    path: &Path,
    options: Options,
    mut records: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
) -> Result<()> {
    build::<Bytes, Bytes>(path, options, |builder| {
        records.try_for_each(|(key, value)| builder.insert(key.as_ref(), value.as_ref()))
    })
}

/// A key type that is passed and returned as itself.
pub trait Plain: for<'a> Key<In<'a> = Self, Out<'a> = Self> + Copy + Send + Sync {}

impl<K: for<'a> Key<In<'a> = K, Out<'a> = K> + Copy + Send + Sync> Plain for K {}

pub fn write_pairs<K: Plain>(
    path: &Path,
    options: Options,
    mut pairs: impl Iterator<Item = (K, u32)>,
) -> Result<()> {
    build::<K, u32>(path, options, |builder| {
        pairs.try_for_each(|(key, value)| builder.insert(key, value))
    })
}

pub fn write_set<K: Plain>(
    path: &Path,
    options: Options,
    mut keys: impl Iterator<Item = K>,
) -> Result<()> {
    build::<K, ()>(path, options, |builder| keys.try_for_each(|key| builder.insert(key, ())))
}

/// Opens an exact or approximate index over a mapping.
pub fn mapped<K: Key, V: Value>(path: &Path) -> Result<Index<K, V, Mapped>> {
    // SAFETY: the file is the benchmark's own, and is not written while it is mapped.
    Ok(Index::open_approximate(unsafe { Mapped::open(path)? })?)
}

/// Opens an index over positioned reads, with its resident sections loaded.
pub fn positioned<K: Key, V: Value>(path: &Path) -> Result<Index<K, V, Positioned>> {
    preloaded(Index::open(Positioned::open(path)?)?)
}

pub fn preloaded<K: Key, V: Value, S: Source>(index: Index<K, V, S>) -> Result<Index<K, V, S>> {
    index.preload(Preload::Resident)?;
    Ok(index)
}

/// A value type whose values stand for answers.
pub trait Answer: Value {
    fn of(value: Self::Out<'_>) -> u64;
}

impl Answer for Bytes {
    #[inline(always)]
    fn of(value: Cow<[u8]>) -> u64 {
        digest(&value)
    }
}

impl Answer for u32 {
    #[inline(always)]
    fn of(value: u32) -> u64 {
        value.into()
    }
}

impl Answer for () {
    #[inline(always)]
    fn of((): ()) -> u64 {
        0
    }
}

/// Answers with the key's value.
impl<'k, K: Key, V: Answer, S: Source> Contender<K::In<'k>> for Index<K, V, S>
where
    Self: Sync,
{
    fn answer(&self, mode: Mode, keys: &[K::In<'k>], answers: &mut [u64]) -> Result<()> {
        if mode == Mode::Batched {
            return Ok(self.get_many(keys, |i, value| answers[i] = value.map_or(ABSENT, V::of))?);
        }
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |key| Ok(self.get(key)?.map_or(ABSENT, V::of)),
        )
    }

    fn has_batches(&self) -> bool {
        true
    }

    fn preload(&self) -> Result<()> {
        Ok(Index::preload(self, Preload::Resident)?)
    }
}

/// A value type of byte-string keys: bytes in a map, and nothing in a bare set.
pub trait StringValue: Answer + Sync + 'static {
    fn of_bytes(value: &[u8]) -> Self::In<'_>;
    fn bytes<'a>(value: &'a Self::Out<'_>) -> &'a [u8];
}

impl StringValue for Bytes {
    fn of_bytes(value: &[u8]) -> &[u8] {
        value
    }

    #[inline(always)]
    fn bytes<'a>(value: &'a Cow<[u8]>) -> &'a [u8] {
        value
    }
}

impl StringValue for () {
    fn of_bytes(_: &[u8]) {}

    #[inline(always)]
    fn bytes((): &()) -> &[u8] {
        &[]
    }
}

/// Answers through one buffer for all the values, as a user of a compressed file would.
pub struct Buffered<V: Value>(pub Index<Bytes, V, Mapped>);

impl<V: StringValue> Contender<&[u8]> for Buffered<V> {
    fn answer(&self, mode: Mode, keys: &[&[u8]], answers: &mut [u64]) -> Result<()> {
        let mut buffer = Vec::new();
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |key| Ok(self.0.get_into(key, &mut buffer)?.map_or(ABSENT, V::of)),
        )
    }

    fn preload(&self) -> Result<()> {
        Ok(self.0.preload(Preload::Resident)?)
    }

    /// Only an ordered file passes the check of a scan.
    fn as_scan(&self) -> Option<&dyn Scan> {
        Some(self)
    }
}

impl<V: StringValue> Scan for Buffered<V> {
    fn scan(&self, visit: Visitor) -> Result<()> {
        let mut records = self.0.iter()?;
        while let Some(record) = records.next_ref() {
            let (key, value) = record?;
            visit(&key, V::bytes(&value));
        }
        Ok(())
    }
}

/// A key type for the addresses of one family.
pub trait Address: Plain {
    fn of(address: IpAddr) -> Result<Self>;
}

impl Address for Ipv4Addr {
    #[inline(always)]
    fn of(address: IpAddr) -> Result<Self> {
        let IpAddr::V4(address) = address else { bail!("{address} is not IPv4") };
        Ok(address)
    }
}

impl Address for IpAddr {
    #[inline(always)]
    fn of(address: IpAddr) -> Result<Self> {
        Ok(address)
    }
}

pub fn write_ranges<K: Address>(path: &Path, options: Options, data: &CountryRanges) -> Result<()> {
    let address = |bits| K::of(data.family.address(bits));
    let rows = data
        .ranges
        .iter()
        .map(|range| Ok((address(range.first)?, address(range.last)?, range.country)));
    let rows = rows.collect::<Result<Vec<_>>>()?;
    build::<K, Bytes>(path, options.ranges(true).duplicates(Duplicates::Last), |builder| {
        rows.iter()
            .try_for_each(|(first, last, country)| builder.insert_range(*first, *last, country))
    })
}

/// Answers with the value of the range that holds the address.
pub struct Ranges<K: Address>(pub Index<K, Bytes, Mapped>);

impl<K: Address> Contender<IpAddr> for Ranges<K> {
    fn answer(&self, mode: Mode, keys: &[IpAddr], answers: &mut [u64]) -> Result<()> {
        let mut buffer = Vec::new();
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |address| Ok(self.0.get_into(K::of(address)?, &mut buffer)?.map_or(ABSENT, Bytes::of)),
        )
    }
}

/// Answers with the key's id.
pub struct Ids(pub Index<u64, (), Mapped>);

impl Contender<u64> for Ids {
    fn answer(&self, mode: Mode, keys: &[u64], answers: &mut [u64]) -> Result<()> {
        if mode == Mode::Batched {
            return Ok(self.0.id_many(keys, |i, id| answers[i] = id.unwrap_or(ABSENT))?);
        }
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |key| Ok(self.0.id(key)?.unwrap_or(ABSENT)),
        )
    }

    fn has_batches(&self) -> bool {
        true
    }
}

/// Answers with the key's predecessor.
pub struct Floors<K: Plain>(pub Index<K, u32, Mapped>);

impl<K: Plain + Into<u128>> Contender<K> for Floors<K> {
    fn answer(&self, mode: Mode, keys: &[K], answers: &mut [u64]) -> Result<()> {
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |key| Ok(self.0.floor(key)?.map_or(ABSENT, |(key, value)| floor_answer(key, value))),
        )
    }
}
