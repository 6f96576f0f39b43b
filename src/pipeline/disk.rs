//! The files that a build writes: scratch files, and the one that becomes the output.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use super::directory::Directory;
use super::faults::{Event, Faults};
use crate::error::{Error, Result};
use crate::os;

/// A file that threads read and write by position.
#[derive(Clone)]
pub struct Disk(Arc<Opened>);

struct Opened {
    /// Unset while the contents are in `buffer`.
    file: OnceLock<File>,
    buffer: Mutex<Option<Buffer>>,
    /// What messages call it.
    name: String,
    faults: Faults,
}

/// Contents that move to a scratch file in `directory` once they pass `limit` bytes.
struct Buffer {
    bytes: Vec<u8>,
    limit: usize,
    directory: Directory,
}

impl Disk {
    pub fn new(file: File, name: String, faults: Faults) -> Self {
        Self(Arc::new(Opened { file: file.into(), buffer: Mutex::default(), name, faults }))
    }

    /// A file with no name, which the system removes however the process ends.
    pub fn scratch(directory: &Directory, faults: Faults) -> Result<Self> {
        let disk = Self::buffered(directory, 0, faults);
        os::advise_random(disk.file()?);
        Ok(disk)
    }

    /// Likewise, but it is only memory until it is longer than `limit`.
    pub fn buffered(directory: &Directory, limit: usize, faults: Faults) -> Self {
        let name = format!("a scratch file in {}", directory.name());
        let buffer = Some(Buffer { bytes: Vec::new(), limit, directory: directory.clone() });
        Self(Arc::new(Opened { file: OnceLock::new(), buffer: buffer.into(), name, faults }))
    }

    pub fn write(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let end = offset + bytes.len() as u64;
        if let Some(buffer) = self.buffer().as_mut().filter(|buffer| end <= buffer.limit as u64) {
            buffer.bytes.resize(buffer.bytes.len().max(end as usize), 0);
            buffer.bytes[offset as usize..end as usize].copy_from_slice(bytes);
            return Ok(());
        }
        self.write_to(self.file()?, offset, bytes)
    }

    /// Reads bytes that lie before the end of some earlier write.
    pub fn read(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        let length = into.len();
        if let Some(buffer) = &*self.buffer() {
            into.copy_from_slice(&buffer.bytes[offset as usize..][..length]);
            return Ok(());
        }
        let file = self.file()?;
        let read = |done: usize| {
            let allowed = self.0.faults.allow(length - done)?;
            os::read_at(file, &mut into[done..][..allowed], offset + done as u64)
        };
        os::transfer_all(length, read).map_err(|error| self.error("reading", error))
    }

    pub fn will_read(&self, range: Range<u64>) {
        if let Some(file) = self.0.file.get() {
            os::advise_needed(file, range);
        }
    }

    pub fn start_writeback(&self, range: Range<u64>) {
        if let Some(file) = self.0.file.get() {
            os::start_writeback(file, range);
        }
    }

    pub fn sync(&self) -> Result<()> {
        self.step("syncing", os::sync)?;
        self.0.faults.note(|| Event::Synced { file: self.id() });
        Ok(())
    }

    /// Does `operation`, whose failure is reported as one of `action` on this file.
    pub fn step<T>(
        &self,
        action: &str,
        operation: impl FnOnce(&File) -> io::Result<T>,
    ) -> Result<T> {
        let file = self.file()?;
        let done = self.0.faults.allow(0).and_then(|_| operation(file));
        done.map_err(|error| self.error(action, error))
    }

    /// Tells it from the other files that are open.
    pub fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    fn buffer(&self) -> MutexGuard<'_, Option<Buffer>> {
        self.0.buffer.lock().expect("a worker thread panicked")
    }

    /// The file, which is made now if the contents are still in memory.
    fn file(&self) -> Result<&File> {
        let mut buffer = self.buffer();
        let Some(Buffer { bytes, directory, .. }) = &*buffer else {
            return Ok(self.0.file.get().expect("the contents are in one place or the other"));
        };
        let file = self.0.faults.allow(0).and_then(|_| tempfile::tempfile_in(directory.path()));
        let file = file.map_err(|error| self.error("creating", error))?;
        self.write_to(&file, 0, bytes)?;
        *buffer = None;
        Ok(self.0.file.get_or_init(|| file))
    }

    fn write_to(&self, file: &File, offset: u64, bytes: &[u8]) -> Result<()> {
        let write = |done: usize| {
            let allowed = self.0.faults.allow(bytes.len() - done)?;
            os::write_at(file, &bytes[done..][..allowed], offset + done as u64)
        };
        os::transfer_all(bytes.len(), write).map_err(|error| self.error("writing", error))?;
        self.0.faults.note(|| Event::Written { file: self.id(), offset, bytes: bytes.into() });
        Ok(())
    }

    fn error(&self, action: &str, error: io::Error) -> Error {
        Error::io(format!("{action} {}", self.0.name), error)
    }
}
