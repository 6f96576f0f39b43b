//! Finds UTF-8 in text that is, or is said to be, in a legacy encoding. Decoding would garble it.

use memchr::{memchr3, memrchr2};

use super::buffer::SAMPLE_BYTES;
use super::encoding::ENCODING_HELP;
use crate::failure::Failure;
use crate::humanize::quoted;

const MIXED_HELP: &str = "convert each part to UTF-8 by itself, or keep the bytes as they are \
                          with --encoding raw";

/// Counts the lines that are not ASCII, by whether they are valid UTF-8.
#[derive(Default)]
pub struct Utf8Detector {
    /// The start of the current line.
    line: Vec<u8>,
    lines_before: u64,
    valid: u64,
    invalid: u64,
    first_valid: Option<u64>,
    /// The first valid line that holds a Latin letter or sign.
    first_latin: Option<u64>,
}

impl Utf8Detector {
    pub fn feed(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            if self.line.len() < SAMPLE_BYTES {
                self.line.extend_from_slice(piece);
            }
            if piece.ends_with(b"\n") {
                self.end_line();
            }
        }
    }

    fn end_line(&mut self) {
        self.lines_before += 1;
        if !self.line.is_ascii() {
            if simdutf8::basic::from_utf8(&self.line).is_ok() {
                self.valid += 1;
                self.first_valid.get_or_insert(self.lines_before);
                if has_latin(&self.line) {
                    self.first_latin.get_or_insert(self.lines_before);
                }
            } else {
                self.invalid += 1;
            }
        }
        self.line.clear();
    }

    /// A line that is UTF-8 by more than chance. In the multi-byte encodings of East Asia, a few
    /// short lines in every hundred are valid UTF-8 too.
    fn utf8_line(&mut self, is_single_byte: bool) -> Option<u64> {
        self.end_line();
        let by_share = self.first_valid.filter(|_| self.valid >= self.invalid);
        by_share.or(self.first_latin.filter(|_| is_single_byte))
    }

    /// The warning for a text that was decoded as `encoding`, once all of it has been fed.
    pub fn finish(&mut self, encoding: &'static encoding_rs::Encoding) -> Option<Failure> {
        let (line, name) = (self.utf8_line(encoding.is_single_byte())?, encoding.name());
        let problem = format!("this line is valid UTF-8, which reading it as {name} garbles");
        let warning = match self.invalid {
            0 => Failure::new(problem).help("drop --encoding"),
            _ => Failure::new(format_args!("the file mixes encodings: {problem}")).help(MIXED_HELP),
        };
        Some(warning.at_line(line))
    }
}

/// Whether valid UTF-8 holds a letter of Latin-1, or general punctuation.
fn has_latin(text: &[u8]) -> bool {
    memchr3(0xc2, 0xc3, 0xe2, text).is_some()
}

/// The error for `text`, which stops being UTF-8 at `at`. `had_utf8` says whether what came before
/// `text` went beyond ASCII.
#[cold]
pub fn not_utf8(text: &[u8], at: usize, had_utf8: bool) -> Failure {
    let word = text[..at].iter().rev().take(16).take_while(|byte| byte.is_ascii_graphic());
    let rest = text[at..].iter().take(4).take_while(|byte| !b"\r\n".contains(byte));
    let near = quoted(&text[at - word.count()..at + rest.count()]);
    let (before, line) = text[..at].split_at(memrchr2(b'\n', b'\r', &text[..at]).unwrap_or(0));
    let mut detector = Utf8Detector::default();
    detector.feed(text);
    if had_utf8 || !before.is_ascii() || has_latin(line) || detector.utf8_line(false).is_some() {
        let problem =
            format!("the file mixes encodings: it is UTF-8 elsewhere, but not UTF-8 at {near}");
        return Failure::new(problem).help(MIXED_HELP);
    }
    Failure::new(format_args!("the text is not UTF-8 at {near}")).help(ENCODING_HELP)
}
