//! The files that a build writes: scratch files, and the one that becomes the output.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempPath;

use super::faults::Faults;
use crate::error::{Error, Result};
use crate::os;

/// A file that threads read and write by position.
#[derive(Clone)]
pub struct Disk(Arc<Opened>);

struct Opened {
    file: File,
    /// What messages call it.
    name: String,
    faults: Faults,
}

impl Disk {
    /// A file with no name, which the system removes however the process ends.
    pub fn scratch(directory: &Path, faults: Faults) -> Result<Self> {
        let name = format!("a scratch file in {}", os::quoted(directory));
        let file = faults.allow(0).and_then(|_| tempfile::tempfile_in(directory));
        let file = file.map_err(|error| Error::io(format!("creating {name}"), error))?;
        os::advise_random(&file);
        Ok(Self(Arc::new(Opened { file, name, faults })))
    }

    pub fn write(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let write = |done: usize| {
            let allowed = self.0.faults.allow(bytes.len() - done)?;
            os::write_at(&self.0.file, &bytes[done..][..allowed], offset + done as u64)
        };
        os::transfer_all(bytes.len(), write).map_err(|error| self.error("writing", error))
    }

    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let length = buffer.len();
        let read = |done: usize| {
            let allowed = self.0.faults.allow(length - done)?;
            os::read_at(&self.0.file, &mut buffer[done..][..allowed], offset + done as u64)
        };
        os::transfer_all(length, read).map_err(|error| self.error("reading", error))
    }

    pub fn will_read(&self, range: Range<u64>) {
        os::advise_needed(&self.0.file, range);
    }

    pub fn start_writeback(&self, range: Range<u64>) {
        os::start_writeback(&self.0.file, range);
    }

    fn step(&self, action: &str, operation: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        let done = self.0.faults.allow(0).and_then(|_| operation(&self.0.file));
        done.map_err(|error| self.error(action, error))
    }

    fn error(&self, action: &str, error: io::Error) -> Error {
        Error::io(format!("{action} {}", self.0.name), error)
    }
}

/// The output until it is whole. Dropping it leaves nothing behind.
pub struct Draft {
    pub disk: Disk,
    path: PathBuf,
    /// Its temporary name, on systems where a file must have one.
    temporary: Option<TempPath>,
}

impl Draft {
    pub fn create(path: &Path, faults: Faults) -> Result<Self> {
        let name = os::quoted(path);
        let created = faults.allow(0).and_then(|_| create_beside(path));
        let (file, temporary) =
            created.map_err(|error| Error::io(format!("creating {name}"), error))?;
        let disk = Disk(Arc::new(Opened { file, name, faults }));
        Ok(Self { disk, path: path.into(), temporary })
    }

    /// Puts the file under its name, atomically and durably.
    pub fn commit(self) -> Result<()> {
        let Self { disk, path, temporary } = self;
        disk.step("syncing", File::sync_all)?;
        disk.step("renaming to", |file| {
            let mut temporary = match temporary {
                Some(temporary) => temporary,
                // A link cannot replace a file, so only a new name can skip the temporary one.
                None if os::link(file, &path).is_ok() => return Ok(()),
                None => with_temporary_name(&path, |name| os::link(file, name))?.1,
            };
            // Unlike `persist`, this can replace an open file on Windows too.
            fs::rename(&temporary, &path)?;
            temporary.disable_cleanup(true);
            Ok(())
        })?;
        disk.step("syncing the directory of", |_| os::sync_directory(directory_of(&path)))
    }
}

pub fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn create_beside(path: &Path) -> io::Result<(File, Option<TempPath>)> {
    // Renaming to a directory or to too long a name would fail only at the end, and to a device
    // would destroy it.
    match fs::metadata(path) {
        Ok(existing) if !existing.is_file() => return Err(os::not_a_file()),
        _ if !ends_in_file_name(path) => return Err(os::not_a_file()),
        Err(error) if error.kind() == io::ErrorKind::InvalidFilename => return Err(error),
        _ => {}
    }
    match os::create_unnamed(directory_of(path)) {
        Some(file) => Ok((file, None)),
        // Created as any file is, since `tempfile` would make it private to its owner.
        None => with_temporary_name(path, |name| File::create_new(name))
            .map(|(file, name)| (file, Some(name))),
    }
}

/// False for `new/` and `new/.`, which `Path` reads as `new` and the system as a directory.
fn ends_in_file_name(path: &Path) -> bool {
    let text = path.as_os_str().as_encoded_bytes();
    path.file_name().is_some_and(|name| text.ends_with(name.as_encoded_bytes()))
}

fn with_temporary_name<T>(
    path: &Path,
    create: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    let created = tempfile::Builder::new().prefix(".oneprobe-").make_in(directory_of(path), create);
    Ok(created?.into_parts())
}
