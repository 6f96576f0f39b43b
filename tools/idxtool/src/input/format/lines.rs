//! Text as numbered lines, without blank lines, comments or line ends.

use std::io;

use memchr::{memchr, memchr_iter};

use super::escapes::EscapeDetector;
use super::scan::{self, BLOCK_BYTES};
use crate::failure::{Failure, Result};
use crate::humanize::size;
use crate::input::bytes::{
    BYTE_ORDER_MARK, Buffer, ENCODING_HELP, Encoding, SAMPLE_BYTES, not_utf8,
};
use crate::input::options::TextOptions;

/// The longest line, or CSV row, without its end.
pub const MAX_LINE_BYTES: usize = 64 << 20;

#[derive(Clone)]
struct Rules {
    /// Whether a carriage return alone ends a line, as it does if that is the usual line end.
    cr_ends_lines: bool,
    raw: bool,
    comment: Option<Vec<u8>>,
    skip: u64,
}

pub struct Lines {
    buffer: Buffer,
    rules: Rules,
    /// The current line is the unread bytes `start..end`. Its line end stops at `next`.
    start: usize,
    end: usize,
    next: usize,
    /// How far the search for the next line end has come.
    scanned: usize,
    /// Whether the buffer ran out after a CR, so that an LF would be the same line end.
    after_cr: bool,
    bare_cr: bool,
    number: u64,
    /// The number of the current line's last part, which [`Self::extend`] moves.
    last_number: u64,
    /// The offset up to which the text is known to be UTF-8.
    valid_until: u64,
    /// Whether any of that text goes beyond ASCII.
    had_utf8: bool,
    /// The offset up to which lines need no closer look.
    plain_until: u64,
    pub escapes: EscapeDetector,
    /// The first blank line, and how many lines have been skipped from there on.
    first_blank: Option<(u64, u64)>,
}

impl Lines {
    /// `head` is the start of `buffer`, as far as it may be waited for.
    pub fn new(buffer: Buffer, head: &[u8], encoding: Encoding, options: &TextOptions) -> Self {
        let feeds = memchr_iter(b'\n', head).count();
        let lone_crs = memchr_iter(b'\r', head).filter(|&at| head.get(at + 1) != Some(&b'\n'));
        let rules = Rules {
            cr_ends_lines: lone_crs.count() > feeds,
            raw: encoding == Encoding::Raw,
            comment: options.comment.clone().map(String::into_bytes),
            skip: options.skip.unwrap_or(0),
        };
        Self::resume(buffer, rules, 0)
    }

    fn resume(buffer: Buffer, rules: Rules, number: u64) -> Self {
        Self {
            buffer,
            rules,
            start: 0,
            end: 0,
            next: 0,
            scanned: 0,
            after_cr: false,
            bare_cr: false,
            number,
            last_number: number,
            valid_until: 0,
            had_utf8: false,
            plain_until: 0,
            escapes: EscapeDetector::default(),
            first_blank: None,
        }
    }

    #[inline]
    pub fn text(&self) -> &[u8] {
        &self.buffer.unread()[self.start..self.end]
    }

    /// The text and what follows it as whole blocks, if the buffer reaches so far and the text
    /// needs no closer look for carriage returns.
    #[inline]
    pub fn blocks(&self) -> Option<&[[u8; BLOCK_BYTES]]> {
        let blocks = self.buffer.unread()[self.start..].as_chunks().0;
        blocks.get(..(self.end - self.start).div_ceil(BLOCK_BYTES)).filter(|_| !self.bare_cr)
    }

    #[inline]
    pub fn number(&self) -> u64 {
        self.number
    }

    #[inline]
    pub fn offset(&self) -> u64 {
        self.buffer.offset() + self.start as u64
    }

