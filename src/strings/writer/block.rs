//! Collects records into a block, and decides where it ends.

use std::mem;

use crate::error::Result;
use crate::format::PAGE_BYTES;
use crate::format::schema::FieldType;
use crate::pipeline::entry::Entry;
use crate::pipeline::output::Output;
use crate::strings::fields::FieldsBuilder;
use crate::strings::front_coded::FrontCodedBuilder;
use crate::strings::suffix::common_prefix_len;
use crate::strings::{FANOUT, MAX_DECODED_BYTES, MAX_KEYS_PER_BLOCK, block};

const PAGE: usize = PAGE_BYTES as usize;
/// At most what a record takes besides its suffix and its field of bytes: lengths, and a number.
const RECORD_OVERHEAD: usize = 12;
/// At most what a run adds to its records and its separator, in itself and in the block's index.
const RUN_OVERHEAD: usize = 40;
/// A separator that would add more than this to the directory is worth a longer block,
const LONG_SEPARATOR: usize = 128;
/// until the block is this many times as long as the separator.
const BLOCK_PER_SEPARATOR: usize = 64;

pub struct Record<'a> {
    /// The shortest prefix of the key that is above the key before.
    pub separator: &'a [u8],
    pub shared: usize,
    /// As stored.
    pub suffix: &'a [u8],
    pub entry: Entry<'a>,
}

/// What the directory keeps of a block.
pub struct BlockSummary {
    pub separator: Vec<u8>,
    pub bytes: u64,
    pub keys: u64,
}

pub struct BlockBuilder {
    field_type: FieldType,
    max_keys: usize,
    /// The finished runs, end to end.
    runs: Vec<u8>,
    starts: Vec<usize>,
    separators: Vec<Vec<u8>>,
    open_keys: FrontCodedBuilder,
    open_fields: FieldsBuilder,
    size: Size,
}

/// Sizes of what is not yet encoded are upper bounds.
#[derive(Default)]
struct Size {
    keys: usize,
    decoded: usize,
    index: usize,
    open_run: usize,
    /// A page; more after a long first key, so that keys with its prefix need not each repeat it.
    target: usize,
}

impl BlockBuilder {
    pub fn new(field_type: FieldType, max_keys: usize) -> Self {
        Self {
            field_type,
            max_keys: max_keys.min(MAX_KEYS_PER_BLOCK),
            runs: Vec::new(),
            starts: Vec::new(),
            separators: Vec::new(),
            open_keys: FrontCodedBuilder::default(),
            open_fields: FieldsBuilder::default(),
            size: Size::default(),
        }
    }

    pub fn should_end_before(&self, record: &Record<'_>) -> bool {
        let Some(first) = self.separators.first() else { return false };
        let decoded = self.size.decoded + record.entry.residue.len();
        if self.size.keys == self.max_keys || decoded > MAX_DECODED_BYTES {
            return true;
        }
        let bytes = self.runs.len() + self.size.index + self.size.open_run;
        if bytes + self.index_bytes(record) + self.run_bytes(record) <= self.size.target {
            return false;
        }
        let added = record.separator.len() - common_prefix_len(first, record.separator);
        added <= LONG_SEPARATOR || added * BLOCK_PER_SEPARATOR <= bytes
    }

    pub fn push(&mut self, record: &Record<'_>) {
        if self.size.keys == 0 {
            self.size.target = PAGE.max(record.separator.len() + record.suffix.len() + PAGE / 2);
        }
        if self.size.keys.is_multiple_of(FANOUT) {
            self.size.index += self.index_bytes(record);
            self.starts.push(self.runs.len());
            self.separators.push(record.separator.to_vec());
        }
        self.open_keys.push(record.shared, record.suffix);
        match self.field_type {
            FieldType::None => {}
            FieldType::Number { .. } => self.open_fields.push_number(record.entry.uint()),
            FieldType::Bytes => self.open_fields.push_bytes(record.entry.value, record.entry.large),
        }
        self.size.keys += 1;
        self.size.decoded += record.entry.residue.len();
        self.size.open_run += self.run_bytes(record);
        if self.size.keys.is_multiple_of(FANOUT) {
            self.end_run();
        }
    }

    /// Writes the block, whose keys are below `upper` unless it is the last, and starts another.
    pub fn flush(&mut self, upper: Option<&[u8]>, output: &mut Output) -> Result<BlockSummary> {
        if !self.size.keys.is_multiple_of(FANOUT) {
            self.end_run();
        }
        let mut index = Vec::with_capacity(self.size.index);
        block::encode_index(&self.separators, upper, &self.starts, &mut index);
        output.write(&index)?;
        output.write(&self.runs)?;
        let summary = BlockSummary {
            separator: self.separators.swap_remove(0),
            bytes: (index.len() + self.runs.len()) as u64,
            keys: mem::take(&mut self.size).keys as u64,
        };
        self.runs.clear();
        self.starts.clear();
        self.separators.clear();
        Ok(summary)
    }

    fn end_run(&mut self) {
        self.open_keys.flush(&mut self.runs);
        self.open_fields.flush(&mut self.runs);
        self.size.open_run = 0;
    }

    /// What `record` adds to the index, which is nothing unless it starts a run.
    fn index_bytes(&self, record: &Record<'_>) -> usize {
        if !self.size.keys.is_multiple_of(FANOUT) {
            return 0;
        }
        let previous = self.separators.last().map_or(&[][..], Vec::as_slice);
        RUN_OVERHEAD + record.separator.len() - common_prefix_len(previous, record.separator)
    }

    fn run_bytes(&self, record: &Record<'_>) -> usize {
        let field = if self.field_type == FieldType::Bytes { record.entry.value.len() } else { 0 };
        RECORD_OVERHEAD + record.suffix.len() + field
    }
}
