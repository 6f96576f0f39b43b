//! An update: one new layer.

use std::fmt;
use std::path::{Path, PathBuf};

use super::file::NewFile;
use super::transaction::Transaction;
use super::{layers, partition};
use crate::collection::Info;
use crate::collection::manifest::{FileEntry, Layer};
use crate::collection::name::{FileName, Role};
use crate::collection::read::{Folder, OpenOptions, absolute};
use crate::collection::settings::Settings;
use crate::error::Result;
use crate::key::{Any, Key};
use crate::pipeline::options::Options;
use crate::value::Value;

/// Adds, replaces and removes keys of a collection in one atomic step, without rewriting its base.
///
/// Its [`Options`] give the budget, and the policy for a key that it has twice. Where keys have
/// lists, the update's values for a key, all of them, replace the key's list. The layout, seed and
/// the like are the collection's.
///
/// Updates that run at the same time all land, in the order in which they finish. Nothing changes
/// if one is dropped.
#[must_use = "nothing changes until `finish` is called"]
pub struct Update<K, V> {
    records: NewFile<K, V>,
    /// Made for the first key.
    removed: Option<NewFile<K, ()>>,
    settings: Settings,
    folder: PathBuf,
    options: Options,
}

impl<K: Key, V: Value> Update<K, V> {
    /// Starts an update of the collection in `folder`.
    ///
    /// # Errors
    ///
    /// Those of opening a [`Collection`](crate::Collection);
    /// [`Unsupported`](crate::ErrorKind::Unsupported) for a single file or an approximate collection;
    /// [`InvalidOptions`](crate::ErrorKind::InvalidOptions) for one that only a build can set.
    pub fn create(folder: impl AsRef<Path>, options: Options) -> Result<Self> {
        let folder = absolute(folder.as_ref())?;
        let settings = Folder::local(&folder, OpenOptions::new())?.manifest()?.settings;
        settings.check_update(&options)?;
        let records = new_file(&folder, Role::Records, &settings, &options)?;
        Ok(Self { records, removed: None, settings, folder, options })
    }

    /// Adds a key, or replaces its value.
    ///
    /// # Errors
    ///
    /// As [`Builder::insert`](crate::Builder::insert).
    #[inline]
    pub fn insert(&mut self, key: K::In<'_>, value: V::In<'_>) -> Result<()> {
        self.records.builder.insert(key, value)
    }

    /// Removes a key, if the collection has it. As in a [`Merge`](crate::Merge), that holds even if
    /// this update inserts the key, before or after.
    ///
    /// # Errors
    ///
    /// As [`insert`](Self::insert).
    pub fn remove(&mut self, key: K::In<'_>) -> Result<()> {
        let removed = match &mut self.removed {
            Some(removed) => removed,
            vacant => {
                let options = Options { value_bits: None, ..self.options.clone() };
                vacant.insert(new_file(&self.folder, Role::Removed, &self.settings, &options)?)
            }
        };
        removed.builder.insert(key, ())
    }

    /// Publishes the new version, once any other writer has finished. Now and then that includes
    /// merging layers of like size.
    ///
    /// # Errors
    ///
    /// As [`Builder::finish`](crate::Builder::finish);
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the collection has meanwhile been built
    /// again with other types or options.
    pub fn finish(self) -> Result<Info> {
        let Self { records, removed, settings, folder, options } = self;
        let (mut transaction, mut manifest) = Transaction::begin(&folder, &options)?;
        layers::check_settings(&manifest, &settings)?;
        transaction.reserve(removed.iter().map(|file| file.name).chain([records.name]))?;
        let (mut records, removed) =
            (Some(records.finish()?), removed.map(NewFile::finish).transpose()?);
        if let Some((records_file, removed_file)) = records.zip(removed)
            && share_a_key(&transaction.folder, &settings, &records_file, &removed_file)?
        {
            records = layers::merge(&mut transaction, &settings, [records, None], removed)?;
        }
        layers::stack(&mut manifest, Layer { removed, records });
        layers::merge_alike(&mut transaction, &mut manifest)?;
        transaction.commit(manifest)
    }
}

/// The records and the removed keys share the budget.
fn new_file<K: Key, V: Value>(
    folder: &Path,
    role: Role,
    settings: &Settings,
    options: &Options,
) -> Result<NewFile<K, V>> {
    let options = settings.options_for(role, &partition::halve(folder, options)?);
    NewFile::create(folder, FileName::unique(role), settings, options)
}

fn share_a_key(
    folder: &Folder,
    settings: &Settings,
    one: &FileEntry,
    other: &FileEntry,
) -> Result<bool> {
    let (fewer, more) = if one.keys < other.keys { (one, other) } else { (other, one) };
    let open = |entry| folder.open::<Any, Any>(entry, settings);
    let (fewer, more) = (open(fewer)?, open(more)?);
    for key in fewer.keys()? {
        if more.contains_key(&key?)? {
            return Ok(true);
        }
    }
    Ok(false)
}

impl<K, V> fmt::Debug for Update<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Update").field("folder", &self.folder).finish_non_exhaustive()
    }
}
