//! The memory, threads and scratch space of one build, and how they are shared out.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use super::disk::{self, Disk};
use super::faults::Faults;
use super::options::Options;
use super::sizing::Sizing;
use crate::error::{ErrorKind, Result};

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
    scratch_directory: PathBuf,
}

impl Workspace {
    pub fn new(options: &Options, output: &Path) -> Result<Self> {
        let memory = options.memory.unwrap_or(DEFAULT_MEMORY);
        if memory < options.sizing.min_memory {
            let problem = "the memory budget must be at least 1 MiB";
            return Err(ErrorKind::InvalidOptions { problem }.into());
        }
        let threads = match options.threads {
            0 => std::thread::available_parallelism().map_or(1, NonZero::get),
            threads => threads,
        };
        let directory = options.temp_dir.as_deref().unwrap_or(disk::directory_of(output));
        let workspace = Self {
            memory,
            threads: threads.min((memory / MEMORY_PER_THREAD).max(2)),
            sizing: options.sizing,
            faults: options.faults.clone(),
            scratch_directory: directory.into(),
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