    /// Moves to the next line. False at the end of the input.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<bool> {
        while !self.advance_without_waiting()? {
            if self.buffer.ended() {
                return Ok(false);
            }
            self.fill()?;
        }
        Ok(true)
    }

    /// Moves to the next line if it has arrived.
    #[inline(always)]
    pub fn advance_without_waiting(&mut self) -> Result<bool> {
        loop {
            if self.next > 0 {
                self.buffer.consume(self.next);
                (self.start, self.end, self.next, self.scanned) = (0, 0, 0, 0);
                self.bare_cr = false;
            }
            if self.skip_pending_line_feed() {
                continue;
            }
            self.number = self.last_number + 1;
            if !self.find_end() {
                return Ok(false);
            }
            // Joining files with `cat` leaves their byte-order marks at the start of lines.
            while !self.rules.raw && self.text().starts_with(BYTE_ORDER_MARK) {
                self.start += BYTE_ORDER_MARK.len();
            }
            let text = self.text();
            let comment = self.rules.comment.as_ref().is_some_and(|mark| text.starts_with(mark));
            if self.number > self.rules.skip && !comment && !is_blank(text) {
                return self.check().map(|()| true);
            }
            match &mut self.first_blank {
                Some((_, skipped)) => *skipped += 1,
                None if self.number > self.rules.skip && !comment => {
                    self.first_blank = Some((self.number, 1));
                }
                None => {}
            }
        }
    }

    /// The first blank line, if a line that was not skipped has followed it.
    pub fn inner_blank_line(&self) -> Option<u64> {
        let (line, skipped) = self.first_blank?;
        (line + skipped <= self.last_number).then_some(line)
    }

    /// Forgets the blank lines so far, which stood above a header.
    pub fn forget_blank_lines(&mut self) {
        self.first_blank = None;
    }

    /// From the current line on, looks for backslash escapes.
    pub fn watch_for_escapes(&mut self) {
        (self.escapes, self.plain_until) = (EscapeDetector::watching(), 0);
    }

    /// Whether [`Self::extend`] has joined further lines to the current one.
    #[inline]
    pub fn is_extended(&self) -> bool {
        self.last_number > self.number
    }

    /// Joins the following line to this one, keeping the line end between them.
    /// False at the end of the input.
    pub fn extend(&mut self) -> Result<bool> {
        loop {
            self.skip_pending_line_feed();
            if self.find_end() {
                return self.check().map(|()| true);
            }
            if self.buffer.ended() {
                return Ok(false);
            }
            self.fill()?;
        }
    }

    /// Makes the next [`Self::advance`] return to the current line.
    pub fn step_back(&mut self) {
        (self.start, self.end, self.next, self.scanned) = (0, 0, 0, 0);
        (self.last_number, self.after_cr) = (self.number - 1, false);
    }

    /// A copy of the lines to come, as many as fit in a sample.
    pub fn sample(&mut self) -> Result<Sample> {
        if self.advance()? {
            self.step_back();
        }
        let ahead = self.buffer.look_ahead(|bytes| bytes.len() > SAMPLE_BYTES);
        let mut bytes = &ahead[..ahead.len().min(SAMPLE_BYTES)];
        if bytes.len() < ahead.len() {
            bytes = &bytes[..memchr::memrchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len())];
        }
        // Faults in the text are reported when the real lines reach them.
        let rules = Rules { raw: true, ..self.rules.clone() };
        Ok(Sample { bytes: bytes.to_vec(), rules, lines_before: self.last_number })
    }

    /// Refuses `text`, a part of the current line, if it holds a CR that may be a line end.
    #[inline]
    pub fn reject_bare_cr(&self, text: &[u8]) -> Result<()> {
        if !self.bare_cr || self.rules.raw || !text.contains(&b'\r') {
            return Ok(());
        }
        Err(Failure::new(
            "a carriage return stands inside this line, and may be a line end or data",
        )
        .at_line(self.number)
        .help("keep it with --encoding raw, or end the line there with `tr '\\r' '\\n'`"))
    }

    #[inline]
    fn skip_pending_line_feed(&mut self) -> bool {
        if !self.after_cr {
            return false;
        }
        let Some(&byte) = self.buffer.unread().get(self.next) else { return false };
        self.after_cr = false;
        self.next += usize::from(byte == b'\n');
        self.scanned = self.next;
        byte == b'\n'
    }

    /// Looks in the buffer for the end of the line that starts at `next`.
    #[inline(always)]
    fn find_end(&mut self) -> bool {
        let (unread, ended) = (self.buffer.unread(), self.buffer.ended());
        (self.end, self.next) = loop {
            let Some(distance) = scan::line_end(&unread[self.scanned..]) else {
                self.scanned = unread.len();
                if ended && unread.len() > self.next {
                    break (unread.len(), unread.len());
                }
                return false;
            };
            let at = self.scanned + distance;
            match unread[at..] {
                [b'\n', ..] => break (at, at + 1),
                [_, b'\n', ..] => break (at, at + 2),
                _ if self.rules.cr_ends_lines => {
                    self.after_cr = at + 1 == unread.len();
                    break (at, at + 1);
                }
                [_] if ended => break (at, at + 1),
                [_] => {
                    self.scanned = at;
                    return false;
                }
                _ => (self.scanned, self.bare_cr) = (at + 1, true),
            }
        };
        self.scanned = self.next;
        self.last_number += 1;
        true
    }

    fn fill(&mut self) -> Result<()> {
        if self.scanned > MAX_LINE_BYTES {
            return Err(self.too_long());
        }
        self.buffer.fill().map_err(|error| match error.kind() {
            io::ErrorKind::InvalidData => {
                Failure::new(error).at_line(self.last_number + 1).help(ENCODING_HELP)
            }
            _ => Failure::new(error),
        })
    }

    #[inline]
    fn check(&mut self) -> Result<()> {
        if self.end > MAX_LINE_BYTES {
            return Err(self.too_long());
        }
        if self.buffer.offset() + self.end as u64 <= self.plain_until {
            return Ok(());
        }
        self.check_ahead()
    }

    /// Checks all that is buffered, which is many times faster than checking line by line.
    #[inline(never)]
    fn check_ahead(&mut self) -> Result<()> {
        let (unread, offset) = (self.buffer.unread(), self.buffer.offset());
        let mut valid = self.valid_until.saturating_sub(offset) as usize;
        if self.rules.raw {
            valid = unread.len();
        } else if valid < self.end {
            // A fault is left for its own line to report.
            let checked = simdutf8::compat::from_utf8(&unread[valid..]);
            let len = checked.map_or_else(|error| error.valid_up_to(), str::len);
            if valid + len < self.end {
                return Err(not_utf8(unread, valid + len, self.had_utf8).at_line(self.last_number));
            }
            let ahead = &unread[valid..valid + len];
            let whole_lines = &ahead[..memchr::memrchr2(b'\n', b'\r', ahead).unwrap_or(0)];
            self.had_utf8 = self.had_utf8 || !whole_lines.is_ascii();
            valid += len;
            self.valid_until = offset + valid as u64;
        }
        if self.escapes.is_watching() {
            let line = &unread[self.start..self.end];
            if memchr(b'\\', line).is_some() {
                self.escapes.examine(line, self.number);
            }
            valid = memchr(b'\\', &unread[self.end..valid]).map_or(valid, |at| self.end + at);
        }
        self.plain_until = offset + valid as u64;
        Ok(())
    }

    #[cold]
    fn too_long(&self) -> Failure {
        let limit = size(MAX_LINE_BYTES as u64);
        Failure::new(format_args!("this line is longer than the limit of {limit}"))
            .at_line(self.number)
            .help(match self.buffer.unread().first() {
                Some(b'{' | b'[') => "if it is one JSON array or map, pass --format json",
                _ => "the cdb-text format carries longer values",
            })
    }
}

