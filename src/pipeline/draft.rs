//! The output until it is whole, and its way to its destination.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use tempfile::TempPath;

use super::destination::Destination;
use super::directory::Directory;
use super::disk::Disk;
use super::faults::Event;
use super::workspace::Workspace;
use crate::error::{Error, ErrorKind, Result};
use crate::os;

/// Dropping it leaves nothing behind.
pub struct Draft {
    pub disk: Disk,
    /// Its temporary name, on systems where a file must have one. The name leads through the
    /// destination's directory, and so is dropped first.
    temporary: Option<TempPath>,
    destination: Destination,
    workspace: Workspace,
}

impl Draft {
    pub fn create(destination: &Destination, workspace: &Workspace) -> Result<Self> {
        let (disk, temporary) = match destination {
            Destination::Path { directory, name, .. } => {
                let create = || match os::create_unnamed(directory.path()) {
                    Some(file) => Ok((file, None)),
                    None => create_named(directory),
                };
                open(name, workspace, create)?
            }
            Destination::Descriptor { .. } | Destination::Writer => (workspace.buffer(), None),
        };
        Ok(Self { disk, temporary, destination: destination.clone(), workspace: workspace.clone() })
    }

    /// An empty draft for the same destination.
    pub fn blank(&self) -> Result<Self> {
        Self::create(&self.destination, &self.workspace)
    }

    /// Refuses a draft that [`commit`](Self::commit) has nowhere to put.
    pub fn require_destination(&self) -> Result<()> {
        let problem = "a builder that has no path is finished by `finish_into`";
        match self.destination {
            Destination::Writer => Err(ErrorKind::InvalidOptions { problem }.into()),
            _ => Ok(()),
        }
    }

    /// Delivers the file, which is `bytes` long: to a path, atomically and durably.
    pub fn commit(mut self, bytes: u64) -> Result<()> {
        match self.destination.clone() {
            Destination::Path { directory, path, name } => {
                self.disk.sync()?;
                if self.temporary.is_none() && !self.link(&directory, &path)? {
                    self.copy_to_named_file(&directory, &name, bytes)?;
                }
                self.rename(&path)?;
                self.disk.step("syncing the directory of", |file| {
                    os::sync_directory(directory.path(), file)
                })?;
                self.workspace.faults.note(|| Event::DirectorySynced);
                Ok(())
            }
            Destination::Descriptor { file, name } => {
                self.send(bytes, &mut &*file, &name)?;
                os::sync_if_possible(&file)
                    .map_err(|error| Error::io(format!("syncing {name}"), error))
            }
            Destination::Writer => self.require_destination(),
        }
    }

    /// Copies the file to `writer`, which messages call `name`.
    pub fn send(&self, bytes: u64, writer: &mut dyn Write, name: &str) -> Result<()> {
        let failed = |error| Error::io(format!("writing {name}"), error);
        self.read(bytes, |_, piece| writer.write_all(piece).map_err(failed))?;
        writer.flush().map_err(failed)
    }

    fn read(&self, bytes: u64, mut each: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let (step, mut buffer) = (self.workspace.write_bytes(), Vec::new());
        for start in (0..bytes).step_by(step) {
            buffer.resize((bytes - start).min(step as u64) as usize, 0);
            self.disk.read(start, &mut buffer)?;
            each(start, &buffer)?;
        }
        Ok(())
    }

    /// Gives an unnamed file its final name or a temporary one. False if the system refuses, as
    /// some sandboxes and file systems do.
    fn link(&mut self, directory: &Directory, path: &Path) -> Result<bool> {
        self.disk.step("renaming to", |file| {
            let link = |name: &Path| {
                self.workspace.faults.allow_link().and_then(|()| os::link(file, name))
            };
            // A link cannot replace a file, so only a new name can skip the temporary one.
            if link(path).is_ok() {
                return Ok(true);
            }
            self.temporary = with_temporary_name(directory, link).ok().map(|((), name)| name);
            Ok(self.temporary.is_some())
        })
    }

    fn copy_to_named_file(&mut self, directory: &Directory, name: &str, bytes: u64) -> Result<()> {
        let (copy, temporary) = open(name, &self.workspace, || create_named(directory))?;
        self.read(bytes, |offset, piece| copy.write(offset, piece))?;
        (self.disk, self.temporary) = (copy, temporary);
        self.disk.sync()
    }

    /// Moves the file from its temporary name, if it has one.
    fn rename(&mut self, path: &Path) -> Result<()> {
        if let Some(temporary) = &mut self.temporary {
            // Unlike `persist`, this can replace an open file on Windows too.
            self.disk.step("renaming to", |_| fs::rename(&*temporary, path))?;
            temporary.disable_cleanup(true);
        }
        self.workspace.faults.note(|| Event::Named { file: self.disk.id() });
        Ok(())
    }
}

fn open(
    name: &str,
    workspace: &Workspace,
    create: impl FnOnce() -> io::Result<(File, Option<TempPath>)>,
) -> Result<(Disk, Option<TempPath>)> {
    let created = workspace.faults.allow(0).and_then(|_| create());
    let (file, temporary) =
        created.map_err(|error| Error::io(format!("creating {name}"), error))?;
    Ok((Disk::new(file, name.into(), workspace.faults.clone()), temporary))
}

fn create_named(directory: &Directory) -> io::Result<(File, Option<TempPath>)> {
    // Created as any file is, since `tempfile` would make it private to its owner.
    let (file, name) = with_temporary_name(directory, |name| File::create_new(name))?;
    Ok((file, Some(name)))
}

fn with_temporary_name<T>(
    directory: &Directory,
    create: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    let created = tempfile::Builder::new().prefix(".oneprobe-").make_in(directory.path(), create);
    Ok(created?.into_parts())
}
