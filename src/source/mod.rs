//! Where an index's bytes come from, and the checked view of them that layouts read.

#[cfg(feature = "http")]
mod http;
#[cfg(feature = "std")]
mod mapped;
mod pages;
#[cfg(feature = "std")]
mod positioned;
mod resident;
mod verified;
mod window;

use alloc::{boxed::Box, sync::Arc, vec::Vec};
use core::ops::Range;

#[cfg(feature = "http")]
pub use http::{Folder as HttpFolder, Http};
#[cfg(feature = "std")]
pub use mapped::Mapped;
pub use pages::Pages;
#[cfg(feature = "std")]
pub use positioned::Positioned;
pub use verified::VerifiedBytes;
pub use window::Window;

use crate::error::{ErrorKind, Result};

/// The bytes of an index.
///
/// | Source | Lookups | For |
/// |---|---|---|
/// | `&[u8]`, `Vec<u8>` | borrow | `include_bytes!`, at any alignment |
/// | `Mapped` | borrow | the fastest lookups in a file that nothing alters in place |
/// | `Positioned` | copy | files that might be altered, or far exceed memory |
/// | `Http` | copy | an index on a web server or in an object store |
/// | [`Window`] | as its source | an index inside a larger file |
/// | `Box<dyn Source>` | as its contents | choosing at run time |
///
/// A source of your own needs [`size`](Self::size), and either [`in_memory`](Self::in_memory) or
/// [`read_at`](Self::read_at). It need not check what it returns: the index does.
pub trait Source: Send + Sync {
    /// The length in bytes.
    fn size(&self) -> u64;

    /// All the bytes, if they are in the address space. Lookups then borrow from them, and check
    /// each page only the first time that they touch it.
    #[inline]
    fn in_memory(&self) -> Option<&[u8]> {
        None
    }

    /// Fills `buffer` from `offset` on.
    ///
    /// # Errors
    ///
    /// If the read fails, or the source ends first. `?` converts an `std::io::Error`, and
    /// [`ErrorKind::Source`] carries any other.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let end = offset.saturating_add(buffer.len() as u64);
        let bytes = self.in_memory().and_then(|bytes| slice(bytes, offset..end));
        let cut = || ErrorKind::Truncated { expected: end, got: self.size() };
        buffer.copy_from_slice(bytes.ok_or_else(cut)?);
        Ok(())
    }

    /// A hint that each of `ranges` is about to be read, exactly as given, so that a slow source can
    /// fetch them all at once.
    fn will_read(&self, ranges: &[Range<u64>]) {
        let _ = ranges;
    }

    /// A hint that a scan will soon reach `range`, in reads of other sizes. It is for sources that
    /// have a cache to fill, as files do.
    fn will_scan(&self, range: Range<u64>) {
        let _ = range;
    }
}

#[inline(always)]
fn slice(bytes: &[u8], range: Range<u64>) -> Option<&[u8]> {
    bytes.get(usize::try_from(range.start).ok()?..usize::try_from(range.end).ok()?)
}

macro_rules! bytes_are_sources {
    ($([$($generics:tt)*] $bytes:ty),*) => {$(
        impl<$($generics)*> Source for $bytes {
            fn size(&self) -> u64 {
                self.len() as u64
            }

            #[inline]
            fn in_memory(&self) -> Option<&[u8]> {
                Some(self)
            }
        }
    )*};
}

bytes_are_sources!([] [u8], [const N: usize] [u8; N], [] Vec<u8>);

macro_rules! pointers_are_sources {
    ($($pointer:ty),*) => {$(
        impl<S: Source + ?Sized> Source for $pointer {
            fn size(&self) -> u64 {
                S::size(self)
            }

            #[inline]
            fn in_memory(&self) -> Option<&[u8]> {
                S::in_memory(self)
            }

            fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
                S::read_at(self, offset, buffer)
            }

            fn will_read(&self, ranges: &[Range<u64>]) {
                S::will_read(self, ranges);
            }

            fn will_scan(&self, range: Range<u64>) {
                S::will_scan(self, range);
            }
        }
    )*};
}

pointers_are_sources!(&S, Box<S>, Arc<S>);
