//! Deals records out to their shards, which are then written one at a time.
//!
//! The sorter puts the records in the order of their shards, so neither memory nor descriptors grow
//! with the number of shards.

use std::path::Path;

use super::file::NewFile;
use crate::codec::StoredValue;
use crate::collection::MANIFEST_NAME;
use crate::collection::manifest::FileEntry;
use crate::collection::router::Router;
use crate::error::Result;
use crate::format::bits::width_of;
use crate::format::field::{self, MAX_INLINE_BYTES};
use crate::format::kinds::ValueType;
use crate::format::section::Extent;
use crate::key::Any;
use crate::pipeline::destination::Destination;
use crate::pipeline::entry::Entry;
use crate::pipeline::options::{Options, Phase, ProgressHook};
use crate::pipeline::sorter::Sorter;
use crate::pipeline::spool::Spool;
use crate::pipeline::workspace::Workspace;

pub type NewShard = NewFile<Any, Any>;

pub struct Partition {
    /// The records so far.
    pub pushed: u64,
    router: Router,
    value_type: ValueType,
    sorter: Sorter,
    /// Large values, which bypass the sort.
    stash: Spool,
    progress: ProgressHook,
}

/// `options` with half the budget, for one of two builds that run together.
pub fn halve(folder: &Path, options: &Options) -> Result<Options> {
    let mut half = options.clone().memory(workspace(folder, options)?.memory / 2);
    half.sizing.min_memory /= 2;
    Ok(half)
}

fn workspace(folder: &Path, options: &Options) -> Result<Workspace> {
    Workspace::new(options, &Destination::at(&folder.join(MANIFEST_NAME))?)
}

impl Partition {
    pub fn new(
        folder: &Path,
        router: Router,
        value_type: ValueType,
        options: &Options,
    ) -> Result<Self> {
        let workspace = workspace(folder, options)?;
        Ok(Self {
            pushed: 0,
            sorter: Sorter::new(&workspace, matches!(router, Router::Hashed { .. })),
            router,
            value_type,
            stash: Spool::new(&workspace),
            progress: options.progress.clone(),
        })
    }

    #[inline]
    pub fn push(&mut self, key: &[u8], value: &StoredValue<'_>) -> Result<()> {
        let (word, reference);
        let (value, large): (&[u8], _) = match value {
            StoredValue::None => (&[], false),
            StoredValue::Number(number) => {
                word = number.to_le_bytes();
                (&word[..width_of(*number).div_ceil(8) as usize], false)
            }
            StoredValue::Bytes(bytes) if bytes.len() <= MAX_INLINE_BYTES => (bytes, false),
            StoredValue::Bytes(bytes) => {
                let extent = Extent { offset: self.stash.len(), bytes: bytes.len() as u64 };
                self.stash.write(bytes)?;
                reference = field::encode_reference(extent);
                (&reference, true)
            }
        };
        let (order, number) = (self.router.order(key), self.pushed);
        self.sorter.push(Entry { order, number, residue: key, value, large })?;
        self.pushed += 1;
        self.progress.tick(Phase::Reading, self.pushed, None)
    }

    /// Hands each record to the shard that `shard_of` names, which must never go back. `start` makes
    /// a shard at its first record. `finish` is called for every shard in turn, started or not.
    pub fn drain(
        self,
        shards: usize,
        mut shard_of: impl FnMut(&[u8]) -> usize,
        start: impl Fn(usize) -> Result<NewShard>,
        finish: impl Fn(usize, Option<NewShard>) -> Result<FileEntry>,
    ) -> Result<Vec<FileEntry>> {
        let Self { pushed, value_type, sorter, stash, progress, .. } = self;
        let (mut finished, mut current, mut done) = (Vec::new(), None, 0);
        sorter.drain(|entry, _| {
            let number = shard_of(entry.residue);
            while finished.len() < number {
                finished.push(finish(finished.len(), current.take())?);
            }
            let shard = match &mut current {
                Some(shard) => shard,
                vacant => vacant.insert(start(number)?),
            };
            let value = restore(&entry, value_type, &stash)?;
            shard.builder.push_numbered(entry.residue, &value, entry.number)?;
            done += 1;
            progress.tick(Phase::Writing, done, Some(pushed))
        })?;
        while finished.len() < shards {
            finished.push(finish(finished.len(), current.take())?);
        }
        Ok(finished)
    }
}

#[inline]
fn restore<'a>(entry: &Entry<'a>, value_type: ValueType, stash: &Spool) -> Result<StoredValue<'a>> {
    Ok(match value_type {
        ValueType::None => StoredValue::None,
        numeric if numeric.is_numeric() => StoredValue::Number(entry.uint()),
        _ if entry.large => {
            let extent = field::decode_reference(entry.value);
            let mut bytes = Vec::with_capacity(extent.bytes as usize);
            stash.read(extent.offset..extent.end(), |piece| {
                bytes.extend_from_slice(piece);
                Ok(())
            })?;
            StoredValue::Bytes(bytes.into())
        }
        _ => StoredValue::Bytes(entry.value.into()),
    })
}
