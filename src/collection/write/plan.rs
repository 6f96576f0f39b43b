//! A collection whose files are written apart, by many processes or machines.

use std::fmt;
use std::path::Path;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::file::NewFile;
use super::layers;
use super::transaction::Transaction;
use crate::collection::Info;
use crate::collection::manifest::{FileEntry, Layer, Manifest, RawEntry};
use crate::collection::name::{FileName, Role};
use crate::collection::read::absolute;
use crate::collection::router::{self, Router};
use crate::collection::settings::{Settings, refuse};
use crate::error::{ErrorKind, Result};
use crate::format::kinds::{KeyType, ValueType};
use crate::key::Key;
use crate::pipeline::options::Options;
use crate::types;
use crate::value::Value;

/// The types, options and shards of a collection whose files are written apart.
///
/// Every worker makes the same plan and [starts](Self::start_part) a [`Part`]. One of them then
/// [publishes](Self::publish) the parts. A shard has the very bytes that a
/// [`ShardedBuilder`](super::ShardedBuilder) would write for it.
///
/// ```
/// use oneprobe::collection::Plan;
/// use oneprobe::{Collection, KeyType, Options, ValueType};
///
/// # let directory = tempfile::tempdir()?;
/// # let folder = directory.path();
/// let plan = Plan::new(KeyType::U64, ValueType::Uint, 2, Options::new())?;
/// let mut parts = Vec::new();
/// for shard in 0..2 {
///     let mut part = plan.start_part::<u64, u64>(folder, shard)?;
///     for key in 0..100 {
///         if plan.shard_of::<u64>(key)? == shard {
///             part.insert(key, key * key)?;
///         }
///     }
///     parts.push(part.finish()?);
/// }
/// plan.publish(folder, &parts)?;
/// assert_eq!(Collection::<u64, u64>::open_path(folder)?.get(9)?, Some(81));
/// # Ok::<(), oneprobe::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Plan {
    settings: Settings,
    /// `None` if the parts are layers.
    router: Option<Router>,
    options: Options,
}

/// A finished file that no manifest names yet. Until one does, compaction leaves it alone, and
/// deleting it is up to whoever gives up on it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    file: FileEntry,
    plan_digest: u64,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct RawPart {
    plan_digest: U64,
    /// `u32::MAX` for a layer.
    shard: U32,
    file: RawEntry,
}

/// What an object store needs beside the parts, from [`Plan::stage`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Staged {
    /// The names and contents of the files to put first.
    pub files: Vec<(String, Vec<u8>)>,
    /// The new [manifest](crate::collection::MANIFEST_NAME). Put it last, and only if the one that was
    /// given as current is still there.
    pub manifest: Vec<u8>,
}

/// Builds one [`Part`].
#[must_use = "there is no file until `finish` is called"]
pub struct PartBuilder<K, V> {
    file: NewFile<K, V>,
    router: Option<Router>,
    plan_digest: u64,
}

impl Plan {
    /// A base of `shards` shards, cut by hash.
    ///
    /// # Errors
    ///
    /// As [`ShardedBuilder::create`](super::ShardedBuilder::create). Several ordered shards need
    /// [boundaries](Self::with_boundaries).
    pub fn new(keys: KeyType, values: ValueType, shards: usize, options: Options) -> Result<Self> {
        router::check_count(shards)?;
        let settings = Settings::new(keys, values, &options)?;
        if settings.ordered {
            refuse(shards > 1, "ordered shards that are written apart need boundaries")?;
            return Self::with_boundaries(keys, values, Vec::new(), options);
        }
        Ok(Self { settings, router: Some(Router::hashed(shards, settings.seed)), options })
    }

    /// An ordered base. Each shard but the first starts at one of `boundaries`, which are
    /// [canonical bytes](crate::Any) in ascending order.
    ///
    /// # Errors
    ///
    /// As [`ShardedBuilder::create`](super::ShardedBuilder::create).
    pub fn with_boundaries(
        keys: KeyType,
        values: ValueType,
        boundaries: Vec<Vec<u8>>,
        options: Options,
    ) -> Result<Self> {
        router::check_count(boundaries.len() + 1)?;
        refuse(!boundaries.is_sorted(), "the boundaries must be in ascending order")?;
        let options = options.ordered(true);
        let settings = Settings::new(keys, values, &options)?;
        Ok(Self { settings, router: Some(Router::Ordered { boundaries }), options })
    }

