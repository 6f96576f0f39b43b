//! The format's own layouts and schemes as a [`Dictionary`], for keys of `N` bytes.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::Result;
use oneprobe::{Builder, Index, Options, Preload, Source};
use oneprobe_lab::{Dictionary, Entries};

/// The low `N` bytes of `key`, in an order that sorts as the number does.
#[inline]
fn key_bytes<const N: usize>(key: u64) -> [u8; N] {
    *key.to_be_bytes().last_chunk().expect("a key has at most 8 bytes")
}

/// The bytes of a file, and how long one thread took to write it. Values of zero take no space.
pub fn build<const N: usize>(entries: &Entries, options: Options) -> Result<(Vec<u8>, Duration)> {
    let directory = tempfile::tempdir()?;
    let (path, start) = (directory.path().join("lab.opi"), Instant::now());
    let mut builder = Builder::<[u8; N], u32>::create(&path, options.threads(1))?;
    for (&key, &value) in entries {
        builder.insert(key_bytes(key), value)?;
    }
    builder.finish()?;
    let time = start.elapsed();
    Ok((std::fs::read(&path)?, time))
}

/// A file in memory, for timing. It counts no probes.
pub struct InMemory<'a, const N: usize>(Index<[u8; N], u32, &'a [u8]>);

impl<'a, const N: usize> InMemory<'a, N> {
    pub fn open(file: &'a [u8]) -> Result<Self> {
        Ok(Self(Index::open(file)?))
    }
}

impl<const N: usize> Dictionary for InMemory<'_, N> {
    #[inline]
    fn get(&mut self, key: u64, _probes: &mut u64) -> Option<u32> {
        self.0.get(key_bytes(key)).expect("a new file is intact")
    }
}

/// A file that lends nothing, so that every read is seen.
pub struct CountingSource<'a> {
    file: &'a [u8],
    reads: AtomicU64,
}

impl<'a> CountingSource<'a> {
    pub fn new(file: &'a [u8]) -> Self {
        Self { file, reads: AtomicU64::new(0) }
    }
}

impl Source for CountingSource<'_> {
    fn size(&self) -> u64 {
        self.file.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> oneprobe::Result<()> {
        self.reads.fetch_add(1, Relaxed);
        self.file.read_at(offset, buffer)
    }
}

/// A file whose probes are its reads outside the resident sections.
pub struct Counted<'a, const N: usize> {
    index: Index<[u8; N], u32, &'a CountingSource<'a>>,
    reads: &'a AtomicU64,
}

impl<'a, const N: usize> Counted<'a, N> {
    pub fn open(source: &'a CountingSource<'a>) -> Result<Self> {
        let index = Index::open(source)?;
        index.preload(Preload::Resident)?;
        Ok(Self { index, reads: &source.reads })
    }
}

impl<const N: usize> Dictionary for Counted<'_, N> {
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32> {
        self.reads.store(0, Relaxed);
        let value = self.index.get(key_bytes(key)).expect("a new file is intact");
        *probes += self.reads.load(Relaxed);
        value
    }
}
