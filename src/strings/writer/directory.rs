//! Builds the directory from the bottom up, holding one unfinished node for each level.

use std::mem;

use zerocopy::{FromZeros, IntoBytes};

use super::block::BlockSummary;
use crate::error::Result;
use crate::format::section::SectionKind;
use crate::pipeline::output::Output;
use crate::pipeline::spool::Spool;
use crate::pipeline::workspace::Workspace;
use crate::strings::directory::RawNode;
use crate::strings::{FANOUT, node};

pub struct DirectoryBuilder {
    workspace: Workspace,
    blocks: u64,
    /// The offset and rank at which the last block ends.
    end: [u64; 2],
    boundaries: Spool,
    /// From the blocks up.
    levels: Vec<Level>,
    tails: Spool,
}

struct Level {
    nodes: Spool,
    /// The separators of the unfinished node.
    open: Vec<Vec<u8>>,
}

impl DirectoryBuilder {
    pub fn new(workspace: &Workspace) -> Result<Self> {
        let mut builder = Self {
            workspace: workspace.clone(),
            blocks: 0,
            end: [0; 2],
            boundaries: Spool::new(workspace),
            levels: Vec::new(),
            tails: Spool::new(workspace),
        };
        builder.write_boundary().map(|()| builder)
    }

    pub fn push(&mut self, block: BlockSummary) -> Result<()> {
        self.blocks += 1;
        self.end = [self.end[0] + block.bytes, self.end[1] + block.keys];
        self.write_boundary()?;
        self.add(0, block.separator)
    }

    /// Writes the section, and returns the number of blocks.
    pub fn finish(mut self, output: &mut Output) -> Result<u64> {
        // The levels end below the first that has a single child.
        let mut height = 0;
        while self.levels.get(height).is_some_and(|top| top.nodes.len() > 0 || top.open.len() > 1) {
            self.end_node(height, None)?;
            height += 1;
        }
        output.begin(SectionKind::Separators)?;
        let levels = self.levels.iter().rev().map(|level| &level.nodes);
        for spool in [&self.boundaries].into_iter().chain(levels).chain([&self.tails]) {
            spool.read(0..spool.len(), |piece| output.write(piece))?;
        }
        Ok(self.blocks)
    }

    fn write_boundary(&mut self) -> Result<()> {
        self.boundaries.write(self.end.map(u64::to_le_bytes).as_flattened())
    }

    fn add(&mut self, height: usize, separator: Vec<u8>) -> Result<()> {
        if height == self.levels.len() {
            // Each level is a small part of the one below, and so is its share of the memory.
            let nodes = Spool::holding(&self.workspace, self.workspace.spool_bytes() >> height);
            self.levels.push(Level { nodes, open: Vec::new() });
        }
        if self.levels[height].open.len() == FANOUT {
            self.end_node(height, Some(&separator))?;
        }
        self.levels[height].open.push(separator);
        Ok(())
    }

    fn end_node(&mut self, height: usize, upper: Option<&[u8]>) -> Result<()> {
        let mut separators = mem::take(&mut self.levels[height].open);
        let node = node::encode(&separators, upper);
        let mut raw = RawNode {
            skip: node.skip.into(),
            tails_bytes: (node.tails.len() as u32).into(),
            tails_offset: self.tails.len().into(),
            ..RawNode::new_zeroed()
        };
        raw.heads.as_flattened_mut()[..node.heads.len()].copy_from_slice(&node.heads);
        self.levels[height].nodes.write(raw.as_bytes())?;
        self.tails.write(&node.tails)?;
        self.add(height + 1, separators.swap_remove(0))
    }
}
