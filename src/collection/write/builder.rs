//! A whole collection from one pass over its records.

use std::fmt;
use std::marker::PhantomData;
use std::path::Path;

use super::partition::{self, NewShard, Partition};
use super::transaction::{self, OutputFolder, Transaction};
use crate::builder::{RecordCheck, plan};
use crate::collection::Info;
use crate::collection::manifest::Manifest;
use crate::collection::name::{FileName, Role};
use crate::collection::read::{Folder, OpenOptions};
use crate::collection::router::{self, Router};
use crate::collection::settings::Settings;
use crate::error::{ErrorKind, Result};
use crate::format::kinds::{KeyType, ValueType};
use crate::key::Key;
use crate::pipeline::options::{Options, ProgressHook};
use crate::value::Value;

/// Builds a collection as a [`Builder`](crate::Builder) does a file: from records in any order,
/// within one memory budget however many shards there are.
///
/// Keys go to shards by hash. An [ordered](Options::ordered) collection is cut by key instead, into
/// shards of about equally many records. [Ranges](Options::ranges) and
/// [uniform](Options::uniform) builds are refused.
///
/// If the folder holds a collection, the new one becomes its next version. The old files stay until
/// [`compact`](super::compact) deletes them.
#[must_use = "there is no collection until `finish` is called"]
pub struct ShardedBuilder<K, V> {
    /// `None` after a failure that left the build unusable.
    partition: Option<Partition>,
    check: RecordCheck,
    settings: Settings,
    shards: usize,
    /// With half the budget: the partition has the rest.
    options: Options,
    folder: OutputFolder,
    types: PhantomData<fn(K, V)>,
}

impl<K: Key, V: Value> ShardedBuilder<K, V> {
    /// Starts a collection of `shards` shards in `folder`, which is made if it is not there.
    ///
    /// # Errors
    ///
    /// As [`Builder::create`](crate::Builder::create); [`ErrorKind::TooLarge`] past
    /// [`MAX_SHARDS`](crate::collection::MAX_SHARDS).
    pub fn create(folder: impl AsRef<Path>, shards: usize, options: Options) -> Result<Self> {
        let problem = "a builder of `Any` is made by `ShardedBuilder::with_types`";
        let (keys, values) = K::TYPE.zip(V::TYPE).ok_or(ErrorKind::InvalidOptions { problem })?;
        Self::with_types(folder, shards, keys, values, options)
    }

    /// Like [`create`](Self::create), for types known only at run time.
    ///
    /// # Errors
    ///
    /// Also [`ErrorKind::WrongType`] unless `K` and `V` are these types, or [`Any`](crate::Any).
    pub fn with_types(
        folder: impl AsRef<Path>,
        shards: usize,
        key_type: KeyType,
        value_type: ValueType,
        options: Options,
    ) -> Result<Self> {
        router::check_count(shards)?;
        let settings = Settings::new(key_type, value_type, &options)?;
        let schema = plan::schema(key_type, value_type, &options, false)?;
        let check = RecordCheck::new::<K, V>(&schema, &options)?;
        let folder = OutputFolder::create(folder.as_ref())?;
        transaction::replaceable(&Folder::local(&folder.path, OpenOptions::new())?)?;
        let options = partition::halve(&folder.path, &options)?;
        let router = match settings.ordered {
            true => Router::Ordered { boundaries: Vec::new() },
            false => Router::hashed(shards, settings.seed),
        };
        let partition = Some(Partition::new(&folder.path, router, value_type, &options)?);
        Ok(Self { partition, check, settings, shards, options, folder, types: PhantomData })
    }

    /// Adds a key and its value.
    ///
    /// # Errors
    ///
    /// As [`Builder::insert`](crate::Builder::insert).
    #[inline]
    pub fn insert(&mut self, key: K::In<'_>, value: V::In<'_>) -> Result<()> {
        let partition = self.partition.as_mut().ok_or(ErrorKind::BuildEnded)?;
        let (key, value) = (K::canonical(key), V::encode(value, self.settings.value_type)?);
        self.check.admit::<K>(key.as_ref(), &value, partition.pushed)?;
        let pushed = partition.push(key.as_ref(), &value);
        if pushed.is_err() {
            self.partition = None;
        }
        pushed
    }

    /// Writes the shards and then the manifest, once any other writer of the folder has finished.
    ///
    /// # Errors
    ///
    /// As [`Builder::finish`](crate::Builder::finish).
    pub fn finish(self) -> Result<Info> {
        let partition = self.partition.ok_or(ErrorKind::BuildEnded)?;
        write(&self.folder.path, partition, self.settings, self.shards, self.options)
    }
}

fn write(
    folder: &Path,
    partition: Partition,
    settings: Settings,
    shards: usize,
    options: Options,
) -> Result<Info> {
    let mut transaction = Transaction::begin_anew(folder, &options)?;
    let tag = FileName::unique(Role::Shard(0)).tag;
    let name = |number: usize| FileName { role: Role::Shard(number as u32), tag };
    transaction.reserve((0..shards).map(name))?;

    // The partition has sorted the keys of an ordered collection already.
    let options =
        Options { sorted: settings.ordered, progress: ProgressHook::default(), ..options };
    let start = |number| NewShard::create(folder, name(number), &settings, options.clone());
    let finish =
        |number, shard: Option<NewShard>| shard.map_or_else(|| start(number), Ok)?.finish();
    let (router, files);
    if settings.ordered {
        let mut cutter = Cutter { shards, total: partition.pushed, ..Cutter::default() };
        files = partition.drain(shards, |key| cutter.shard_of(key), start, finish)?;
        router = cutter.into_router();
    } else {
        router = Router::hashed(shards, settings.seed);
        files = partition.drain(shards, |key| router.shard_of(key), start, finish)?;
    }
    transaction.commit(Manifest::new(settings, router, files))
}

/// Chooses boundaries that cut sorted records into even shards, and never part a key's values.
#[derive(Default)]
struct Cutter {
    shards: usize,
    total: u64,
    seen: u64,
    previous: Vec<u8>,
    boundaries: Vec<Vec<u8>>,
}

impl Cutter {
    fn shard_of(&mut self, key: &[u8]) -> usize {
        // Records number under 2^48, and shards at most 2^16.
        let due = (self.seen * self.shards as u64 / self.total) as usize;
        if due > self.boundaries.len() && *key != *self.previous {
            self.boundaries.resize(due, key.to_vec());
        }
        self.seen += 1;
        key.clone_into(&mut self.previous);
        self.boundaries.len()
    }

    fn into_router(mut self) -> Router {
        // Any shards that are left start just past the last key.
        self.previous.push(0);
        self.boundaries.resize(self.shards - 1, self.previous);
        Router::Ordered { boundaries: self.boundaries }
    }
}

impl<K, V> fmt::Debug for ShardedBuilder<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShardedBuilder").field("shards", &self.shards).finish_non_exhaustive()
    }
}
