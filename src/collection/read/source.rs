//! The bytes of one file of a collection, and the bound on open descriptors.

use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crate::error::Result;
use crate::source::{Mapped, Positioned, Source};

/// Half of the lowest usual limit, that of macOS.
const MAX_DESCRIPTORS: usize = 128;

/// The [`Source`] of a file that a [`Collection`](super::Collection) has opened.
pub struct FileSource(Access);

enum Access {
    /// Apart from the others, so that its lookups make no indirect call.
    Mapped(Mapped),
    Copied(Box<dyn Source>),
}

impl FileSource {
    pub(super) fn mapped(file: Mapped) -> Self {
        Self(Access::Mapped(file))
    }

    pub(super) fn copied(file: impl Source + 'static) -> Self {
        Self(Access::Copied(Box::new(file)))
    }

    fn inner(&self) -> &dyn Source {
        match &self.0 {
            Access::Mapped(file) => file,
            Access::Copied(file) => &**file,
        }
    }
}

impl Source for FileSource {
    fn size(&self) -> u64 {
        self.inner().size()
    }

    #[inline(always)]
    fn in_memory(&self) -> Option<&[u8]> {
        match &self.0 {
            Access::Mapped(file) => file.in_memory(),
            Access::Copied(_) => None,
        }
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.inner().read_at(offset, buffer)
    }

    fn will_read(&self, ranges: &[Range<u64>]) {
        self.inner().will_read(ranges);
    }

    fn will_scan(&self, range: Range<u64>) {
        self.inner().will_scan(range);
    }
}

impl fmt::Debug for FileSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FileSource").field("size", &self.size()).finish_non_exhaustive()
    }
}

type Slot = Mutex<Option<Arc<Positioned>>>;

/// The files that hold a descriptor, in the order in which they give it up.
#[derive(Default)]
pub struct DescriptorPool(Mutex<VecDeque<Weak<Slot>>>);

/// A file that is opened again when it has lost its descriptor. Another file under its name would
/// fail every checksum, since those take in the file id.
pub struct PooledFile {
    path: PathBuf,
    size: u64,
    slot: Arc<Slot>,
    pool: Arc<DescriptorPool>,
}

impl PooledFile {
    pub fn open(path: PathBuf, pool: Arc<DescriptorPool>) -> Result<Self> {
        let file = Self { path, size: 0, slot: Arc::default(), pool };
        Ok(Self { size: file.descriptor()?.size(), ..file })
    }

    fn descriptor(&self) -> Result<Arc<Positioned>> {
        if let Some(file) = &*lock(&self.slot) {
            return Ok(file.clone());
        }
        let file = Arc::new(Positioned::open(&self.path)?);
        let mut holders = lock(&self.pool.0);
        if holders.len() == MAX_DESCRIPTORS {
            holders.retain(|holder| holder.strong_count() > 0);
        }
        if holders.len() == MAX_DESCRIPTORS
            && let Some(oldest) = holders.pop_front().and_then(|holder| holder.upgrade())
        {
            *lock(&oldest) = None;
        }
        if lock(&self.slot).replace(file.clone()).is_none() {
            holders.push_back(Arc::downgrade(&self.slot));
        }
        Ok(file)
    }
}

impl Source for PooledFile {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.descriptor()?.read_at(offset, buffer)
    }

    // After an error, the read itself will meet it again and report it.
    fn will_read(&self, ranges: &[Range<u64>]) {
        self.descriptor().iter().for_each(|file| file.will_read(ranges));
    }

    fn will_scan(&self, range: Range<u64>) {
        self.descriptor().iter().for_each(|file| file.will_scan(range.clone()));
    }
}

/// Every lock here guards a cache, which a panic elsewhere leaves valid.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
