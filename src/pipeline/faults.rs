//! The point that every file operation of a build passes, where tests make the Nth one go wrong.

use std::io;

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
}

#[cfg(test)]
pub use injected::Faults;

#[cfg(test)]
mod injected {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    use super::io;

    #[derive(Clone, Debug, Default)]
    pub struct Faults {
        /// The operations so far.
        pub count: Arc<AtomicU64>,
        /// The number of the one that fails.
        pub fail: Option<u64>,
        /// The number of the one that transfers only half its bytes.
        pub shorten: Option<u64>,
    }

    impl Faults {
        pub fn allow(&self, bytes: usize) -> io::Result<usize> {
            match Some(self.count.fetch_add(1, SeqCst)) {
                number if number == self.fail => Err(io::ErrorKind::StorageFull.into()),
                number if number == self.shorten => Ok(bytes.div_ceil(2)),
                _ => Ok(bytes),
            }
        }
    }
}
