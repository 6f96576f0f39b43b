//! One change of a collection, from taking the lock to replacing the manifest.
//!
//! Every new file is durable before the manifest that names it, so a crash at any point leaves the
//! old version or the new one.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::journal::Journal;
use crate::collection::manifest::{FileEntry, Manifest};
use crate::collection::name::FileName;
use crate::collection::read::{Folder, OpenOptions, absolute};
use crate::collection::settings::Settings;
use crate::collection::{Info, MANIFEST_NAME};
use crate::error::{Error, ErrorKind, Result};
use crate::key::Any;
use crate::os;
use crate::pipeline::destination::Destination;
use crate::pipeline::draft::Draft;
use crate::pipeline::options::Options;
use crate::pipeline::workspace::Workspace;

/// Dropping it deletes the files that it made and no manifest names.
pub struct Transaction {
    pub path: PathBuf,
    pub folder: Folder,
    pub options: Options,
    pub journal: Journal,
    /// The version in the folder. `None` before the first, or if a build is to replace a damaged one.
    current: Option<Manifest>,
    unpublished: Vec<FileName>,
    is_first: bool,
}

impl Transaction {
    /// Starts a change of the version that is the newest once the lock is had, and returns that.
    pub fn begin(path: &Path, options: &Options) -> Result<(Self, Manifest)> {
        // Read first, so that no journal is left in a folder that is no collection.
        Folder::local(path, OpenOptions::new())?.manifest()?;
        let mut transaction = Self::lock(path, options)?;
        let current = transaction.folder.manifest()?;
        transaction.current = Some(current.clone());
        Ok((transaction, current))
    }

    /// Starts a version that owes nothing to the current one, of which there may be none.
    pub fn begin_anew(path: &Path, options: &Options) -> Result<Self> {
        let mut transaction = Self::lock(path, options)?;
        transaction.is_first =
            !transaction.path.join(MANIFEST_NAME).exists() && transaction.journal.is_empty();
        transaction.current = replaceable(&transaction.folder)?;
        transaction.journal.sync_parent(&transaction.path)?;
        Ok(transaction)
    }

    fn lock(path: &Path, options: &Options) -> Result<Self> {
        let (path, folder) = (absolute(path)?, Folder::local(path, OpenOptions::new())?);
        Ok(Self {
            journal: Journal::lock(&path, &options.faults)?,
            path,
            folder,
            options: options.clone(),
            current: None,
            unpublished: Vec::new(),
            is_first: false,
        })
    }

    /// Must come before a file takes any of these names.
    pub fn reserve(&mut self, names: impl IntoIterator<Item = FileName>) -> Result<()> {
        let start = self.unpublished.len();
        self.unpublished.extend(names);
        self.journal.append(self.unpublished[start..].iter().copied())
    }

    /// Checks a file that the next version will name and the current one does not.
    pub fn check_file(&self, file: &FileEntry, settings: &Settings) -> Result<()> {
        let path = self.path.join(file.name.to_string());
        // Opening would take a missing one for a file that compaction has deleted.
        path.metadata()
            .map_err(|error| Error::io(format!("opening {}", os::quoted(&path)), error))?;
        self.folder.open::<Any, Any>(file, settings).map(drop)
    }

    /// Publishes a new version, from which a rollback returns to the current one.
    pub fn commit(&mut self, mut next: Manifest) -> Result<Info> {
        if let Some(current) = &self.current {
            let (name, bytes) = next.follow(current)?;
            self.reserve([name])?;
            self.write(&name.to_string(), &bytes)?;
        }
        self.replace(next)
    }

    /// Publishes `next` with the history that it has.
    pub fn replace(&mut self, mut next: Manifest) -> Result<Info> {
        let named: HashSet<_> = next.names().collect();
        if let Some(current) = &self.current {
            next.generation = current.generation.wrapping_add(1);
            self.journal.append(current.names().filter(|name| !named.contains(name)))?;
        }
        let written = self.write(MANIFEST_NAME, &next.encode()?);
        // After a failure the manifest may be in place all the same, and then its files must stay.
        if written.is_ok() || !self.is_unchanged() {
            self.unpublished.retain(|name| !named.contains(name));
            self.is_first = false;
        }
        written.map(|()| Info::of(&next))
    }

    fn is_unchanged(&self) -> bool {
        replaceable(&self.folder).is_ok_and(|newest| newest == self.current)
    }

    fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let destination = Destination::at(&self.path.join(name))?;
        let draft = Draft::create(&destination, &Workspace::new(&self.options, &destination)?)?;
        draft.disk.write(0, bytes)?;
        draft.commit(bytes.len() as u64)
    }

    /// Deletes the file, if it is there.
    pub fn delete(&self, name: FileName) -> Result<()> {
        let path = self.path.join(name.to_string());
        match self.options.faults.allow(0).and_then(|_| fs::remove_file(&path)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(Error::io(format!("deleting {}", os::quoted(&path)), error))
            }
            _ => Ok(()),
        }
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        // What cannot be deleted now is in the journal, for the next compaction.
        for name in &self.unpublished {
            let _ = fs::remove_file(self.path.join(name.to_string()));
        }
        if self.is_first {
            self.journal.discard();
        }
    }
}

/// The version that a build would replace. A manifest of a later release, or a file of some other
/// kind, is an error.
pub fn replaceable(folder: &Folder) -> Result<Option<Manifest>> {
    folder.manifest().map(Some).or_else(|error| match error.kind() {
        ErrorKind::Io { source, .. } if source.kind() == io::ErrorKind::NotFound => Ok(None),
        ErrorKind::Damaged { .. } | ErrorKind::Truncated { .. } => Ok(None),
        _ => Err(error),
    })
}

/// A folder for a build. If the build made it and leaves it empty, it goes again.
pub struct OutputFolder {
    pub path: PathBuf,
    is_new: bool,
}

impl OutputFolder {
    pub fn create(given: &Path) -> Result<Self> {
        let path = absolute(given)?;
        let is_new = match fs::create_dir(&path) {
            Ok(()) => true,
            Err(_) if path.is_dir() => false,
            Err(error) => {
                return Err(Error::io(format!("creating the folder {}", os::quoted(given)), error));
            }
        };
        Ok(Self { path, is_new })
    }
}

impl Drop for OutputFolder {
    fn drop(&mut self) {
        if self.is_new {
            let _ = fs::remove_dir(&self.path);
        }
    }
}