    /// Layers of new records, for the collection whose [manifest](crate::collection::MANIFEST_NAME) has these bytes.
    /// Any key may go to any part; of parts that share one, the later wins.
    ///
    /// # Errors
    ///
    /// As [`Update::create`](super::Update::create).
    pub fn for_update(manifest: &[u8], options: Options) -> Result<Self> {
        let settings = Manifest::decode(manifest)?.settings;
        settings.check_update(&options)?;
        Ok(Self { settings, router: None, options: settings.options_for(Role::Records, &options) })
    }

    /// The types of the keys and of the values.
    pub fn types(&self) -> (KeyType, ValueType) {
        (self.settings.key_type, self.settings.value_type)
    }

    /// The shard that the key belongs to; 0 in a plan for an update.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::WrongType`] or [`ErrorKind::KeyWidth`] unless the key is of the plan's type.
    #[inline]
    pub fn shard_of<K: Key>(&self, key: K::In<'_>) -> Result<usize> {
        let (key, key_type) = (K::canonical(key), self.settings.key_type);
        types::check_keys::<K>(key_type)?;
        types::check_width::<K>(key_type, key.as_ref())?;
        Ok(self.router.as_ref().map_or(0, |router| router.shard_of(key.as_ref())))
    }

    /// Starts that shard, or in a plan for an update a layer, under a new name in `folder`. Every
    /// attempt gets a name of its own.
    ///
    /// # Errors
    ///
    /// As [`Builder::with_types`](crate::Builder::with_types).
    pub fn start_part<K: Key, V: Value>(
        &self,
        folder: impl AsRef<Path>,
        shard: usize,
    ) -> Result<PartBuilder<K, V>> {
        let is_beyond = self.router.as_ref().is_some_and(|router| shard >= router.shards());
        refuse(is_beyond, "the plan has no shard of that number")?;
        let role = if self.router.is_some() { Role::Shard(shard as u32) } else { Role::Records };
        let (folder, name) = (absolute(folder.as_ref())?, FileName::unique(role));
        let file = NewFile::create(&folder, name, &self.settings, self.options.clone())?;
        Ok(PartBuilder { file, router: self.router.clone(), plan_digest: self.digest() })
    }

    /// Makes the parts, whose files are in `folder`, the next version of the collection there. A base
    /// takes one part for each shard, in any order.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidOptions`] if the parts are not the plan's; those of opening a
    /// [`Collection`](crate::Collection) if a file is missing or is another; and those of
    /// [`Update::finish`](super::Update::finish).
    pub fn publish(&self, folder: impl AsRef<Path>, parts: &[Part]) -> Result<Info> {
        let (mut transaction, current) = match self.router {
            Some(_) => (Transaction::begin_anew(folder.as_ref(), &self.options)?, None),
            None => Transaction::begin(folder.as_ref(), &self.options)
                .map(|(transaction, current)| (transaction, Some(current)))?,
        };
        let mut next = self.assemble(current, parts)?;
        for part in parts {
            transaction.check_file(&part.file, &self.settings)?;
        }
        layers::merge_alike(&mut transaction, &mut next)?;
        let info = transaction.commit(next)?;
        // Parts that were merged away are in no manifest. If this fails, they only stay behind.
        let _ = transaction.journal.append(parts.iter().map(|part| part.file.name));
        Ok(info)
    }

    /// Like [`publish`](Self::publish), for an object store: returns the files to put beside the
    /// parts. `current` is the manifest that is there, if any.
    ///
    /// No layers are merged, and at most 64 can lie above the base.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidOptions`] if the parts are not the plan's, and those of a damaged manifest.
    pub fn stage(&self, current: Option<&[u8]>, parts: &[Part]) -> Result<Staged> {
        let current = current.map(Manifest::decode).transpose()?;
        let mut next = self.assemble(current.clone(), parts)?;
        let kept = current.map(|current| next.follow(&current)).transpose()?;
        let files = kept.into_iter().map(|(name, bytes)| (name.to_string(), bytes)).collect();
        Ok(Staged { files, manifest: next.encode()? })
    }

