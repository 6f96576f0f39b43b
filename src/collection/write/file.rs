//! One new index file of a collection.

use std::path::{Path, PathBuf};

use crate::builder::Builder;
use crate::collection::manifest::FileEntry;
use crate::collection::name::{FileName, Role};
use crate::collection::settings::Settings;
use crate::error::Result;
use crate::format::kinds::ValueType;
use crate::index::Index;
use crate::key::{Any, Key};
use crate::pipeline::options::Options;
use crate::value::Value;

/// It has no name in the folder until it is finished.
pub struct NewFile<K, V> {
    pub builder: Builder<K, V>,
    pub name: FileName,
    folder: PathBuf,
}

impl<K: Key, V: Value> NewFile<K, V> {
    pub fn create(
        folder: &Path,
        name: FileName,
        settings: &Settings,
        options: Options,
    ) -> Result<Self> {
        let values = if name.role == Role::Removed { ValueType::None } else { settings.value_type };
        let path = folder.join(name.to_string());
        let builder = Builder::with_types(path, settings.key_type, values, options)?;
        Ok(Self { builder, name, folder: folder.into() })
    }

    pub fn finish(self) -> Result<FileEntry> {
        self.builder.finish()?;
        describe(&self.folder, self.name)
    }
}

pub fn describe(folder: &Path, name: FileName) -> Result<FileEntry> {
    let source = crate::Positioned::open(folder.join(name.to_string()))?;
    FileEntry::describe(name, &Index::<Any, Any>::open_approximate(source)?.raw)
}
