//! A source that serves positioned reads from memory, and counts them.

use std::ops::Range;
use std::sync::Mutex;

use oneprobe::{Result, Source};

pub struct Unmapped<'a> {
    bytes: &'a [u8],
    log: Mutex<Log>,
}

/// The ranges that were passed to each of the source's methods.
#[derive(Debug, Default)]
pub struct Log {
    pub read: Vec<Range<u64>>,
    pub will_read: Vec<Range<u64>>,
    pub will_scan: Vec<Range<u64>>,
}

impl<'a> Unmapped<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, log: Mutex::default() }
    }

    /// What has been asked since the last call.
    pub fn take_log(&self) -> Log {
        std::mem::take(&mut self.log.lock().unwrap())
    }
}

impl Source for Unmapped<'_> {
    fn size(&self) -> u64 {
        self.bytes.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let range = offset..offset + buffer.len() as u64;
        // Indexed, so that a read out of bounds is a panic and not one more error.
        buffer.copy_from_slice(&self.bytes[range.start as usize..range.end as usize]);
        self.log.lock().unwrap().read.push(range);
        Ok(())
    }

    fn will_read(&self, ranges: &[Range<u64>]) {
        self.log.lock().unwrap().will_read.extend_from_slice(ranges);
    }

    fn will_scan(&self, range: Range<u64>) {
        self.log.lock().unwrap().will_scan.push(range);
    }
}
