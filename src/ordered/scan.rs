//! Scans, which check every rule of the chunks that they pass. Lookups check only what they must.

use super::chunk::Chunk;
use super::group::FANOUT;
use super::reader::{Reader, malformed};
use super::word::Word;
use crate::error::Result;
use crate::layout::{FieldAt, RecordBatch};
use crate::source::{Pages, Source};

impl Reader {
    /// Adds the records of one chunk.
    pub(super) fn decode<W: Word, S: Source>(
        &self,
        pages: &Pages<S>,
        chunk: &Chunk<W>,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        let malformed = || malformed(pages, chunk.offset);
        let (mut count, mut last, mut used) = (0, chunk.first, chunk.fields_start() as usize);
        for word in chunk.all_keys(bytes) {
            let ascends = |word: &W| count == 0 || (*word > last && count < chunk.keys);
            last = word.filter(ascends).ok_or_else(malformed)?;
            let key = self.stored_key(self.key_of(last).ok_or_else(malformed)?);
            let field = if self.has_fields {
                let (range, large) = chunk.field(bytes, count).ok_or_else(malformed)?;
                used = range.end;
                FieldAt::bytes(range, large)
            } else {
                FieldAt::Number(chunk.value(bytes, count))
            };
            batch.push(&key, field);
            count += 1;
        }
        if count != chunk.keys || used != chunk.bytes as usize {
            return Err(malformed());
        }
        self.check_neighbours(pages, chunk, last)
    }

    /// Without these rules a small file could list the same keys or bytes over and over.
    fn check_neighbours<W: Word, S: Source>(
        &self,
        pages: &Pages<S>,
        chunk: &Chunk<W>,
        last_key: W,
    ) -> Result<()> {
        let (directory, end) = (&self.directory, (chunk.end_offset(), chunk.end_rank()));
        let starts_well = chunk.number > 0
            || (chunk.first, chunk.offset, chunk.rank) == (W::from(0), directory.data.offset, 0);
        let ends_well = if chunk.number + 1 < directory.chunks {
            let next = directory.chunk::<W, S>(pages, chunk.number + 1)?;
            last_key < next.first && end == (next.offset, next.rank)
        } else {
            end == (directory.data.end(), pages.header().keys)
        };
        if starts_well && ends_well {
            return Ok(());
        }
        let offset = directory.group_offset::<W>(chunk.number / FANOUT as u64);
        Err(pages.damaged(offset, "chunks do not follow one another"))
    }
}
