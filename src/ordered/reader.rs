//! Lookups in an ordered index. Each is a search for a predecessor, in the directory and then in
//! one chunk.

use alloc::borrow::Cow;

use super::chunk::Chunk;
use super::directory::Directory;
use super::word::Word;
use crate::error::{Error, Result};
use crate::format::field::Field;
use crate::format::header::{Header, require};
use crate::format::kinds::{HashKind, KeyType};
use crate::format::section::Extent;
use crate::hash::FixedKey;
use crate::layout::{
    Canonical, LayoutReader, OrderedReader, Record, RecordBatch, StoredKey, number,
};
use crate::source::{Pages, Source};

/// A batch takes this many keys through each step of a lookup before the next step, by when the
/// cache lines that the first of them prefetched have come.
const ROUND: usize = 16;

pub struct Reader {
    pub(super) directory: Directory,
    pub(super) least: u128,
    /// The greatest key that the key type has.
    greatest: u128,
    key_bytes: usize,
    /// Whether the directory's words have 128 bits.
    wide: bool,
    pub(super) has_fields: bool,
}

/// A key of the index, and the chunk that it was found in.
struct Found<'a, W> {
    key: u128,
    index: u32,
    chunk: Chunk<W>,
    bytes: Cow<'a, [u8]>,
}

/// Evaluates `$body` with `$word` as the type of the directory's words.
macro_rules! with_word {
    ($reader:expr, |$word:ident| $body:expr) => {
        if $reader.wide {
            type $word = u128;
            $body
        } else {
            type $word = u64;
            $body
        }
    };
}

impl Reader {
    pub fn new(header: &Header) -> Result<Self> {
        require(header.schema.hash == HashKind::Identity, "the hash does not suit the layout")?;
        let key_bytes = header.schema.key_type.width().unwrap_or(0);
        require((1..=16).contains(&key_bytes), "the key type does not suit the layout")?;
        let has_room = !header.schema.repeated
            || header.schema.compressed
            || header.values <= header.file_bytes();
        require(has_room, "its count of values does not fit the file")?;
        let [chunks, word_bytes, min_low, min_high] = header.parameters;
        require(matches!(word_bytes, 8 | 16), "the directory's words have an unknown width")?;
        let least = u128::from(min_high) << 64 | u128::from(min_low);
        let greatest = u128::MAX >> (128 - 8 * key_bytes);
        require(least <= greatest, "the least key is too wide")?;
        Ok(Self {
            directory: Directory::new(header, chunks, word_bytes as usize)?,
            least,
            greatest,
            key_bytes,
            wide: word_bytes == 16,
            has_fields: super::has_fields(&header.schema),
        })
    }

    /// The key that a word stands for, if it is one of the key type.
    #[inline(always)]
    pub(super) fn key_of(&self, word: impl Word) -> Option<u128> {
        self.least.checked_add(word.into()).filter(|&key| key <= self.greatest)
    }

    #[inline(always)]
    pub(super) fn stored_key(&self, key: u128) -> StoredKey<'static> {
        let mut bytes = [0; KeyType::MAX_WIDTH];
        bytes[..16].copy_from_slice(&(key << (128 - 8 * self.key_bytes)).to_be_bytes());
        StoredKey::Fixed(FixedKey::first(bytes, self.key_bytes))
    }

    /// The probe: the chunk that holds the predecessor of `key`, if it has one.
    #[inline(always)]
    fn locate<W: Word, S: Source>(&self, pages: &Pages<S>, key: u128) -> Result<Option<Chunk<W>>> {
        self.choose_chunk(pages, self.descend(pages, key)?)
    }

    /// The group to search for `key` and the word to search for, unless every key is above it.
    #[inline(always)]
    fn descend<W: Word, S: Source>(&self, pages: &Pages<S>, key: u128) -> Result<Option<(u64, W)>> {
        if key < self.least || self.directory.chunks == 0 {
            return Ok(None);
        }
        let target = W::saturating(key - self.least);
        Ok(Some((self.directory.descend(pages, target)?, target)))
    }

    #[inline(always)]
    fn choose_chunk<W: Word, S: Source>(
        &self,
        pages: &Pages<S>,
        descent: Option<(u64, W)>,
    ) -> Result<Option<Chunk<W>>> {
        let Some((group, target)) = descent else { return Ok(None) };
        let chunk = self.directory.chunk_for(pages, group, target)?;
        chunk.prefetch(pages, target);
        Ok(Some(chunk))
    }

    /// The read: the predecessor of `key`, in the chunk that was located for it.
    #[inline(always)]
    fn search<'a, W: Word, S: Source>(
        &self,
        pages: &'a Pages<S>,
        chunk: Option<Chunk<W>>,
        key: u128,
    ) -> Result<Option<Found<'a, W>>> {
        let Some(chunk) = chunk else { return Ok(None) };
        let bytes = pages.read(chunk.offset, chunk.extent().bytes)?;
        let Some((index, word)) = chunk.floor(&bytes, W::saturating(key - self.least)) else {
            return Err(malformed(pages, chunk.offset));
        };
        Ok(Some(Found { key: self.least + word.into(), index, chunk, bytes }))
    }

    #[inline(always)]
    fn find<'a, W: Word, S: Source>(
        &self,
        pages: &'a Pages<S>,
        key: u128,
    ) -> Result<Option<Found<'a, W>>> {
        self.search(pages, self.locate(pages, key)?, key)
    }

    /// Hands `each` every key's predecessor; with `EXACT`, only if that is the key itself.
    #[inline(always)]
    fn find_each<'a, const EXACT: bool, W: Word, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Found<'a, W>>) -> Result<()>,
    ) -> Result<()> {
        let (mut groups, mut chunks) = ([None; ROUND], [None; ROUND]);
        let key = |index: usize| number(key(index).as_ref());
        for start in (0..count).step_by(ROUND) {
            let round = start..count.min(start + ROUND);
            for index in round.clone() {
                groups[index % ROUND] = self.descend(pages, key(index))?;
            }
            for index in round.clone() {
                chunks[index % ROUND] = self.choose_chunk(pages, groups[index % ROUND])?;
            }
            for index in round {
                let key = key(index);
                let found = self.search(pages, chunks[index % ROUND], key)?;
                each(index, found.filter(|found| !EXACT || found.key == key))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn field<'a, W: Word, S: Source>(
        &self,
        pages: &Pages<S>,
        Found { index, chunk, bytes, .. }: Found<'a, W>,
    ) -> Result<Field<'a>> {
        if !self.has_fields {
            return Ok(Field::Uint(chunk.value(&bytes, index)));
        }
        match chunk.field(&bytes, index) {
            Some((range, large)) => Ok(Field::within(bytes, range, large)),
            None => Err(malformed(pages, chunk.offset)),
        }
    }

    #[inline(always)]
    fn record<'a, W: Word, S: Source>(
        &self,
        pages: &Pages<S>,
        found: Found<'a, W>,
    ) -> Result<Record<'a>> {
        Ok(Record { key: self.stored_key(found.key), field: self.field(pages, found)? })
    }
}

