//! The memory, threads and scratch space of one build, and how they are shared out.

use std::num::NonZero;

use super::destination::Destination;
use super::directory::Directory;
use super::disk::Disk;
use super::faults::Faults;
use super::options::Options;
use super::sizing::Sizing;
use crate::error::{Error, ErrorKind, Result};
use crate::os;

const DEFAULT_MEMORY: usize = 256 << 20;
/// A thread that places a table's parts holds about a sixteenth of this.
const MEMORY_PER_THREAD: usize = 32 << 20;

/// Half the memory holds unsorted entries, three eighths the batches being sorted, and the rest
/// the buffers on their way out.
#[derive(Clone, Debug)]
pub struct Workspace {
    pub memory: usize,
    pub threads: usize,
    pub sizing: Sizing,
    pub faults: Faults,
    scratch_directory: Directory,
}

impl Workspace {
    pub fn new(options: &Options, destination: &Destination) -> Result<Self> {
        let memory = options.memory.unwrap_or(DEFAULT_MEMORY);
        if memory < options.sizing.min_memory {
            let problem = "the memory budget must be at least 1 MiB";
            return Err(ErrorKind::InvalidOptions { problem }.into());
        }
        let threads = match options.threads {
            0 => std::thread::available_parallelism().map_or(1, NonZero::get),
            threads => threads,
        };
        let scratch_directory = match &options.temp_dir {
            Some(path) => Directory::open(path).map_err(|error| {
                Error::io(format!("creating a scratch file in {}", os::quoted(path)), error)
            })?,
            None => destination.scratch_directory(),
        };
        let workspace = Self {
            memory,
            threads: threads.min((memory / MEMORY_PER_THREAD).max(2)),
            sizing: options.sizing,
            faults: options.faults.clone(),
            scratch_directory,
        };
        if options.temp_dir.is_some() {
            // A wrong directory should fail now, not when the input first outgrows memory.
            workspace.scratch()?;
        }
        Ok(workspace)
    }

    pub fn scratch(&self) -> Result<Disk> {
        Disk::scratch(&self.scratch_directory, self.faults.clone())
    }

    /// Scratch space that is only memory for as long as a spool would be.
    pub fn buffer(&self) -> Disk {
        Disk::buffered(&self.scratch_directory, self.spool_bytes(), self.faults.clone())
    }

    /// The workers for a stage that could use any number.
    pub fn workers(&self) -> usize {
        if self.threads == 1 { 0 } else { self.threads }
    }

    pub fn unsorted_bytes(&self) -> usize {
        self.memory / 2
    }

    pub fn sorting_bytes(&self) -> usize {
        self.memory / 8 * 3
    }

    /// What the cursors of a merge that sorts nothing may hold.
    pub fn cursor_bytes(&self) -> usize {
        self.unsorted_bytes() + self.sorting_bytes()
    }

    /// What each of the few spools may hold before it spills.
    pub fn spool_bytes(&self) -> usize {
        self.memory / 32
    }

    /// The unit in which the output is written: a power of two of whole pages. At the largest it
    /// is a huge page, which lets the page cache hold the file in those.
    pub fn write_bytes(&self) -> usize {
        1 << (self.memory / 32).clamp(4 << 10, 2 << 20).ilog2()
    }
}
