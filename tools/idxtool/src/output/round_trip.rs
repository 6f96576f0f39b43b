//! The check that `build`, given no flags, would read a dump as the records that it came from.

use std::io::Cursor;

use memchr::memchr_iter;

use super::{OutputFormat, cannot_carry, with_better_format};
use crate::failure::{Failure, Result};
use crate::input::{
    BYTE_ORDER_MARK, Format, Input, InputOptions, MAX_COLUMNS, MAX_LINE_BYTES, SAMPLE_BYTES,
    Source, is_blank,
};

pub struct RoundTrip {
    format: OutputFormat,
    /// The tabs in every row so far.
    tabs: Option<usize>,
}

impl RoundTrip {
    pub fn new(format: OutputFormat) -> Self {
        Self { format, tabs: None }
    }

    /// Checks the text of one record, line end included. `key` names it.
    pub fn check_record(&mut self, text: &[u8], key: impl FnOnce() -> Vec<u8>) -> Result<()> {
        let line = &text[..text.len() - 1];
        let too_long = (line.len() > MAX_LINE_BYTES).then_some("its line would be too long");
        let (format, reason) = match self.format {
            OutputFormat::CdbText => return Ok(()),
            OutputFormat::Jsonl => ("jsonl", too_long),
            OutputFormat::Tsv => ("tsv", too_long.or_else(|| self.tsv_fault(line))),
        };
        reason.map_or(Ok(()), |reason| Err(cannot_carry(format, &key(), reason)))
    }

    fn tsv_fault(&mut self, line: &[u8]) -> Option<&'static str> {
        let tabs = memchr_iter(b'\t', line).count();
        if is_blank(line) {
            Some("its line would be blank")
        } else if line.starts_with(BYTE_ORDER_MARK) {
            Some("its key starts with a byte-order mark")
        } else if simdutf8::basic::from_utf8(line).is_err() {
            Some("it is not UTF-8")
        } else if tabs != *self.tabs.get_or_insert(tabs) || tabs >= MAX_COLUMNS {
            Some("tabs in the values would make the rows ragged")
        } else {
            None
        }
    }

    /// Checks that a dump which starts with `head` is recognised for what it is. `head` is the
    /// whole dump, or more than a sample of it.
    pub fn check_start(&self, head: &[u8]) -> Result<()> {
        let expected = match (self.format, self.tabs) {
            (OutputFormat::Tsv, Some(0)) => Format::Lines,
            (OutputFormat::Tsv, Some(_)) => Format::Tsv,
            _ => return Ok(()),
        };
        // Cut at a line end, so that no character is split.
        let beyond_sample = memchr_iter(b'\n', head).find(|&end| end > SAMPLE_BYTES);
        let head = head[..beyond_sample.map_or(head.len(), |end| end + 1)].to_vec();
        let taken_for =
            match Input::open(Source::streaming(Cursor::new(head)), &InputOptions::default()) {
                Ok(input) if input.description.is_plain(expected) => return Ok(()),
                Ok(input) => input.description.describe(),
                Err(_) => "another format".into(),
            };
        let problem =
            format!("tsv cannot carry these records: they would be taken for {taken_for}");
        Err(with_better_format(Failure::new(problem)))
    }
}
