//! What the reader of every layout offers.

mod key;
mod stages;

use alloc::vec::Vec;

pub use key::{Canonical, StoredKey, number};
pub use stages::in_stages;

use crate::error::Result;
use crate::format::field::Field;
use crate::format::section::Extent;
use crate::source::{Pages, Source};

/// Only the cuckoo scheme makes a second.
pub const MAX_READS_PER_KEY: usize = 2;

/// A layout's reader. It holds what follows from the header, and is handed the pages on each call.
/// Keys are canonical bytes, already of the file's key width.
pub trait LayoutReader {
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>>;

    fn id<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<u64>>;

    /// Hands `read` exactly what a lookup of `key` will read outside the resident sections.
    fn plan<S: Source>(
        &self,
        pages: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()>;

    /// Looks up `key(0)` to `key(count - 1)`, and hands the answers to `each` in that order.
    #[inline]
    fn get_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        (0..count).try_for_each(|index| each(index, self.get(pages, key(index).as_ref())?))
    }

    /// Like [`get_batch`](Self::get_batch), for ids.
    #[inline]
    fn id_batch<S: Source, B: Canonical>(
        &self,
        pages: &Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        (0..count).try_for_each(|index| each(index, self.id(pages, key(index).as_ref())?))
    }

    /// Adds to `records` a segment of the file's, from `cursor` on, and returns the cursor of the
    /// next segment if there is one. The first cursor is 0. Under the default scheme the records
    /// come in the order in which the writer took them, which is what lets files merge in one pass.
    fn scan<'a, S: Source>(
        &self,
        pages: &'a Pages<S>,
        cursor: u64,
        records: &mut Vec<Record<'a>>,
    ) -> Result<Option<u64>>;

    /// Checks the rules that would still be unchecked after scanning the file and finding each
    /// record by its key.
    fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        let _ = pages;
        Ok(())
    }
}

/// A key and its field, as a scan meets them.
#[derive(Clone)]
pub struct Record<'a> {
    pub key: StoredKey<'a>,
    pub field: Field<'a>,
    /// Where in the file, for a message about damage.
    pub offset: u64,
}
