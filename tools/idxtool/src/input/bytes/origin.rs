//! Where an input's bytes come from: a file, or standard input.

use std::ffi::OsString;
use std::fmt;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Seek};
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::compression::EXTENSIONS;
use crate::failure::{Failure, Result};
use crate::humanize::{is_url, redact_url};

#[derive(Clone, PartialEq, Eq)]
pub enum Origin {
    Stdin,
    File(PathBuf),
}

impl From<OsString> for Origin {
    fn from(argument: OsString) -> Self {
        if argument == "-" { Self::Stdin } else { Self::File(argument.into()) }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stdin => f.write_str("<stdin>"),
            Self::File(path) => match path.to_str().filter(|text| is_url(text)) {
                Some(url) => f.write_str(&redact_url(url)),
                None => path.display().fmt(f),
            },
        }
    }
}

impl Origin {
    pub fn open(&self) -> Result<File> {
        match self {
            Self::Stdin => Handle::stdin().and_then(|stdin| stdin.as_file().try_clone()),
            Self::File(path) => File::open(path),
        }
        .map_err(|error| self.failure(error))
    }

    /// The length of a regular file, which can be read twice; `None` for a pipe or a device.
    pub fn len(&self) -> Result<Option<u64>> {
        // A named pipe is not opened here: closing it again would end its writer.
        let metadata = match self {
            // Elsewhere a pipe passes for a file.
            Self::Stdin if cfg!(not(unix)) => return Ok(None),
            Self::Stdin => self.open()?.metadata(),
            Self::File(path) => fs::metadata(path),
        };
        let metadata = metadata.map_err(|error| self.failure(error))?;
        if metadata.is_dir() {
            return Err(Failure::new("this is a directory")
                .in_file(self)
                .help("name the files in it, as in DIR/*.parquet"));
        }
        Ok(metadata.is_file().then_some(metadata.len()))
    }

    pub fn is_terminal(&self) -> bool {
        *self == Self::Stdin && io::stdin().is_terminal()
    }

    /// Whether this is the regular file at `path`, under whatever name.
    pub fn is_file_at(&self, path: &Path) -> Result<bool> {
        if self.len()?.is_none() || !path.is_file() {
            return Ok(false);
        }
        let own = Handle::from_file(self.open()?).map_err(|error| self.failure(error))?;
        Ok(Handle::from_path(path).is_ok_and(|other| other == own))
    }

    /// Runs `read`, then puts standard input back where it was if it is one of `origins`.
    pub fn rewinding<T>(origins: &[Self], read: impl FnOnce() -> Result<T>) -> Result<T> {
        if !origins.contains(&Self::Stdin) {
            return read();
        }
        let mut stdin = Self::Stdin.open()?;
        let start = stdin.stream_position().map_err(|error| Self::Stdin.failure(error))?;
        let result = read()?;
        stdin.seek(io::SeekFrom::Start(start)).map_err(|error| Self::Stdin.failure(error))?;
        Ok(result)
    }

    pub fn file_name(&self) -> String {
        let Self::File(path) = self else { return String::new() };
        path.file_name().unwrap_or_default().to_string_lossy().into()
    }

    fn failure(&self, error: io::Error) -> Failure {
        let is_url = self.to_string().contains("://");
        Failure::new(error).in_file(self).help_if(is_url, "pipe text from a URL in with `curl`")
    }
}

/// The extension in lower case, looking past that of a compressed file.
pub fn extension(file_name: &str) -> Option<String> {
    let name = file_name.to_lowercase();
    name.split_once('.')?.1.rsplit('.').find(|last| !EXTENSIONS.contains(last)).map(String::from)
}
