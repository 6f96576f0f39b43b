//! The journal: the lock that writers take, and the names of the files that compaction may delete.
//!
//! A writer notes a name before it makes the file, and again before it drops it from the manifest.
//! So compaction finds what a killed writer left, never lists the folder, and cannot take anyone
//! else's file for its own. Losing the journal only leaves files behind, so it is never synced.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::collection::name::FileName;
use crate::error::{Error, Result};
use crate::os;
use crate::pipeline::faults::Faults;

const NAME: &str = "journal.opj";

/// Dropping it, or the end of the process, gives up the lock.
pub struct Journal {
    file: File,
    path: PathBuf,
    faults: Faults,
}

impl Journal {
    /// Waits for any other writer to finish.
    pub fn lock(folder: &Path, faults: &Faults) -> Result<Self> {
        let path = folder.join(NAME);
        let file = faults.allow(0).and_then(|_| os::open_locked(&path));
        let file = file.map_err(|error| Error::io(format!("locking {}", os::quoted(&path)), error));
        Ok(Self { file: file?, path, faults: faults.clone() })
    }

    pub fn append(&self, names: impl IntoIterator<Item = FileName>) -> Result<()> {
        // The newline comes first, to end a line that a crash cut short.
        let text: String = names.into_iter().map(|name| format!("\n{name}")).collect();
        self.step("writing", |mut file| {
            file.seek(SeekFrom::End(0))?;
            file.write_all(text.as_bytes())
        })
    }

    pub fn is_empty(&self) -> bool {
        self.file.metadata().is_ok_and(|journal| journal.len() == 0)
    }

    pub fn names(&self) -> Result<Vec<FileName>> {
        let mut bytes = Vec::new();
        self.step("reading", |mut file| file.rewind().and_then(|()| file.read_to_end(&mut bytes)))?;
        Ok(String::from_utf8_lossy(&bytes).lines().filter_map(FileName::parse).collect())
    }

    pub fn replace(&self, names: impl IntoIterator<Item = FileName>) -> Result<()> {
        self.step("writing", |file| file.set_len(0))?;
        self.append(names)
    }

    /// Makes it durable that the folder, which may be new, has its name.
    pub fn sync_parent(&self, folder: &Path) -> Result<()> {
        let parent = folder.parent().unwrap_or(folder);
        self.step("syncing the folders above", |file| os::sync_directory(parent, file))
    }

    /// For a folder that never became a collection.
    pub fn discard(&self) {
        let _ = fs::remove_file(&self.path);
    }

    fn step<T>(&self, action: &str, operation: impl FnOnce(&File) -> io::Result<T>) -> Result<T> {
        let done = self.faults.allow(0).and_then(|_| operation(&self.file));
        done.map_err(|error| Error::io(format!("{action} {}", os::quoted(&self.path)), error))
    }
}
