//! A read buffer that lends out whole records, however long, without copying them.

use std::io::{self, Read};

/// The usual size of a read. It keeps the bytes in the CPU's cache until they are parsed.
pub const READ_BYTES: usize = 128 << 10;

/// How much of an input's start decides how it is read. A key and its delimiter fit.
pub const SAMPLE_BYTES: usize = 64 << 10;

pub struct Buffer {
    source: Box<dyn Read + Send>,
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    /// The offset of `bytes[start]` in the source.
    offset: u64,
    ended: bool,
    /// Met while looking ahead, and held until the bytes before it are used.
    error: Option<io::Error>,
}

impl Buffer {
    pub fn new(source: impl Read + Send + 'static) -> Self {
        Self { source: Box::new(source), ended: false, ..Self::holding(Vec::new()) }
    }

    pub fn holding(bytes: Vec<u8>) -> Self {
        let (source, end) = (Box::new(io::empty()), bytes.len());
        Self { source, bytes, start: 0, end, offset: 0, ended: true, error: None }
    }

    /// The bytes read and not yet consumed.
    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    /// Consumes `len` bytes and returns them.
    #[inline]
    pub fn consume(&mut self, len: usize) -> &[u8] {
        debug_assert!(len <= self.end - self.start);
        self.start += len;
        self.offset += len as u64;
        &self.bytes[self.start - len..self.start]
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Whether the source has nothing beyond [`Self::unread`].
    pub fn ended(&self) -> bool {
        self.ended
    }

    /// Adds what one read of the source brings.
    pub fn fill(&mut self) -> io::Result<()> {
        if let Some(error) = self.error.take() {
            return Err(error);
        }
        if self.start > 0 {
            self.bytes.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        // Memory follows the bytes that have arrived, never a length that the input claims,
        // and is given back after a long record.
        self.bytes.resize(self.end.next_multiple_of(READ_BYTES) + READ_BYTES, 0);
        if self.bytes.capacity() > 4 * self.bytes.len() {
            self.bytes.shrink_to_fit();
        }
        loop {
            match self.source.read(&mut self.bytes[self.end..][..READ_BYTES]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => {
                    let len = result?;
                    self.end += len;
                    self.ended = len == 0;
                    return Ok(());
                }
            }
        }
    }

    /// Reads until `len` bytes are unread. False if the source ends first.
    #[inline]
    pub fn require(&mut self, len: usize) -> io::Result<bool> {
        while self.end - self.start < len {
            if self.ended {
                return Ok(false);
            }
            self.fill()?;
        }
        Ok(true)
    }

    /// A copy of the first unread bytes, which is the same however they were cut into reads.
    pub fn sample(&mut self) -> Vec<u8> {
        let ahead = self.look_ahead(|bytes| bytes.len() >= SAMPLE_BYTES);
        ahead[..ahead.len().min(SAMPLE_BYTES)].to_vec()
    }

    /// Reads until the unread bytes are `enough`, or the source ends or fails, and returns them.
    pub fn look_ahead(&mut self, enough: impl Fn(&[u8]) -> bool) -> &[u8] {
        while !self.ended && self.error.is_none() && !enough(self.unread()) {
            self.error = self.fill().err();
        }
        self.unread()
    }
}

impl Read for Buffer {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.unread().is_empty() && !self.ended {
            return self.error.take().map_or_else(|| self.source.read(out), Err);
        }
        let len = out.len().min(self.unread().len());
        out[..len].copy_from_slice(self.consume(len));
        Ok(len)
    }
}

impl io::BufRead for Buffer {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.require(1)?;
        Ok(self.unread())
    }

    fn consume(&mut self, len: usize) {
        Self::consume(self, len);
    }
}
