//! An index named on the command line: a path or a URL.

use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use oneprobe::collection::{MANIFEST_NAME, OpenOptions};
use oneprobe::{Any, Error, ErrorKind, Http, Positioned, Source};

use crate::failure::{Failure, Result};
use crate::humanize::{is_url, redact_url};

pub type Collection = oneprobe::Collection<Any, Any>;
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
    /// Opens a collection, or a single file as one, approximate or not.
    pub fn open_collection(&self, io: Io) -> Result<Collection> {
        let options = OpenOptions::new().approximate(true);
        let opened = match (self, io) {
            (Self::Url(url), _) => options.open_url(url),
            #[allow(unsafe_code)]
            // SAFETY: an index is replaced by renaming, never rewritten in place. The manual tells
            // those who do rewrite one to pass `--io pread`.
            (Self::Path(path), Io::Mmap) => unsafe { options.mapped() }.open_path(path),
            (Self::Path(path), Io::Pread) => options.open_path(path),
            (Self::Path(path), Io::Memory) => options.in_memory().open_path(path),
        };
        opened.map_err(|error| self.failure(error))
    }

    /// The path of a collection that is to be changed.
    pub fn folder(&self) -> Result<&Path> {
        let failure = match self {
            Self::Path(path) if !path.is_file() => return Ok(path),
            Self::Path(_) => Failure::new("this is a single index, not a collection").help(
                "build a collection with --shards, which an index of ranges cannot be; \
                 or change a single index with `idxtool merge`",
            ),
            Self::Url(_) => Failure::new("only a collection in a local folder can be changed"),
        };
        Err(failure.in_file(self))
    }

    /// Opens a single file, approximate or not, to be read by position.
    pub fn open(&self) -> Result<Index> {
        let source: Box<dyn Source> = match self {
            Self::Url(url) => Box::new(Http::open(url).map_err(|error| self.failure(error))?),
            Self::Path(path) if path.join(MANIFEST_NAME).exists() => {
                let failure = Failure::new("this is a collection, and a single index is needed");
                return Err(failure.in_file(self).help("pipe `idxtool dump` into `idxtool build`"));
            }
            Self::Path(path) => {
                Box::new(Positioned::open(path).map_err(|error| self.failure(error))?)
            }
        };
        Index::open_approximate(source).map_err(|error| self.failure(error))
    }

    /// An error met while reading this index.
    pub fn failure(&self, error: Error) -> Failure {
        match (self, error.kind()) {
            // The library's message for these names the file too, and once is enough.
            (Self::Url(_), ErrorKind::Io { .. }) => return error.into(),
            // In a folder it tells which file.
            (Self::Path(path), ErrorKind::Io { .. }) if path.is_dir() => return error.into(),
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
pub fn require_order(flag: &str, collection: &Collection) -> Result<()> {
    let kind = match collection.as_index().map(|index| index.info()) {
        _ if collection.info().ordered => return Ok(()),
        Some(info) if info.ranges => {
            return Err(Failure::new(format_args!("{flag} does not apply to an index of ranges"))
                .help(
                    "a plain `get` finds the range that holds a key, and `dump` lists them all",
                ));
        }
        Some(info) => format!("{} index", info.layout),
        None => "collection cut by hash".into(),
    };
    let problem = format!("{flag} needs the keys in order, and this is a {kind}");
    Err(Failure::new(problem).help("build it with --ordered"))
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
