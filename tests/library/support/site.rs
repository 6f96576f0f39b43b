//! A directory of its own for each build.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

pub struct Site {
    directory: TempDir,
    /// Where the index goes.
    pub path: PathBuf,
}

impl Site {
    pub fn on_disk() -> Self {
        Self::within(tempfile::tempdir().unwrap())
    }

    /// For small files, of which tests build thousands: syncing each to a disk would take minutes.
    pub fn in_memory() -> Self {
        tempfile::tempdir_in("/dev/shm").map_or_else(|_| Self::on_disk(), Self::within)
    }

    fn within(directory: TempDir) -> Self {
        Self { path: directory.path().join("index.opi"), directory }
    }

    pub fn directory(&self) -> &Path {
        self.directory.path()
    }

    pub fn read(&self) -> Vec<u8> {
        std::fs::read(&self.path).unwrap()
    }

    /// Everything in the directory.
    pub fn files(&self) -> Vec<PathBuf> {
        self.directory().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
    }
}
