//! Slabs of encoded entries, held in memory while there is room and then spilled.

use std::mem;
use std::sync::Arc;

use crate::arch;
use crate::error::Result;
use crate::pipeline::disk::Disk;
use crate::pipeline::entry::Entry;
use crate::pipeline::workers::Workers;
use crate::pipeline::workspace::Workspace;

/// Slabs go to the writing thread at most this many at a time, to spread the cost of waking it.
const SLABS_PER_SPILL: usize = 16;

/// Whole entries, end to end.
#[derive(Clone)]
pub enum Slab {
    Held(Arc<Vec<u8>>),
    Spilled { offset: u64, bytes: usize },
}

impl Slab {
    pub fn bytes(&self) -> usize {
        match self {
            Self::Held(entries) => entries.len(),
            Self::Spilled { bytes, .. } => *bytes,
        }
    }

    pub fn total(slabs: &[Self]) -> usize {
        slabs.iter().fold(0, |total, slab| total.saturating_add(slab.bytes()))
    }

    /// Starts to read the slab, so that many are read at once.
    pub fn will_read(&self, disk: Option<&Disk>) {
        if let (&Self::Spilled { offset, bytes }, Some(disk)) = (self, disk) {
            disk.will_read(offset..offset + bytes as u64);
        }
    }

    /// Fills `buffer`, which has the slab's length.
    pub fn read(self, disk: Option<&Disk>, buffer: &mut [u8]) -> Result<()> {
        match self {
            Self::Held(entries) => buffer.copy_from_slice(&entries),
            Self::Spilled { offset, .. } => disk.expect("a slab spilled").read(offset, buffer)?,
        }
        Ok(())
    }
}

/// Slabs and their offsets.
type Spill = Vec<(u64, Vec<u8>)>;

/// Opens and closes slabs. Spilled ones share one scratch file, written by a thread of its own.
pub struct SlabStore {
    workspace: Workspace,
    /// The bytes that closed slabs may still take in memory.
    room: usize,
    slabs_per_spill: usize,
    disk: Option<Disk>,
    spilled_bytes: u64,
    waiting: Spill,
    writes: Workers<(Disk, Spill), Result<Spill>>,
    free: Vec<Vec<u8>>,
}

impl SlabStore {
    /// A store that keeps about `slabs` closed slabs in memory, those being spilled included.
    pub fn new(workspace: &Workspace, slabs: usize) -> Self {
        let write = |(disk, spill): (Disk, Spill)| {
            spill.iter().try_for_each(|(offset, entries)| disk.write(*offset, entries))?;
            Ok(spill)
        };
        let slabs_per_spill = (slabs / 4).clamp(1, SLABS_PER_SPILL);
        Self {
            workspace: workspace.clone(),
            room: slabs.saturating_sub(3 * slabs_per_spill) * workspace.sizing.slab_bytes,
            slabs_per_spill,
            disk: None,
            spilled_bytes: 0,
            waiting: Vec::new(),
            writes: Workers::new(workspace.workers().min(1), write),
            free: Vec::new(),
        }
    }

    pub fn disk(&self) -> Option<Disk> {
        self.disk.clone()
    }

    /// Adds `entry` to the `open` slab, which first moves to `closed` if it is full.
    #[inline(always)]
    pub fn append(
        &mut self,
        open: &mut Vec<u8>,
        closed: &mut Vec<Slab>,
        entry: Entry<'_>,
    ) -> Result<()> {
        if open.capacity() - open.len() < entry.encoded_bytes() {
            self.renew(open, closed, entry.encoded_bytes())?;
        }
        entry.encode(open);
        // There are too many open slabs for the processor to see that each is written in order.
        arch::prefetch(open, open.len() + 64);
        arch::prefetch(open, open.len() + 128);
        Ok(())
    }

    #[cold]
    fn renew(&mut self, open: &mut Vec<u8>, closed: &mut Vec<Slab>, bytes: usize) -> Result<()> {
        let full = mem::replace(open, self.free.pop().unwrap_or_default());
        if !full.is_empty() {
            closed.push(self.close(full)?);
        }
        open.clear();
        open.reserve_exact(bytes.max(self.workspace.sizing.slab_bytes));
        Ok(())
    }

    /// The slab cannot be read before the next [`flush`](Self::flush).
    pub fn close(&mut self, entries: Vec<u8>) -> Result<Slab> {
        if let Some(room) = self.room.checked_sub(entries.capacity()) {
            self.room = room;
            return Ok(Slab::Held(entries.into()));
        }
        let (offset, bytes) = (self.spilled_bytes, entries.len());
        // Aligned, so that the page cache takes each slab in one piece.
        self.spilled_bytes += bytes.next_multiple_of(self.workspace.sizing.slab_bytes) as u64;
        self.waiting.push((offset, entries));
        if self.waiting.len() >= self.slabs_per_spill {
            self.spill()?;
        }
        Ok(Slab::Spilled { offset, bytes })
    }

    pub fn flush(&mut self) -> Result<()> {
        if !self.waiting.is_empty() {
            self.spill()?;
        }
        while let Some(written) = self.writes.pop() {
            written?;
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        let disk = match &self.disk {
            Some(disk) => disk,
            None => self.disk.insert(self.workspace.scratch()?),
        };
        self.writes.submit((disk.clone(), mem::take(&mut self.waiting)));
        let written = self.writes.make_room().transpose()?.unwrap_or_default();
        self.free.extend(written.into_iter().map(|(_, entries)| entries));
        Ok(())
    }
}
