//! Cuts a stream of JSON into tokens and whole values, and holds only one of them at a time.

use memchr::memchr2;

use crate::failure::{Failure, Result};
use crate::humanize::{counted, quoted, size};
use crate::input::bytes::{Buffer, not_utf8};
use crate::input::format::lines::MAX_LINE_BYTES;

/// The deepest that arrays and objects may nest within one record.
const MAX_DEPTH: usize = 1000;

pub struct Scanner {
    buffer: Buffer,
    had_utf8: bool,
}

impl Scanner {
    pub fn new(buffer: Buffer) -> Self {
        Self { buffer, had_utf8: false }
    }

    pub fn offset(&self) -> u64 {
        self.buffer.offset()
    }

    /// The next byte that is not white space, or `None` at the end.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        while self.buffer.require(1).map_err(Failure::new)? {
            match self.buffer.unread()[0] {
                b' ' | b'\t' | b'\r' | b'\n' => self.buffer.consume(1),
                byte => return Ok(Some(byte)),
            };
        }
        Ok(None)
    }

    /// Consumes `token` if it comes next.
    pub fn accept(&mut self, token: u8) -> Result<bool> {
        let is_next = self.peek()? == Some(token);
        self.buffer.consume(is_next.into());
        Ok(is_next)
    }

    /// The error for what comes next, where `expected` should have.
    #[cold]
    pub fn unexpected(&self, expected: &str) -> Failure {
        let unread = self.buffer.unread();
        if unread.is_empty() {
            return cut_short();
        }
        let got = quoted(&unread[..unread.len().min(20)]);
        Failure::new(format_args!("expected {expected} in the JSON, got {got}"))
    }

    /// Copies the next value to `text`. Only its extent and its encoding are checked.
    pub fn read_value(&mut self, text: &mut String) -> Result<()> {
        self.peek()?;
        let len = self.value_len()?;
        if len == 0 {
            return Err(self.unexpected("a value"));
        }
        let bytes = self.buffer.consume(len);
        let value = simdutf8::compat::from_utf8(bytes)
            .map_err(|error| not_utf8(bytes, error.valid_up_to(), self.had_utf8))?;
        self.had_utf8 = self.had_utf8 || !value.is_ascii();
        value.clone_into(text);
        Ok(())
    }

    fn value_len(&mut self) -> Result<usize> {
        let (mut at, mut depth, mut in_string) = (0, 0, false);
        loop {
            let unread = self.buffer.unread();
            while at < unread.len() && at <= MAX_LINE_BYTES {
                if in_string {
                    let Some(distance) = memchr2(b'"', b'\\', &unread[at..]) else {
                        at = unread.len();
                        break;
                    };
                    in_string = unread[at + distance] == b'\\';
                    at += distance + 1 + usize::from(in_string);
                    if !in_string && depth == 0 {
                        return checked_len(at);
                    }
                    continue;
                }
                match unread[at] {
                    b'"' => in_string = true,
                    b'[' | b'{' if depth == MAX_DEPTH => return Err(too_deep()),
                    b'[' | b'{' => depth += 1,
                    b']' | b'}' | b',' | b' ' | b'\t' | b'\r' | b'\n' if depth == 0 => {
                        return Ok(at);
                    }
                    b']' | b'}' if depth == 1 => return checked_len(at + 1),
                    b']' | b'}' => depth -= 1,
                    _ => {}
                }
                at += 1;
            }
            if !self.buffer.require(checked_len(at)? + 1).map_err(Failure::new)? {
                return Err(cut_short());
            }
        }
    }
}

fn checked_len(len: usize) -> Result<usize> {
    if len <= MAX_LINE_BYTES {
        return Ok(len);
    }
    let limit = size(MAX_LINE_BYTES as u64);
    Err(Failure::new(format_args!("this record is longer than the limit of {limit}")))
}

fn too_deep() -> Failure {
    let limit = counted(MAX_DEPTH as u64, "level");
    Failure::new(format_args!("this record nests deeper than the limit of {limit}"))
}

fn cut_short() -> Failure {
    Failure::new("the JSON ends before it is closed").help("it may have been cut short")
}

/// Copies valid `json` to `out` without the white space between its tokens.
pub fn minify<'a>(json: &str, out: &'a mut String) -> &'a str {
    out.clear();
    let (mut start, mut in_string, mut is_escaped) = (0, false, false);
    for (at, byte) in json.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => in_string = !in_string,
            _ if !in_string && byte.is_ascii_whitespace() => {
                out.push_str(&json[start..at]);
                start = at + 1;
            }
            _ => {}
        }
    }
    out.push_str(&json[start..]);
    out
}
