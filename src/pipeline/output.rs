//! The file being written: its sections, their checksums, and at last its header.

use std::mem;

use super::Written;
use super::disk::Disk;
use super::spool::Spool;
use super::workers::Workers;
use super::workspace::Workspace;
use crate::error::Result;
use crate::format::header::{Header, VERSION};
use crate::format::section::{ALIGNMENT, Extent, Section, SectionKind};
use crate::format::{PAGE_BYTES, checksum_bytes, toggle_file_id};

/// A file is a head of reserved sections, whose sizes are known ahead and which fill in as the
/// build goes, then sections streamed one after another. So resident sections need no memory.
pub struct Output {
    disk: Disk,
    sections: Vec<Section>,
    head_bytes: u64,
    /// The streamed bytes from `buffer_offset` on.
    buffer: Vec<u8>,
    buffer_offset: u64,
    write_bytes: usize,
    writes: Workers<Write, Result<Write>>,
    /// The checksums of the pages that start after the head.
    checksums: Spool,
}

/// A section of the head, filled from front to back.
pub struct Reserved {
    disk: Disk,
    offset: u64,
    buffer: Vec<u8>,
    write_bytes: usize,
}

struct Write {
    offset: u64,
    bytes: Vec<u8>,
    checksums: Vec<u8>,
}

impl Output {
    /// In a build that `sorts` nothing, the checksums get the memory for unsorted entries, so that it
    /// needs no scratch space.
    pub fn new(disk: &Disk, workspace: &Workspace, sorts: bool) -> Self {
        let worker_disk = disk.clone();
        let head_bytes = Header::bytes_with(0).next_multiple_of(ALIGNMENT);
        Self {
            disk: disk.clone(),
            sections: Vec::new(),
            head_bytes,
            buffer: Vec::new(),
            buffer_offset: head_bytes,
            write_bytes: workspace.write_bytes(),
            writes: Workers::new(workspace.workers().min(1), move |job: Write| {
                job.run(&worker_disk)
            }),
            checksums: match sorts {
                true => Spool::new(workspace),
                false => Spool::holding(workspace, workspace.unsorted_bytes()),
            },
        }
    }

    /// Leaves room for a header that lists this many sections, which is written last.
    pub fn reserve_header(&mut self, sections: usize) {
        assert!(self.sections.is_empty(), "the header comes first");
        self.head_bytes = Header::bytes_with(sections).next_multiple_of(ALIGNMENT);
        self.buffer_offset = self.head_bytes;
    }

    /// Adds a section to the head. Nothing may have been streamed yet.
    pub fn reserve(&mut self, kind: SectionKind, bytes: u64) -> Reserved {
        assert_eq!(self.end(), self.head_bytes, "the head comes before the streamed sections");
        let offset = self.head_bytes;
        self.sections.push(Section::new(kind as u16, Extent { offset, bytes }));
        self.head_bytes = (offset + bytes).next_multiple_of(ALIGNMENT);
        self.buffer_offset = self.head_bytes;
        let disk = self.disk.clone();
        Reserved { disk, offset, buffer: Vec::new(), write_bytes: self.write_bytes }
    }

    /// Starts a streamed section, which ends where the next one starts.
    pub fn begin(&mut self, kind: SectionKind) -> Result<()> {
        let offset = self.align()?;
        self.sections.push(Section::new(kind as u16, Extent { offset, bytes: 0 }));
        Ok(())
    }

    /// The length so far of the section being streamed.
    pub fn position(&self) -> u64 {
        self.sections.last().map_or(0, |section| section.bytes)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.sections.last_mut().expect("a section has begun").bytes += bytes.len() as u64;
        self.stream(bytes)
    }

    /// Streams a whole section.
    pub fn write_spool(&mut self, kind: SectionKind, spool: &Spool) -> Result<()> {
        self.begin(kind)?;
        spool.read(0..spool.len(), |piece| self.write(piece))
    }

    /// Writes the checksums and the header.
    pub fn finish(mut self, written: Written, keys: u64, values: u64) -> Result<Header> {
        let covered = self.align()?;
        self.flush()?;
        while let Some(written) = self.writes.pop() {
            self.checksums.write(&written?.checksums)?;
        }
        let checksums = Extent { offset: covered, bytes: checksum_bytes(covered) };
        self.sections.push(Section::new(SectionKind::Checksums as u16, checksums));
        let header_bytes = Header::bytes_with(self.sections.len());
        assert!(header_bytes <= self.sections[0].offset, "the header has room for every section");
        // Gives the file its length, so that any padding of the head reads back.
        self.disk.write(covered, &[0])?;
        let of_head = self.checksums_of_head(header_bytes, covered)?;
        let file_id = self.write_checksums(&of_head, covered)?;
        let (Written { schema, dense, parameters, .. }, sections) = (written, self.sections);
        let header =
            Header { version: VERSION, schema, dense, keys, values, parameters, file_id, sections };
        self.disk.write(0, &header.encode())?;
        Ok(header)
    }

