//! The folder of real data, filled on demand from Debian's and npm's packages.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use crate::machine::programs;

pub struct DataFolder<'a> {
    pub path: &'a Path,
    /// How many rows of a set to read.
    pub max_rows: usize,
}

impl DataFolder<'_> {
    /// A file under `usr/share` of a Debian package.
    pub fn debian(&self, package: &str, file: &str) -> Result<PathBuf> {
        let path = self.path.join("usr/share").join(file);
        if !path.exists() {
            // Installing would need root, and some of these packages start a daemon.
            self.unpack(Command::new("apt-get").args(["download", package]), |archive| {
                programs::output(Command::new("dpkg").arg("-x").arg(archive).arg(self.path))
            })
            .context("run apt-get update, or pass --data a folder with the package unpacked")?;
            ensure!(path.exists(), "the package {package} has no {file}");
        }
        Ok(path)
    }

    /// A file of an npm package.
    pub fn npm(&self, package: &str, file: &str) -> Result<PathBuf> {
        let path = self.path.join("package").join(file);
        if !path.exists() {
            self.unpack(Command::new("npm").args(["pack", package]), |archive| {
                let mut tar = Command::new("tar");
                programs::output(tar.arg("-xzf").arg(archive).arg("-C").arg(self.path))
            })?;
            ensure!(path.exists(), "the package {package} has no {file}");
        }
        Ok(path)
    }

    fn unpack(
        &self,
        download: &mut Command,
        extract: impl Fn(&Path) -> Result<Vec<u8>>,
    ) -> Result<()> {
        eprintln!("fetching: {download:?}");
        fs::create_dir_all(self.path)?;
        let folder = tempfile::tempdir()?;
        programs::output(download.current_dir(&folder))?;
        fs::read_dir(&folder)?.try_for_each(|archive| extract(&archive?.path()).map(drop))
    }

    /// A file with what `make` returned the first time, so that later runs see the same data.
    pub fn derived(&self, file: &str, make: impl FnOnce() -> Result<Vec<u8>>) -> Result<PathBuf> {
        let path = self.path.join(file);
        if !path.exists() {
            fs::create_dir_all(self.path)?;
            let mut partial = NamedTempFile::new_in(self.path)?;
            partial.write_all(&make()?)?;
            partial.persist(&path)?;
        }
        Ok(path)
    }
}
