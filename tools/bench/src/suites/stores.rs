//! Every store of byte strings, in each of its settings, for the suites to choose from.

use std::cell::OnceCell;

use anyhow::Result;
use oneprobe::{Bytes, Options};
use tantivy_sstable::{MonotonicU64SSTable, VoidSSTable};

use crate::contenders::ours::{Buffered, StringValue};
use crate::contenders::rocksdb::{BlockCache, Compression};
use crate::contenders::{
    OURS, fst, hashbrown, lmdb, marisa, mtbl, ours, rocksdb, sstable, tinycdb,
};
use crate::data::named::NamedSet;
use crate::data::records::Records;
use crate::run::Run;
use crate::spec::Spec;

type Store<'a, 'k> = Spec<'a, &'k [u8]>;

/// One data set, and the stores that can be built from it.
pub struct Stores<'a> {
    run: &'a Run,
    /// What their files are named after.
    pub name: String,
    pub records: Records,
    sorted: OnceCell<Records>,
}

impl<'a> Stores<'a> {
    pub fn new(run: &'a Run, name: String, records: Records) -> Self {
        Self { run, name, records, sorted: OnceCell::new() }
    }

    pub fn of_set(run: &'a Run, set: NamedSet) -> Result<Self> {
        let records = set.load(&run.data())?;
        // Some sets change with Debian's archive, and must not meet the files of an older copy.
        Ok(Self::new(run, format!("{}-{:08x}", set.name(), records.checksum()), records))
    }

    /// The same keys with no values.
    pub fn bare(&self) -> Self {
        let keys = self.sorted().iter().map(|(key, _)| (key, [])).collect();
        Self::new(self.run, format!("{}-keys", self.name), keys)
    }

    /// Sorts on the first call, which a suite makes before it times a peer that needs it.
    pub fn sorted(&self) -> &Records {
        self.sorted.get_or_init(|| self.records.sorted())
    }

    pub fn ours<'k>(&self) -> Store<'_, 'k> {
        self.uncompressed(OURS, self.run.options())
    }

    pub fn ours_on_one_thread<'k>(&self) -> Store<'_, 'k> {
        self.uncompressed(ours::ONE_THREAD, self.run.options().threads(1))
    }

    pub fn filtered<'k>(&self) -> Store<'_, 'k> {
        self.uncompressed(ours::FILTERED, self.run.options().filter_bits(10))
    }

    pub fn compressed<'k>(&self) -> Store<'_, 'k> {
        self.buffered(ours::COMPRESSED, self.run.options().compress(true))
    }

    pub fn ordered<'k>(&self) -> Store<'_, 'k> {
        self.buffered(ours::ORDERED, self.run.options().ordered(true))
    }

    pub fn ordered_compressed<'k>(&self) -> Store<'_, 'k> {
        self.buffered(ours::ORDERED_COMPRESSED, self.run.options().ordered(true).compress(true))
    }

    fn uncompressed<'k>(&self, name: &'static str, options: Options) -> Store<'_, 'k> {
        let write = move |path: &_| ours::write_records(path, options.clone(), self.records.iter());
        Spec::file(name, write, ours::mapped::<Bytes, Bytes>)
    }

    fn buffered<'k>(&self, name: &'static str, options: Options) -> Store<'_, 'k> {
        if self.records.has_values() {
            self.buffered_as::<Bytes>(name, options)
        } else {
            self.buffered_as::<()>(name, options)
        }
    }

    fn buffered_as<'k, V: StringValue>(
        &self,
        name: &'static str,
        options: Options,
    ) -> Store<'_, 'k> {
        let write = move |path: &_| {
            ours::build::<Bytes, V>(path, options.clone(), |builder| {
                self.records
                    .iter()
                    .try_for_each(|(key, value)| builder.insert(key, V::of_bytes(value)))
            })
        };
        Spec::file(name, write, |path| ours::mapped(path).map(Buffered::<V>))
    }

    pub fn tinycdb<'k>(&self) -> Store<'_, 'k> {
        Spec::file(tinycdb::NAME, |path| tinycdb::write(path, self.records.iter()), tinycdb::open)
    }

    pub fn hashbrown<'k>(&self) -> Store<'_, 'k> {
        Spec::heap(hashbrown::NAME, || hashbrown::of_records(&self.records))
    }

    pub fn lmdb<'k>(&self) -> Store<'_, 'k> {
        Spec::file(lmdb::NAME, |path| lmdb::write(path, self.sorted()), lmdb::open)
    }

    pub fn fst<'k>(&self) -> Store<'_, 'k> {
        Spec::file(fst::NAME, |path| fst::write(path, self.sorted()), fst::open)
    }

    pub fn marisa<'k>(&self) -> Store<'_, 'k> {
        Spec::file(marisa::NAME, |path| marisa::write(path, self.sorted()), marisa::open)
    }

    pub fn mtbl<'k>(&self, setting: mtbl::Setting) -> Store<'_, 'k> {
        Spec::file(setting.name, move |path| mtbl::write(path, self.sorted(), setting), mtbl::open)
    }

    /// With small plain blocks, and with zstd.
    pub fn sstables<'k>(&self) -> [Store<'_, 'k>; 2] {
        [(sstable::NAME, sstable::SMALL_BLOCKS), (sstable::ZSTD, sstable::ZSTD_BLOCKS)].map(
            |(name, block_bytes)| {
                if self.records.has_values() {
                    self.sstable::<MonotonicU64SSTable>(name, block_bytes)
                } else {
                    self.sstable::<VoidSSTable>(name, block_bytes)
                }
            },
        )
    }

    fn sstable<'k, T: sstable::Offsets + 'static>(
        &self,
        name: &'static str,
        block_bytes: usize,
    ) -> Store<'_, 'k> {
        let write = move |path: &_| sstable::write::<T>(path, self.sorted(), block_bytes);
        Spec::file(name, write, sstable::open::<T>)
    }

    /// With zstd and LZ4 behind the default block cache, and with everything in a large one.
    pub fn rocksdbs<'k>(&self) -> [Store<'_, 'k>; 3] {
        let spec = |name, compression, cache| {
            let write = move |path: &_| rocksdb::write(path, self.sorted().iter(), compression);
            Spec::file(name, write, move |path| rocksdb::open(path, cache))
        };
        [
            spec(rocksdb::ZSTD, Compression::Zstd, BlockCache::Default),
            spec(rocksdb::LZ4, Compression::Lz4, BlockCache::Default),
            spec(rocksdb::ZSTD, Compression::Zstd, BlockCache::Large).variant(rocksdb::LARGE_CACHE),
        ]
    }
}
