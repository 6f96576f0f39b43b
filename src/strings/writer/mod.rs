//! Streams blocks out as the keys come, and builds the directory over them as it goes.

mod block;
mod directory;

use std::sync::Arc;

use block::{BlockBuilder, Record};
use directory::DirectoryBuilder;

use super::suffix::common_prefix_len;
use crate::codec::tokens::Encoder;
use crate::error::Result;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::pipeline::entry::Entry;
use crate::pipeline::output::Output;
use crate::pipeline::workspace::Workspace;
use crate::pipeline::{Sink, Written};

pub struct Writer {
    schema: Schema,
    encoder: Option<Arc<Encoder>>,
    block: BlockBuilder,
    directory: DirectoryBuilder,
    previous: Option<Vec<u8>>,
    codes: Vec<u8>,
}

impl Writer {
    /// `encoder` codes the suffixes of keys. Its dictionary is not this writer's to store.
    pub fn new(
        schema: &Schema,
        encoder: Option<Arc<Encoder>>,
        output: &mut Output,
        workspace: &Workspace,
    ) -> Result<Self> {
        output.begin(SectionKind::Blocks)?;
        Ok(Self {
            schema: *schema,
            encoder,
            block: BlockBuilder::new(schema.field_type(), workspace.sizing.keys_per_chunk),
            directory: DirectoryBuilder::new(workspace)?,
            previous: None,
            codes: Vec::new(),
        })
    }
}

impl Sink for Writer {
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()> {
        let key = entry.residue;
        let shared = self.previous.as_ref().map(|previous| common_prefix_len(previous, key));
        let separator = shared.map_or(&[][..], |shared| &key[..=shared]);
        let shared = shared.unwrap_or(0);
        let mut suffix = &key[shared..];
        let previous = self.previous.get_or_insert_default();
        previous.truncate(shared);
        previous.extend_from_slice(suffix);
        if let Some(encoder) = &self.encoder {
            self.codes.clear();
            encoder.encode(suffix, &mut self.codes);
            suffix = &self.codes;
        }
        let record = Record { separator, shared, suffix, entry };
        if self.block.should_end_before(&record) {
            let block = self.block.flush(Some(separator), output)?;
            self.directory.push(block)?;
        }
        self.block.push(&record);
        Ok(())
    }

    fn finish(mut self: Box<Self>, output: &mut Output) -> Result<Written> {
        if self.previous.is_some() {
            self.directory.push(self.block.flush(None, output)?)?;
        }
        let blocks = self.directory.finish(output)?;
        Ok(Written::new(self.schema, [blocks, 0, 0, 0]))
    }
}