    fn end(&self) -> u64 {
        self.buffer_offset + self.buffer.len() as u64
    }

    fn align(&mut self) -> Result<u64> {
        let padding = self.end().next_multiple_of(ALIGNMENT) - self.end();
        self.stream(&[0; ALIGNMENT as usize][..padding as usize])?;
        Ok(self.end())
    }

    fn stream(&mut self, mut bytes: &[u8]) -> Result<()> {
        loop {
            // Buffers end at multiples of their size, and so hold whole pages.
            let room = self.write_bytes - (self.end() as usize & (self.write_bytes - 1));
            let Some((now, later)) = bytes.split_at_checked(room) else {
                self.buffer.extend_from_slice(bytes);
                return Ok(());
            };
            self.buffer.extend_from_slice(now);
            self.flush()?;
            bytes = later;
        }
    }

    fn flush(&mut self) -> Result<()> {
        let (offset, end) = (self.buffer_offset, self.end());
        let bytes = mem::take(&mut self.buffer);
        self.writes.submit(Write { offset, bytes, checksums: Vec::new() });
        self.buffer_offset = end;
        if let Some(written) = self.writes.make_room().transpose()? {
            self.checksums.write(&written.checksums)?;
            self.buffer = written.bytes;
            self.buffer.clear();
        }
        Ok(())
    }

    /// Reads back the pages that start in the head, since they were not written in order.
    fn checksums_of_head(&self, header_bytes: u64, covered: u64) -> Result<Vec<u8>> {
        let end = self.head_bytes.next_multiple_of(PAGE_BYTES).min(covered);
        let (mut checksums, mut buffer) = (Vec::new(), Vec::new());
        let mut start = header_bytes;
        while start < end {
            let stop = end.min((start + 1).next_multiple_of(self.write_bytes as u64));
            buffer.resize((stop - start) as usize, 0);
            self.disk.read(start, &mut buffer)?;
            let (partial, whole) = split_at_page(start, &buffer);
            let pages = [partial].into_iter().filter(|page| !page.is_empty());
            checksums.extend(pages.chain(whole.chunks(PAGE_BYTES as usize)).flat_map(checksum));
            start = stop;
        }
        Ok(checksums)
    }

    /// Returns the file id.
    fn write_checksums(&self, of_head: &[u8], mut offset: u64) -> Result<u32> {
        let each_piece = |each: &mut dyn FnMut(&[u8]) -> Result<()>| {
            each(of_head)?;
            self.checksums.read(0..self.checksums.len(), each)
        };
        let mut id = crc32fast::Hasher::new();
        each_piece(&mut |piece| {
            id.update(piece);
            Ok(())
        })?;
        let id = id.finalize();
        each_piece(&mut |piece| {
            let mut stored = piece.to_vec();
            toggle_file_id(&mut stored, id);
            offset += stored.len() as u64;
            self.disk.write(offset - stored.len() as u64, &stored)
        })?;
        Ok(id)
    }
}

impl Write {
    fn run(mut self, disk: &Disk) -> Result<Self> {
        let (_, whole) = split_at_page(self.offset, &self.bytes);
        self.checksums.extend(whole.chunks(PAGE_BYTES as usize).flat_map(checksum));
        disk.write(self.offset, &self.bytes)?;
        disk.start_writeback(self.offset..self.offset + self.bytes.len() as u64);
        Ok(self)
    }
}

impl Reserved {
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= self.write_bytes { self.flush() } else { Ok(()) }
    }

    /// Must follow the last write.
    pub fn flush(&mut self) -> Result<()> {
        self.disk.write(self.offset, &self.buffer)?;
        self.offset += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }
}

/// Splits bytes that lie at `offset` in the file where the first page among them starts.
fn split_at_page(offset: u64, bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(bytes.len().min((offset.next_multiple_of(PAGE_BYTES) - offset) as usize))
}

fn checksum(page: &[u8]) -> [u8; 4] {
    crc32fast::hash(page).to_le_bytes()
}