impl<W> Found<'_, W> {
    #[inline(always)]
    fn rank(&self) -> u64 {
        self.chunk.rank + u64::from(self.index)
    }
}

impl LayoutReader for Reader {
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>> {
        let key = number(key);
        with_word!(self, |W| match self.find::<W, S>(pages, key)? {
            Some(found) if found.key == key => self.field(pages, found).map(Some),
            _ => Ok(None),
        })
    }

    fn id<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<u64>> {
        let key = number(key);
        with_word!(self, |W| {
            let found = self.find::<W, S>(pages, key)?;
            Ok(found.filter(|found| found.key == key).map(|found| found.rank()))
        })
    }

    fn plan<S: Source>(
        &self,
        pages: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()> {
        let key = number(key);
        let extent = with_word!(self, |W| self.locate::<W, S>(pages, key)?.map(|at| at.extent()));
        extent.into_iter().for_each(read);
        Ok(())
    }

    fn get_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        with_word!(self, |W| self.find_each::<true, W, S, B>(pages, count, key, |index, found| {
            each(index, found.map(|found| self.field(pages, found)).transpose()?)
        }))
    }

    fn id_batch<S: Source, B: Canonical>(
        &self,
        pages: &Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        with_word!(self, |W| self.find_each::<true, W, S, B>(pages, count, key, |index, found| {
            each(index, found.map(|found| found.rank()))
        }))
    }

    fn segments(&self) -> u64 {
        self.directory.chunks
    }

    fn segment_extent<S: Source>(&self, pages: &Pages<S>, chunk: u64) -> Result<Extent> {
        with_word!(self, |W| Ok(self.directory.chunk::<W, S>(pages, chunk)?.extent()))
    }

    fn decode_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        chunk: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        with_word!(self, |W| self.decode(
            pages,
            &self.directory.chunk::<W, S>(pages, chunk)?,
            bytes,
            batch
        ))
    }

    fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        with_word!(self, |W| self.directory.verify::<W, S>(pages))
    }
}

impl OrderedReader for Reader {
    #[inline(always)]
    fn floor<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Record<'a>>> {
        with_word!(self, |W| match self.find::<W, S>(pages, number(key))? {
            Some(found) => self.record(pages, found).map(Some),
            None => Ok(None),
        })
    }

    #[inline]
    fn rank<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<u64> {
        let key = number(key);
        with_word!(self, |W| Ok(match self.find::<W, S>(pages, key)? {
            Some(found) => found.rank() + u64::from(found.key < key),
            None => 0,
        }))
    }

    fn select<'a, S: Source>(&self, pages: &'a Pages<S>, rank: u64) -> Result<Option<Record<'a>>> {
        if rank >= pages.header().keys {
            return Ok(None);
        }
        with_word!(self, |W| {
            let chunk = self.directory.chunk_of_rank::<W, S>(pages, rank)?;
            let index = (rank - chunk.rank) as u32;
            chunk.prefetch_index(pages, index);
            let bytes = pages.read(chunk.offset, chunk.extent().bytes)?;
            let key = chunk.select(&bytes, index).and_then(|word| self.key_of(word));
            let key = key.ok_or_else(|| malformed(pages, chunk.offset))?;
            self.record(pages, Found { key, index, chunk, bytes }).map(Some)
        })
    }

    fn floor_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Record<'a>>) -> Result<()>,
    ) -> Result<()> {
        with_word!(self, |W| self.find_each::<false, W, S, B>(pages, count, key, |index, found| {
            each(index, found.map(|found| self.record(pages, found)).transpose()?)
        }))
    }

    fn segment_of<S: Source>(&self, pages: &Pages<S>, bound: &[u8]) -> Result<u64> {
        // No key lies between a bound and the key that it is cut or padded to.
        let (mut key, kept) = ([0; 16], bound.len().min(self.key_bytes));
        key[..kept].copy_from_slice(&bound[..kept]);
        let key = number(&key[..self.key_bytes]);
        with_word!(self, |W| Ok(self.locate::<W, S>(pages, key)?.map_or(0, |chunk| chunk.number)))
    }
}

#[cold]
pub(super) fn malformed<S: Source>(pages: &Pages<S>, chunk_offset: u64) -> Error {
    pages.damaged(chunk_offset, "a chunk does not hold what the directory says")
}
