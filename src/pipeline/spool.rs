//! Bytes set aside for later: in memory while they are few, then in a scratch file.

use std::ops::Range;

use super::disk::Disk;
use super::workspace::Workspace;
use crate::error::Result;

pub struct Spool {
    workspace: Workspace,
    limit: usize,
    /// Holds the first `spilled` bytes.
    disk: Option<Disk>,
    spilled: u64,
    rest: Vec<u8>,
}

impl Spool {
    pub fn new(workspace: &Workspace) -> Self {
        Self::holding(workspace, workspace.spool_bytes())
    }

    /// A spool that spills past `limit` bytes.
    pub fn holding(workspace: &Workspace, limit: usize) -> Self {
        Self { workspace: workspace.clone(), limit, disk: None, spilled: 0, rest: Vec::new() }
    }

    pub fn len(&self) -> u64 {
        self.spilled + self.rest.len() as u64
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.rest.len() + bytes.len() <= self.limit {
            self.rest.extend_from_slice(bytes);
            return Ok(());
        }
        let disk = match &self.disk {
            Some(disk) => disk,
            None => self.disk.insert(self.workspace.scratch()?),
        };
        for piece in [&self.rest, bytes] {
            disk.write(self.spilled, piece)?;
            self.spilled += piece.len() as u64;
        }
        self.rest.clear();
        Ok(())
    }

    /// Leaves an empty spool in this one's place.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::holding(&self.workspace, self.limit))
    }

    pub fn to_vec(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
        self.read(range, |piece| {
            bytes.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(bytes)
    }

    pub fn truncate(&mut self, length: u64) {
        self.rest.truncate(length.saturating_sub(self.spilled) as usize);
        self.spilled = self.spilled.min(length);
    }

    /// Hands `range` to `each`, piece by piece. If the writes and the range were whole words, so
    /// are the pieces.
    pub fn read(&self, range: Range<u64>, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if let Some(disk) = &self.disk {
            let (end, step) = (range.end.min(self.spilled), self.workspace.write_bytes());
            let mut buffer = Vec::new();
            for start in (range.start..end).step_by(step) {
                buffer.resize((end - start).min(step as u64) as usize, 0);
                disk.read(start, &mut buffer)?;
                each(&buffer)?;
            }
        }
        let in_rest = |offset: u64| offset.saturating_sub(self.spilled) as usize;
        each(&self.rest[in_rest(range.start)..in_rest(range.end)])
    }
}
