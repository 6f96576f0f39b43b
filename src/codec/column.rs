//! The dictionary of a file's keys or of its values, and large fields coded with one.
//!
//! ```text
//! large field := piece*
//! piece       := varint(length) codes       so that it is written and read a little at a time
//! ```

use alloc::{boxed::Box, vec::Vec};

use once_cell::race::OnceBox;

use super::tokens::Dictionary;
use crate::error::{Error, Result};
use crate::format::field;
use crate::format::header::Header;
use crate::format::section::{Extent, SectionKind};
use crate::source::{Pages, Source};

/// A dictionary that a file may have. It is parsed on first use, so that opening costs nothing.
pub struct Tokens {
    section: Option<Extent>,
    dictionary: OnceBox<Dictionary>,
}

impl Tokens {
    pub fn new(header: &Header, kind: SectionKind) -> Self {
        Self { section: header.optional_section(kind), dictionary: OnceBox::new() }
    }

    #[inline(always)]
    pub fn is_present(&self) -> bool {
        self.section.is_some()
    }

    /// The dictionary, if there is one and [`get`](Self::get) has parsed it.
    #[inline(always)]
    pub fn parsed(&self) -> Option<&Dictionary> {
        self.dictionary.get()
    }

    /// `None` if the column is stored as it is.
    #[inline(always)]
    pub fn get<S: Source>(&self, pages: &Pages<S>) -> Result<Option<&Dictionary>> {
        match (self.section, self.parsed()) {
            (Some(section), None) => self.parse(pages, section).map(Some),
            (_, parsed) => Ok(parsed),
        }
    }

    #[cold]
    fn parse<S: Source>(&self, pages: &Pages<S>, section: Extent) -> Result<&Dictionary> {
        self.dictionary.get_or_try_init(|| {
            let dictionary = Dictionary::parse(&pages.read(section.offset, section.bytes)?);
            let malformed = || pages.damaged(section.offset, "it is not a dictionary of tokens");
            dictionary.map(Box::new).ok_or_else(malformed)
        })
    }
}

/// Appends the text of the whole pieces that `pieces` starts with, and returns their length.
pub fn decode_pieces(dictionary: &Dictionary, pieces: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    let mut end = 0;
    while let Some(piece) = field::item_at(pieces, end) {
        end = piece.end;
        dictionary.decode(&pieces[piece], out)?;
    }
    Some(end)
}

#[cold]
pub fn bad_code<S: Source>(pages: &Pages<S>) -> Error {
    pages.bad_record("a code is not in its dictionary")
}
