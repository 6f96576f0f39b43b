//! A file mapped into memory.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use memmap2::{Mmap, MmapMut};

use super::Source;
use super::positioned::open_file;
use crate::error::{Error, Result};
use crate::os;

/// A file mapped into memory: the fastest [`Source`].
#[derive(Debug)]
pub struct Mapped(Mmap);

impl Mapped {
    /// Maps the file at `path`, in constant time.
    ///
    /// # Safety
    ///
    /// Nothing may write to the file or truncate it while it is mapped. Replacing it, as
    /// [`Builder`](crate::Builder) does, is fine: the map keeps the old contents.
    /// [`Positioned`](crate::Positioned) makes no such demand.
    ///
    /// # Errors
    ///
    /// If the file cannot be opened or mapped.
    pub unsafe fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (file, _) = open_file(path)?;
        // SAFETY: the caller promises that the file does not change.
        let map = unsafe { Mmap::map(&file) }
            .map_err(|error| Error::io(format!("mapping {}", os::quoted(path)), error))?;
        // Scans ask for their own read-ahead. Advice is a hint, so its failure is no error.
        #[cfg(unix)]
        let _ = map.advise(memmap2::Advice::Random);
        Ok(Self(map))
    }

    /// A copy of the file in memory of its own, which nothing else can alter.
    pub(crate) fn copy_of(path: &Path) -> Result<Self> {
        let copy = || {
            let (mut file, mut piped) = (File::open(path)?, Vec::new());
            let (length, mut bytes): (_, Box<dyn Read>) = match file.metadata()? {
                regular if regular.is_file() => (regular.len() as usize, Box::new(file)),
                _ => (file.read_to_end(&mut piped)?, Box::new(&piped[..])),
            };
            let mut map = MmapMut::map_anon(length)?;
            bytes.read_exact(&mut map)?;
            map.make_read_only()
        };
        copy().map(Self).map_err(|error| Error::io(format!("reading {}", os::quoted(path)), error))
    }
}

impl Source for Mapped {
    fn size(&self) -> u64 {
        self.0.len() as u64
    }

    #[inline]
    fn in_memory(&self) -> Option<&[u8]> {
        Some(&self.0)
    }

    fn will_read(&self, ranges: &[Range<u64>]) {
        ranges.iter().cloned().for_each(|range| self.will_scan(range));
    }

    #[cfg(unix)]
    fn will_scan(&self, range: Range<u64>) {
        if !range.is_empty() && range.end <= self.size() {
            let (start, bytes) = (range.start as usize, (range.end - range.start) as usize);
            let _ = self.0.advise_range(memmap2::Advice::WillNeed, start, bytes);
        }
    }
}