#[inline]
pub fn is_blank(text: &[u8]) -> bool {
    text.iter().all(|byte| matches!(byte, b' ' | b'\t'))
}

/// The first lines of a text, from which its format and shape are worked out.
pub struct Sample {
    pub bytes: Vec<u8>,
    rules: Rules,
    lines_before: u64,
}

impl Sample {
    pub fn lines(&self) -> Lines {
        Lines::resume(Buffer::holding(self.bytes.clone()), self.rules.clone(), self.lines_before)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Delivers its bytes one to a read.
    struct Trickle(std::vec::IntoIter<u8>);

    impl io::Read for Trickle {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            Ok(self.0.next().map(|byte| out[0] = byte).into_iter().count())
        }
    }

    #[test]
    fn lines_do_not_depend_on_where_reads_end() {
        for text in ["é\r\n\r\nb\nc\r\nd\re", "é\r\rb\r\nc\rd\re\r"] {
            let buffer = Buffer::new(Trickle(Vec::from(text).into_iter()));
            let encoding = Encoding::Named(encoding_rs::UTF_8);
            let mut lines = Lines::new(buffer, text.as_bytes(), encoding, &TextOptions::default());
            assert!(lines.advance().unwrap());
            assert_eq!((lines.text(), lines.number()), ("é".as_bytes(), 1));
            assert!(lines.advance().unwrap() && lines.extend().unwrap());
            let joined = &text[text.find('b').unwrap()..=text.find('c').unwrap()];
            assert_eq!((lines.text(), lines.number()), (joined.as_bytes(), 3));
            assert!(lines.advance().unwrap());
            assert_eq!((lines.offset(), lines.number()), (text.find('d').unwrap() as u64, 5));
        }
    }
}
