//! A key's list of values: each is its length and then its bytes.

use alloc::borrow::Cow;

use super::column::{bad_code, decode_pieces};
use super::tokens::Dictionary;
use crate::error::Result;
use crate::format::section::Extent;
use crate::format::{field, varint};
use crate::source::{Pages, Source};

/// A large list is read this much at a time, so that neither the time to its first value nor the
/// memory that it takes grows with its length.
const WINDOW_BYTES: u64 = 256 << 10;

pub struct List<'a> {
    window: Cow<'a, [u8]>,
    /// Where in the window the next item starts.
    start: usize,
    /// The rest of the list, after the window.
    unread: Extent,
}

impl<'a> List<'a> {
    #[inline]
    pub fn whole(list: Cow<'a, [u8]>) -> Self {
        Self { window: list, start: 0, unread: Extent::default() }
    }

    pub fn unread(list: Extent) -> Self {
        Self { window: Cow::Borrowed(&[]), start: 0, unread: list }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.start == self.window.len() && self.unread.bytes == 0
    }

    /// `dictionary` is that of the values, if they are coded.
    #[inline]
    pub fn take_item<S: Source>(
        &mut self,
        pages: &'a Pages<S>,
        dictionary: Option<&Dictionary>,
    ) -> Result<Cow<'a, [u8]>> {
        let item = loop {
            match field::item_at(&self.window, self.start) {
                Some(item) => break item,
                None => self.slide(pages, dictionary)?,
            }
        };
        self.start = item.end;
        match &mut self.window {
            // A long item is all that its window holds, and is not worth a second copy.
            Cow::Owned(window) if item.len() as u64 > WINDOW_BYTES => {
                let rest = window.split_off(item.end);
                let mut bytes = core::mem::replace(window, rest);
                bytes.drain(..item.start);
                self.start = 0;
                Ok(Cow::Owned(bytes))
            }
            window => Ok(field::share(window, item)),
        }
    }

    /// Moves the window on to hold more of the next item: all of it, if its length is known.
    #[cold]
    fn slide<S: Source>(
        &mut self,
        pages: &'a Pages<S>,
        dictionary: Option<&Dictionary>,
    ) -> Result<()> {
        let held = &self.window[self.start..];
        let needed = match varint::decode(held) {
            Some((length, prefix_bytes)) => length + prefix_bytes as u64,
            None if held.len() < varint::MAX_BYTES => held.len() as u64 + 1,
            None => u64::MAX,
        };
        if let Some(dictionary) = dictionary.filter(|_| self.unread.bytes > 0 && needed < u64::MAX)
        {
            return self.decode_more(pages, dictionary);
        }
        let left = held.len() as u64 + self.unread.bytes;
        if needed > left {
            return Err(pages.bad_record("a list of values is malformed"));
        }
        let (offset, bytes) = (self.unread.end() - left, needed.max(WINDOW_BYTES).min(left));
        // The old window goes first, so that the two are never held together.
        self.window = Cow::default();
        self.start = 0;
        self.window = pages.read(offset, bytes)?;
        self.unread = Extent { offset: offset + bytes, bytes: left - bytes };
        Ok(())
    }

    /// Drops the items that were taken, and adds what the next pieces stand for.
    fn decode_more<S: Source>(&mut self, pages: &Pages<S>, dictionary: &Dictionary) -> Result<()> {
        let window = self.window.to_mut();
        window.drain(..core::mem::take(&mut self.start));
        let pieces = pages.read(self.unread.offset, self.unread.bytes.min(WINDOW_BYTES))?;
        let used = decode_pieces(dictionary, &pieces, window).filter(|&used| used > 0);
        let used = used.ok_or_else(|| bad_code(pages))? as u64;
        self.unread = Extent { offset: self.unread.offset + used, bytes: self.unread.bytes - used };
        Ok(())
    }
}
