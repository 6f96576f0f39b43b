//! A contender's storage, which is one file or a folder of them.

use std::ffi::CString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

/// The file at `path`, or every file under it.
pub fn list(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path)? {
        files.extend(list(&entry?.path())?);
    }
    Ok(files)
}

pub fn bytes(path: &Path) -> Result<u64> {
    list(path)?.iter().map(|file| Ok(fs::metadata(file)?.len())).sum()
}

/// A path for a C library.
pub fn c_path(path: &Path) -> Result<CString> {
    Ok(CString::new(path.as_os_str().as_encoded_bytes())?)
}

/// Removes whatever is at `path`, if anything.
pub fn remove(path: &Path) -> Result<()> {
    if path.is_dir() {
        fs::remove_dir_all(path)?;
    } else if path.exists() {
        fs::remove_file(path)?;
    }
    Ok(())
}
