//! An index named on the command line: a path or a URL.

use std::ffi::OsString;
use std::path::PathBuf;
use std::{fmt, fs};

use clap::ValueEnum;
use oneprobe::{Any, Error, ErrorKind, Http, Info, Layout, Mapped, Positioned, Source};

use crate::failure::{Failure, Result};
use crate::humanize::{is_url, redact_url};

pub type Index = oneprobe::Index<Any, Any, Box<dyn Source>>;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Io {
    Mmap,
    Pread,
    Memory,
}

#[derive(Clone)]
pub enum IndexFile {
    Path(PathBuf),
    Url(String),
}

impl From<OsString> for IndexFile {
    fn from(argument: OsString) -> Self {
        match argument.to_str().filter(|text| is_url(text)) {
            Some(url) => Self::Url(url.into()),
            None => Self::Path(argument.into()),
        }
    }
}

impl fmt::Display for IndexFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => path.display().fmt(f),
            Self::Url(url) => f.write_str(&redact_url(url)),
        }
    }
}

impl IndexFile {
    /// Opens the index, approximate or not.
    pub fn open(&self, io: Io) -> Result<Index> {
        let source: Box<dyn Source> = match (self, io) {
            (Self::Url(url), _) => Box::new(Http::open(url).map_err(|error| self.failure(error))?),
            (Self::Path(path), Io::Mmap) => {
                #[allow(unsafe_code)]
                // SAFETY: an index is replaced by renaming, never rewritten in place. The manual
                // tells those who do rewrite one to pass `--io pread`.
                Box::new(unsafe { Mapped::open(path) }.map_err(|error| self.failure(error))?)
            }
            (Self::Path(path), Io::Pread) => {
                Box::new(Positioned::open(path).map_err(|error| self.failure(error))?)
            }
            (Self::Path(path), Io::Memory) => {
                Box::new(fs::read(path).map_err(|error| Failure::new(error).in_file(self))?)
            }
        };
        Index::open_approximate(source).map_err(|error| self.failure(error))
    }

    /// An error met while reading this index.
    pub fn failure(&self, error: Error) -> Failure {
        match (self, error.kind()) {
            // The library's message for these names the file too, and once is enough.
            (Self::Url(_), ErrorKind::Io { .. }) => return error.into(),
            (Self::Path(_), ErrorKind::Io { source, .. }) => Failure::new(source),
            (_, ErrorKind::NotAnIndex { .. }) => {
                Failure::from(error).help("make an index with `idxtool build INPUT -o FILE`")
            }
            _ => Failure::from(error),
        }
        .in_file(self)
    }
}

/// Refuses `flag` unless the index has single keys, in order.
pub fn require_order(flag: &str, info: &Info) -> Result<()> {
    match info.layout {
        _ if info.ranges => {
            Err(Failure::new(format_args!("{flag} does not apply to an index of ranges"))
                .help("a plain `get` finds the range that holds a key, and `dump` lists them all"))
        }
        Layout::Ordered => Ok(()),
        layout => {
            let problem = format!("{flag} needs the keys in order, and this is a {layout} index");
            Err(Failure::new(problem).help("build it with --ordered"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn url_is_shown_without_its_secrets() {
        let shown = |url: &str| IndexFile::from(OsString::from(url)).to_string();
        assert_eq!(shown("https://me:secret@host/a.opi"), "https://host/a.opi");
        assert_eq!(shown("HTTP://me:se/cr@et@host/a.opi?sig=secret"), "HTTP://host/a.opi");
        assert_eq!(shown("https://me:se?cret@host/a.opi"), "https://...");
        assert_eq!(shown("https://host/a.opi?sig=se@cret"), "https://...");
        assert_eq!(shown("me@host?.opi"), "me@host?.opi");
    }
}
