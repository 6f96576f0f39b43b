//! The `cdb-text` format: `+3,5:key->value` and a line feed for each record, then an empty line.

use super::cdb::checked_lengths;
use super::row::{Row, RowReader, Value};
use crate::failure::{Failure, Position, Result};
use crate::humanize::quoted;
use crate::input::bytes::Buffer;

/// Enough for `+`, `,`, `:` and two 64-bit lengths.
const MAX_PREFIX_BYTES: usize = 43;

pub struct CdbText {
    buffer: Buffer,
    records: u64,
}

/// Whether `head` starts as a record does.
pub fn is_cdb_text(head: &[u8]) -> bool {
    parse_prefix(head.trim_ascii_start()).is_some()
}

/// The length of the `+3,5:` that `bytes` start with, and its two numbers.
fn parse_prefix(bytes: &[u8]) -> Option<(usize, u64, u64)> {
    fn number(bytes: &[u8], end: u8) -> Option<(u64, &[u8])> {
        let len = bytes.iter().position(|byte| !byte.is_ascii_digit())?;
        let number = str::from_utf8(&bytes[..len]).ok()?.parse().ok()?;
        Some((number, bytes[len..].strip_prefix(&[end])?))
    }
    let bytes = &bytes[..bytes.len().min(MAX_PREFIX_BYTES)];
    let (key_len, rest) = number(bytes.strip_prefix(b"+")?, b',')?;
    let (value_len, rest) = number(rest, b':')?;
    Some((bytes.len() - rest.len(), key_len, value_len))
}

fn line_end_len(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [b'\r', b'\n', ..] => Some(2),
        [b'\n' | b'\r', ..] => Some(1),
        _ => None,
    }
}

impl CdbText {
    pub fn new(buffer: Buffer) -> Self {
        Self { buffer, records: 0 }
    }

    fn row(&mut self) -> Result<Option<Row<'_>>> {
        // Reading goes on past an empty line, so that joined dumps lose nothing.
        let mut closed = false;
        loop {
            self.buffer.require(MAX_PREFIX_BYTES).map_err(Failure::new)?;
            let Some(len) = line_end_len(self.buffer.unread()) else { break };
            self.buffer.consume(len);
            closed = true;
        }
        let (prefix_len, key_len, value_len) = match self.buffer.unread() {
            [] if closed => return Ok(None),
            [] => {
                return Err(Failure::new("the input ends without the empty line that closes it")
                    .help("it may have been cut short; if it is whole, add an empty line"));
            }
            unread => parse_prefix(unread).ok_or_else(|| {
                let got = quoted(&unread[..unread.len().min(20)]);
                Failure::new(format_args!("expected a record such as +3,5:key->value, got {got}"))
            })?,
        };
        let (key_len, value_len) = checked_lengths(key_len, value_len)?;
        let (arrow, end) = (prefix_len + key_len, prefix_len + key_len + 2 + value_len);
        let length_mismatch = |what: &str, len: usize, follower: &str| {
            Failure::new(format_args!("the {what}'s {len} bytes are not followed by {follower}"))
                .help("lengths count bytes, not characters, and change with encoding or line ends")
        };
        self.buffer.require(arrow + 2).map_err(Failure::new)?;
        if self.buffer.unread().get(arrow..arrow + 2) != Some(b"->") {
            return Err(length_mismatch("key", key_len, "\"->\""));
        }
        self.buffer.require(end + 2).map_err(Failure::new)?;
        let line_end = self.buffer.unread().get(end..).and_then(line_end_len);
        let line_end = line_end.ok_or_else(|| length_mismatch("value", value_len, "a line end"))?;
        let (number, offset) = (self.records, self.buffer.offset());
        let record = self.buffer.consume(end + line_end);
        let (key, value) = (&record[prefix_len..arrow], &record[arrow + 2..end]);
        Ok(Some(Row { key, end: None, value: Value::Present(value), number, offset }))
    }
}

impl RowReader for CdbText {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        self.records += 1;
        let position = Position::Record(self.records);
        let help = "if the input is not cdb's text form, name its format with --format";
        self.row()
            .map_err(|failure| failure.at(position).help_if(position == Position::Record(1), help))
    }
}