    fn assemble(&self, current: Option<Manifest>, parts: &[Part]) -> Result<Manifest> {
        let digest = self.digest();
        refuse(parts.iter().any(|part| part.plan_digest != digest), "a part is of another plan")?;
        let mut files: Vec<_> = parts.iter().map(|part| part.file).collect();
        let Some(router) = &self.router else {
            let problem = "an update needs the collection's manifest";
            let mut next = current.ok_or(ErrorKind::InvalidOptions { problem })?;
            layers::check_settings(&next, &self.settings)?;
            for file in files {
                layers::stack(&mut next, Layer { removed: None, records: Some(file) });
            }
            return Ok(next);
        };
        files.sort_by_key(|file| shard_number(file.name.role));
        let numbers = files.iter().map(|file| shard_number(file.name.role) as usize);
        refuse(!numbers.eq(0..router.shards()), "there must be exactly one part for each shard")?;
        Ok(Manifest::new(self.settings, router.clone(), files))
    }

    /// Tells this plan from any that would write other files.
    fn digest(&self) -> u64 {
        let mut bytes = self.settings.encode().as_bytes().to_vec();
        if let Some(router) = &self.router {
            bytes.extend((router.shards() as u64).to_le_bytes());
            for boundary in router.boundaries() {
                bytes.extend((boundary.len() as u64).to_le_bytes().iter().chain(boundary));
            }
        }
        xxhash_rust::xxh3::xxh3_64(&bytes)
    }
}

fn shard_number(role: Role) -> u32 {
    if let Role::Shard(number) = role { number } else { u32::MAX }
}

impl<K: Key, V: Value> PartBuilder<K, V> {
    /// Adds a key and its value.
    ///
    /// # Errors
    ///
    /// As [`Builder::insert`](crate::Builder::insert); [`ErrorKind::InvalidOptions`] for a key of
    /// another shard.
    #[inline]
    pub fn insert(&mut self, key: K::In<'_>, value: V::In<'_>) -> Result<()> {
        if let Some(router) = &self.router {
            let role = Role::Shard(router.shard_of(K::canonical(key).as_ref()) as u32);
            refuse(role != self.file.name.role, "the key belongs to another shard")?;
        }
        self.file.builder.insert(key, value)
    }

    /// Writes the file, atomically and durably.
    ///
    /// # Errors
    ///
    /// As [`Builder::finish`](crate::Builder::finish).
    pub fn finish(self) -> Result<Part> {
        Ok(Part { file: self.file.finish()?, plan_digest: self.plan_digest })
    }
}

impl<K, V> fmt::Debug for PartBuilder<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PartBuilder").field("name", &self.file.name).finish_non_exhaustive()
    }
}

impl Part {
    /// The name that the file has, and must keep, in the collection's folder.
    pub fn file_name(&self) -> String {
        self.file.name.to_string()
    }

    /// A few bytes to send to the process that publishes, which must be of the same release.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (plan_digest, shard) = (self.plan_digest.into(), shard_number(self.file.name.role));
        RawPart { plan_digest, shard: shard.into(), file: self.file.encode() }.as_bytes().to_vec()
    }

    /// The inverse of [`to_bytes`](Self::to_bytes).
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidOptions`] if these are not such bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let decode = |raw: &RawPart| {
            let shard = raw.shard.get();
            let role = if shard == u32::MAX { Role::Records } else { Role::Shard(shard) };
            let file = FileEntry::decode(role, &raw.file).ok()??;
            Some(Self { file, plan_digest: raw.plan_digest.get() })
        };
        let problem =
            "these bytes describe no part; give every worker the same release of oneprobe";
        let part = RawPart::ref_from_bytes(bytes).ok().and_then(decode);
        Ok(part.ok_or(ErrorKind::InvalidOptions { problem })?)
    }
}
