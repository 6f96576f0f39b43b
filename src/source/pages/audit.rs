//! Further views of a file, through which several threads check each of its pages once.

use alloc::{borrow::Cow, sync::Arc, vec::Vec};
use core::ops::Range;

use super::Pages;
use crate::error::Result;
use crate::format::PAGE_BYTES;
use crate::format::section::Extent;
use crate::source::Source;
use crate::source::verified::VerifiedPages;

impl<S: Source> Pages<S> {
    /// A view that trusts no page yet, and notes each that it checks, whatever the source.
    pub fn reopen(&self) -> Pages<&dyn Source> {
        self.view_of(&self.source)
    }

    /// Takes every page for verified, as another view has found it.
    pub fn trust_all(&self) {
        self.verified.insert(0..self.checksums.offset.div_ceil(PAGE_BYTES) as usize);
    }

    fn view_of<T>(&self, source: T) -> Pages<T> {
        Pages {
            source,
            header: self.header.clone(),
            checksums: self.checksums,
            verified: VerifiedPages::new(self.checksums.end().try_into().unwrap_or(0)),
            resident: Arc::default(),
            held: (0, Vec::new()),
        }
    }
}

impl Pages<&dyn Source> {
    /// A view for another thread, which shares the resident sections and starts with what this one
    /// has verified.
    pub fn fork(&self) -> Self {
        let fork = Self { resident: self.resident.clone(), ..self.view_of(self.source) };
        fork.trust(self);
        fork
    }

    /// Takes for verified the pages that another view has checked.
    pub fn trust(&self, other: &Self) {
        self.verified.insert_all(&other.verified);
    }

    /// Serves later reads within `extent` from one read of it now.
    pub fn hold(&mut self, extent: Extent) -> Result<()> {
        self.held.1 = Vec::new();
        if let Cow::Owned(bytes) = self.scan(extent.offset, extent.bytes)? {
            self.held = (extent.offset, bytes);
        }
        Ok(())
    }

    /// The pages of `range` that are not verified, in runs of at most `max_bytes`.
    pub fn unverified_runs(
        &self,
        range: Range<u64>,
        max_bytes: u64,
    ) -> impl Iterator<Item = Extent> {
        let is_new = |start: &u64| !self.verified.contains((start / PAGE_BYTES) as usize);
        let mut pages = range.clone().step_by(PAGE_BYTES as usize).filter(is_new).peekable();
        core::iter::from_fn(move || {
            let (offset, mut bytes) = (pages.next()?, PAGE_BYTES);
            while bytes < max_bytes && pages.next_if_eq(&(offset + bytes)).is_some() {
                bytes += PAGE_BYTES;
            }
            Some(Extent { offset, bytes: bytes.min(range.end - offset) })
        })
    }
}
