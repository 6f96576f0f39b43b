//! Cuts records, which come in hash order, into blocks and groups.

use std::collections::VecDeque;

use zerocopy::IntoBytes;

use super::block::BlockBuilder;
use super::displacements::{BLOCKS_PER_GROUP, GROUP_BYTES, Group, Place};
use super::landmarks::{self, LANDMARK_BYTES};
use crate::error::{ErrorKind, Result};
use crate::format::schema::{FieldType, Schema};
use crate::format::section::SectionKind;
use crate::pipeline::cardinality::Count;
use crate::pipeline::entry::Entry;
use crate::pipeline::output::{Output, Reserved};
use crate::pipeline::workspace::Workspace;
use crate::pipeline::{Sink, Written};

/// The mean bytes of keys and values in a block. Smaller blocks make lookups touch fewer cache
/// lines; at this size the resident sections are just under 1% of the file.
const BLOCK_BYTES: u64 = 272;
/// With more on average, many blocks would not fit a vector's lanes.
const MAX_RECORDS_PER_BLOCK: u64 = 10;

pub struct Writer {
    schema: Schema,
    groups: u64,
    has_values: bool,
    /// The section, and the numbers of the blocks that are yet to be noted in it.
    landmarks: Option<(Reserved, VecDeque<u64>)>,
    displacements: Reserved,
    /// The block being collected, and its place.
    block: BlockBuilder,
    group: u64,
    block_index: usize,
    /// The group's finished blocks, and the size of each.
    finished: Vec<u8>,
    sizes: [usize; BLOCKS_PER_GROUP],
}

impl Writer {
    pub fn new(
        schema: &Schema,
        count: Count,
        output: &mut Output,
        workspace: &Workspace,
    ) -> Result<Self> {
        let by_size = count.most.saturating_mul(count.bytes_per_key) / BLOCK_BYTES;
        let blocks = by_size.clamp(count.most / MAX_RECORDS_PER_BLOCK, count.most);
        let groups = blocks.div_ceil(BLOCKS_PER_GROUP as u64).max(1);
        let chosen = landmarks::choose(
            groups * BLOCKS_PER_GROUP as u64,
            workspace.sizing.blocks_per_landmark,
        );
        let bytes = (chosen.len() * LANDMARK_BYTES) as u64;
        let landmarks =
            (bytes > 0).then(|| (output.reserve(SectionKind::Landmarks, bytes), chosen.into()));
        let displacements = output.reserve(SectionKind::Displacements, groups * GROUP_BYTES as u64);
        output.begin(SectionKind::Blocks)?;
        Ok(Self {
            schema: *schema,
            groups,
            has_values: schema.field_type() != FieldType::None,
            landmarks,
            displacements,
            block: BlockBuilder::default(),
            group: 0,
            block_index: 0,
            finished: Vec::new(),
            sizes: [0; BLOCKS_PER_GROUP],
        })
    }

    /// Finishes the current block, and every group before `group`.
    fn move_to(&mut self, output: &mut Output, group: u64, block_index: usize) -> Result<()> {
        let start = self.finished.len();
        self.block.finish(self.has_values, &mut self.finished);
        self.sizes[self.block_index] = self.finished.len() - start;
        self.block_index = block_index;
        while self.group < group {
            self.write_group(output)?;
            self.group += 1;
        }
        Ok(())
    }

    fn write_group(&mut self, output: &mut Output) -> Result<()> {
        let group = Group::lay_out(output.position(), &self.sizes);
        self.displacements.write(group.as_bytes())?;
        if let Some((section, blocks)) = &mut self.landmarks {
            let first = self.group * BLOCKS_PER_GROUP as u64;
            while let Some(&block) =
                blocks.front().filter(|&block| block - first < BLOCKS_PER_GROUP as u64)
            {
                section.write(&group.boundary((block - first) as usize).to_le_bytes())?;
                blocks.pop_front();
            }
        }
        if group.boundary(BLOCKS_PER_GROUP) - output.position() == self.finished.len() as u64 {
            output.write(&self.finished)?;
        } else {
            let mut start = 0;
            for (block, size) in self.sizes.into_iter().enumerate() {
                output.write(&self.finished[start..start + size])?;
                output.write(&vec![0; (group.boundary(block + 1) - output.position()) as usize])?;
                start += size;
            }
        }
        self.finished.clear();
        self.sizes = [0; BLOCKS_PER_GROUP];
        Ok(())
    }
}

impl Sink for Writer {
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()> {
        let place = Place::of(entry.order, self.groups);
        if (place.group, place.block) != (self.group, self.block_index) {
            self.move_to(output, place.group, place.block)?;
        }
        if self.block.is_full() {
            return Err(ErrorKind::Crowded.into());
        }
        self.block.push(place.quotient, entry.residue, entry.value, entry.stored_length());
        Ok(())
    }

    fn finish(mut self: Box<Self>, output: &mut Output) -> Result<Written> {
        self.move_to(output, self.groups, 0)?;
        self.landmarks.as_mut().map_or(Ok(()), |(section, _)| section.flush())?;
        self.displacements.flush()?;
        Ok(Written::new(self.schema, [self.groups, 0, 0, 0]))
    }
}
