//! Streams chunks out as the keys come, and then builds the directory over them.

use super::chunk::PADDING_BYTES;
use super::directory::strides;
use super::encode::Backlog;
use super::group::{FANOUT, Row, TAIL_BYTES, group_bytes};
use super::word::Word;
use crate::error::Result;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::hash::HEAD_BYTES;
use crate::layout::number;
use crate::pipeline::entry::Entry;
use crate::pipeline::output::Output;
use crate::pipeline::spool::Spool;
use crate::pipeline::workspace::Workspace;
use crate::pipeline::{Sink, Written};

/// The width of the directory's words is known only at the end, so groups wait at the widest.
const SPOOLED_BYTES: u64 = group_bytes(u128::BYTES) as u64;

pub struct Writer {
    schema: Schema,
    /// The bits at the bottom of an entry's order that the key does not fill.
    spare_bits: u32,
    backlog: Backlog,
    least: u128,
    greatest: u128,
    chunks: u64,
    /// The group being collected: where it starts, and its chunks' first keys and rows.
    offset: u64,
    rank: u64,
    group: Vec<(u128, Row)>,
    groups: Spool,
}

impl Writer {
    pub fn new(schema: &Schema, output: &mut Output, workspace: &Workspace) -> Result<Self> {
        let key_bytes = schema.key_type.width().expect("ordered keys have a fixed width");
        output.begin(SectionKind::Chunks)?;
        Ok(Self {
            schema: *schema,
            spare_bits: 8 * HEAD_BYTES.saturating_sub(key_bytes) as u32,
            backlog: Backlog::new(super::has_fields(schema), workspace.sizing.keys_per_chunk),
            least: 0,
            greatest: 0,
            chunks: 0,
            offset: 0,
            rank: 0,
            group: Vec::new(),
            groups: Spool::new(workspace),
        })
    }

    fn write_chunk(&mut self, output: &mut Output) -> Result<()> {
        let chunk = self.backlog.pop_chunk();
        output.write(&chunk.bytes)?;
        if self.chunks == 0 {
            self.least = chunk.first;
        }
        self.chunks += 1;
        let before = self.last_row();
        let (bytes, keys) = (before.bytes + chunk.bytes.len() as u32, before.keys + chunk.keys);
        self.group.push((chunk.first - self.least, Row { bytes, keys, shape: chunk.shape }));
        if self.group.len() == FANOUT { self.spool_group() } else { Ok(()) }
    }

    fn last_row(&self) -> Row {
        self.group.last().map_or(Row::default(), |&(_, row)| row)
    }

    fn spool_group(&mut self) -> Result<()> {
        let last = self.last_row();
        self.group.resize(FANOUT, (u128::MAX, Row::default()));
        let firsts = self.group.iter().flat_map(|(first, _)| first.to_le_bytes());
        let tail = self.group.iter().map(|(_, row)| row.encode()).chain([self.offset, self.rank]);
        self.groups.write(&firsts.chain(tail.flat_map(u64::to_le_bytes)).collect::<Vec<_>>())?;
        self.group.clear();
        self.offset += u64::from(last.bytes);
        self.rank += u64::from(last.keys);
        Ok(())
    }

    fn write_directory(&self, output: &mut Output, word_bytes: usize) -> Result<()> {
        output.begin(SectionKind::Directory)?;
        let groups = self.groups.len() / SPOOLED_BYTES;
        for stride in strides(groups) {
            for child in 0..groups.div_ceil(stride).next_multiple_of(FANOUT as u64) {
                match child * stride {
                    group if group < groups => output.write(&self.spooled(group)?[..word_bytes])?,
                    _ => output.write(&u128::MAX.to_le_bytes()[..word_bytes])?,
                }
            }
        }
        for group in 0..groups {
            let bytes = self.spooled(group)?;
            let (firsts, tail) = bytes.split_at(bytes.len() - TAIL_BYTES);
            firsts.chunks(u128::BYTES).try_for_each(|first| output.write(&first[..word_bytes]))?;
            output.write(tail)?;
        }
        Ok(())
    }

    fn spooled(&self, group: u64) -> Result<Vec<u8>> {
        self.groups.to_vec(group * SPOOLED_BYTES..(group + 1) * SPOOLED_BYTES)
    }
}

impl Sink for Writer {
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()> {
        while !self.backlog.has_room_for(&entry) {
            self.write_chunk(output)?;
        }
        let head = u128::from(entry.order >> self.spare_bits);
        self.greatest = head << (8 * entry.residue.len()) | number(entry.residue);
        self.backlog.push(self.greatest, &entry);
        Ok(())
    }

    fn finish(mut self: Box<Self>, output: &mut Output) -> Result<Written> {
        while !self.backlog.is_empty() {
            self.write_chunk(output)?;
        }
        if !self.group.is_empty() {
            self.spool_group()?;
        }
        output.write(&[0; PADDING_BYTES as usize])?;
        let is_narrow = u64::try_from(self.greatest - self.least).is_ok();
        let word_bytes = if is_narrow { u64::BYTES } else { u128::BYTES };
        let parameters =
            [self.chunks, word_bytes as u64, self.least as u64, (self.least >> 64) as u64];
        self.write_directory(output, word_bytes)?;
        Ok(Written::new(self.schema, parameters))
    }
}
