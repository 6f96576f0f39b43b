//! Folding the layers into the base, and going back a version.

use std::collections::HashSet;
use std::path::Path;

use super::partition::{self, NewShard, Partition};
use super::transaction::Transaction;
use crate::collection::manifest::{FileEntry, Manifest};
use crate::collection::name::{FileName, Role};
use crate::collection::{Collection, Info, settings};
use crate::error::{Error, Result};
use crate::key::Any;
use crate::pipeline::options::{Duplicates, Options};

/// Folds the layers of the collection in `folder` into its base, and deletes the files that no kept
/// version names. Only shards that a layer has keys of are written again, one at a time.
///
/// `keep` earlier versions stay for [`rollback`]. Unless it is 0, the files that were just folded
/// stay too, until the next compaction, so that readers have time to
/// [refresh](Collection::refresh). The options give the budget, the threads and the like.
///
/// Only files that the collection's writers made or published are ever deleted. Updates that finish
/// meanwhile wait.
///
/// # Errors
///
/// Those of reading a [`Collection`] and of [`Builder::finish`](crate::Builder::finish).
pub fn compact(folder: impl AsRef<Path>, keep: u32, options: Options) -> Result<Info> {
    settings::check_inherited(&options)?;
    let (mut transaction, current) = Transaction::begin(folder.as_ref(), &options)?;
    let mut next = Manifest { layers: Vec::new(), ..current.clone() };
    next.limit_history(keep);
    let mut kept: HashSet<_> = HashSet::new();
    visit_earlier(&transaction, &next, |version| kept.extend(version.names()))?;
    // Versions that are dropped may be damaged, which only leaves their files to the journal.
    let mut known: HashSet<_> = current.names().collect();
    let _ = visit_earlier(&transaction, &current, |version| known.extend(version.names()));
    transaction.journal.append(known)?;

    if !current.layers.is_empty() {
        next.shards = fold(&mut transaction)?;
    }
    kept.extend(next.names());
    kept.extend(current.files().map(|file| file.name).filter(|_| keep > 0));
    // Even if nothing changed: the manifest must be durable before any file goes.
    let info = transaction.replace(next)?;
    let known: HashSet<_> = transaction.journal.names()?.into_iter().collect();
    known.difference(&kept).try_for_each(|&name| transaction.delete(name))?;
    transaction.journal.replace(kept).map(|()| info)
}

/// Returns the collection in `folder` to the version before its last update or build. It can be
/// called again, for as many versions as [`compact`] has kept.
///
/// # Errors
///
/// [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported) if no earlier version is kept. Those of
/// opening a [`Collection`] if any of that version's files is missing or is another.
pub fn rollback(folder: impl AsRef<Path>) -> Result<Info> {
    rollback_with(folder.as_ref(), &Options::new())
}

pub(in crate::collection) fn rollback_with(folder: &Path, options: &Options) -> Result<Info> {
    let (mut transaction, current) = Transaction::begin(folder, options)?;
    let none = || Error::unsupported("the collection keeps no earlier version to return to");
    let previous = transaction.folder.earlier_manifest(&current.history.ok_or_else(none)?)?;
    let in_use: HashSet<_> = current.names().collect();
    for file in previous.files().filter(|file| !in_use.contains(&file.name)) {
        transaction.check_file(file, &previous.settings)?;
    }
    transaction.replace(previous)
}

fn visit_earlier(
    transaction: &Transaction,
    newest: &Manifest,
    mut each: impl FnMut(&Manifest),
) -> Result<()> {
    let mut link = newest.history;
    while let Some(history) = link {
        let version = transaction.folder.earlier_manifest(&history)?;
        each(&version);
        link = version.history;
    }
    Ok(())
}

/// The shards of the current version with its layers folded in.
fn fold(transaction: &mut Transaction) -> Result<Vec<FileEntry>> {
    let folder = transaction.path.clone();
    let collection = Collection::<Any, Any>::open_path(&folder)?;
    let Manifest { settings, router, shards, .. } = &collection.manifest;
    let options = Options {
        duplicates: Duplicates::Error,
        metadata: collection.metadata()?,
        ..partition::halve(&folder, &transaction.options)?
    };
    let mut partition = Partition::new(&folder, router.clone(), settings.value_type, &options)?;
    collection.visit_layers(|key, value| partition.push(key, value))?;
    let mut has_removals = vec![false; shards.len()];
    collection.visit_removed(|key| has_removals[router.shard_of(key)] = true)?;

    let tag = FileName::unique(Role::Shard(0)).tag;
    let name = |number: usize| FileName { role: Role::Shard(number as u32), tag };
    transaction.reserve((0..shards.len()).map(name))?;
    let (options, first_number) =
        (settings.options_for(Role::Shard(0), &options), partition.pushed);
    let start = |number| NewShard::create(&folder, name(number), settings, options.clone());
    let finish = |number: usize, shard| {
        let mut shard = match shard {
            Some(shard) => shard,
            None if has_removals[number] => start(number)?,
            None => return Ok(shards[number]),
        };
        let mut record = first_number;
        collection.visit_shard(number, |key, value| {
            record += 1;
            shard.builder.push_numbered(key, value, record - 1)
        })?;
        shard.finish()
    };
    partition.drain(shards.len(), |key| router.shard_of(key), start, finish)
}
