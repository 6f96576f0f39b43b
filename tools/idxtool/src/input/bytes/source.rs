//! An open input: a stream of bytes, and where it can be had the file behind it.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use super::archive;
use super::buffer::Buffer;
use super::compression::Codec;
use super::origin::{Origin, extension};
use super::read_ahead::read_ahead;
use crate::failure::{Failure, Result};
use crate::input::warnings::Warnings;

/// Is told the length of each read.
type Progress = Arc<dyn Fn(u64) + Send + Sync>;

pub struct Source {
    pub buffer: Buffer,
    /// The name of the compression that has been undone.
    pub compression: Option<&'static str>,
    pub warnings: Warnings,
    name: String,
    /// The same bytes as `buffer`, if they are a whole regular file.
    file: Option<MeteredFile>,
}

impl Source {
    /// `progress` is told the length of each read.
    pub fn open(origin: &Origin, progress: impl Fn(u64) + Send + Sync + 'static) -> Result<Self> {
        let (file, progress): (_, Progress) = (Arc::new(origin.open()?), Arc::new(progress));
        let file = MeteredFile { file, progress };
        let is_whole_file = *origin != Origin::Stdin && origin.len()?.is_some();
        Ok(Self {
            name: origin.file_name(),
            file: is_whole_file.then(|| file.clone()),
            ..Self::streaming(file)
        })
    }

    pub fn streaming(stream: impl Read + Send + 'static) -> Self {
        let (buffer, warnings) = (Buffer::new(stream), Warnings::default());
        Self { buffer, compression: None, warnings, name: String::new(), file: None }
    }

    /// The extension in lower case: in an archive, that of the file inside.
    pub fn extension(&self) -> Option<String> {
        extension(&self.name)
    }

    /// Undoes the compression that `head`, the input's start, shows.
    pub fn decompress(self, head: &[u8], scratch_directory: Option<&Path>) -> Result<Self> {
        let warnings = self.warnings.clone();
        let (compression, name, buffer) = match Codec::of(head) {
            None => return Ok(self),
            Some(Codec::Zip) => {
                let (name, buffer) = archive::only_file(self.into_file(scratch_directory)?)?;
                ("zip", name, buffer)
            }
            Some(codec) => {
                let (mut packed, warnings) = (self.buffer, warnings.clone());
                let buffer =
                    read_ahead(codec.name(), move |out| codec.unpack(&mut packed, out, &warnings));
                (codec.name(), self.name, buffer?)
            }
        };
        Ok(Self { buffer, compression: Some(compression), warnings, name, file: None })
    }

    /// As [`Self::decompress`], for binary data, which may start like anything by chance.
    pub fn decompress_if_valid(
        mut self,
        head: &[u8],
        scratch_directory: Option<&Path>,
    ) -> Result<Self> {
        let is_compressed = Codec::of(head).is_some_and(|codec| {
            Codec::is_named_in(&self.name) || codec.fits(&mut self.buffer, &self.warnings)
        });
        if is_compressed { self.decompress(head, scratch_directory) } else { Ok(self) }
    }

    /// For the formats that are read from their end. A stream is copied to a file with no name.
    pub fn into_file(mut self, scratch_directory: Option<&Path>) -> Result<MeteredFile> {
        if let Some(file) = self.file {
            return Ok(file);
        }
        let scratch_failure = |error| {
            Failure::new(format_args!("cannot copy this input to a scratch file: {error}"))
                .help("name the file itself, or put scratch files elsewhere with --temp-dir")
        };
        let directory = scratch_directory.map_or_else(std::env::temp_dir, Path::to_path_buf);
        let mut file = tempfile::tempfile_in(directory).map_err(scratch_failure)?;
        while self.buffer.require(1).map_err(Failure::new)? {
            let bytes = self.buffer.consume(self.buffer.unread().len());
            io::Write::write_all(&mut file, bytes).map_err(scratch_failure)?;
        }
        Ok(MeteredFile { file: Arc::new(file), progress: Arc::new(|_| ()) })
    }
}

/// A file that reports how much of it is read. Its clones share one position.
#[derive(Clone)]
pub struct MeteredFile {
    file: Arc<File>,
    progress: Progress,
}

impl Read for MeteredFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.file.read(out).inspect(|&len| (self.progress)(len as u64))
    }
}

impl Seek for MeteredFile {
    fn seek(&mut self, position: io::SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}
