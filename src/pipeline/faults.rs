//! The point that every file operation of a build passes, where tests make the Nth one go wrong, or
//! record them all to see what a power cut would leave.

use std::io;

/// Something that has been done to the file with this [id](super::disk::Disk::id).
#[cfg_attr(not(test), expect(dead_code, reason = "only tests read the journal"))]
#[derive(Debug)]
pub enum Event {
    Written {
        file: usize,
        offset: u64,
        bytes: Vec<u8>,
    },
    Synced {
        file: usize,
    },
    /// It has taken the output's name.
    Named {
        file: usize,
    },
    DirectorySynced,
}

/// Outside tests, nothing.
#[cfg(not(test))]
#[derive(Clone, Debug, Default)]
pub struct Faults(());

#[cfg(not(test))]
impl Faults {
    /// How many of `bytes` bytes the next operation may transfer.
    #[inline]
    pub fn allow(&self, bytes: usize) -> io::Result<usize> {
        Ok(bytes)
    }

    #[inline]
    pub fn allow_link(&self) -> io::Result<()> {
        Ok(())
    }

    #[inline]
    pub fn note(&self, _: impl FnOnce() -> Event) {}
}

#[cfg(test)]
pub use injected::Faults;

#[cfg(test)]
mod injected {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
    use std::sync::{Arc, Mutex};

    use super::{Event, io};

    #[derive(Clone, Debug, Default)]
    pub struct Faults {
        /// The operations so far.
        pub count: Arc<AtomicU64>,
        /// The number of the one that fails.
        pub fail: Option<u64>,
        /// The number of the one that transfers only half its bytes.
        pub shorten: Option<u64>,
        pub refuse_links: bool,
        pub journal: Option<Arc<Mutex<Vec<Event>>>>,
    }

    impl Faults {
        pub fn allow(&self, bytes: usize) -> io::Result<usize> {
            match Some(self.count.fetch_add(1, SeqCst)) {
                number if number == self.fail => Err(io::ErrorKind::StorageFull.into()),
                number if number == self.shorten => Ok(bytes.div_ceil(2)),
                _ => Ok(bytes),
            }
        }

        pub fn allow_link(&self) -> io::Result<()> {
            if self.refuse_links { Err(io::ErrorKind::PermissionDenied.into()) } else { Ok(()) }
        }

        pub fn note(&self, event: impl FnOnce() -> Event) {
            if let Some(journal) = &self.journal {
                journal.lock().unwrap().push(event());
            }
        }
    }
}
