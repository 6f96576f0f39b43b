//! The backslash escapes in the exports of PostgreSQL, MySQL and Spark.

use memchr::{memchr, memmem};

use crate::failure::Failure;
use crate::humanize::quoted;

/// A cell of just this is a null.
pub const NULL: &[u8] = br"\N";
/// PostgreSQL's dumps end a table with this line.
pub const END_OF_DATA: &[u8] = br"\.";

/// Where a cell stands, which decides what is an escape in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    Tsv,
    /// Spark escapes nothing here, so `C:\temp` must survive. MySQL escapes no letters.
    UnquotedCsv,
    QuotedCsv,
}

/// What `text` says. `scratch` holds it if it has escapes.
pub fn unescape<'a>(text: &'a [u8], context: Context, scratch: &'a mut Vec<u8>) -> &'a [u8] {
    let is_special = |&byte: &u8| byte == b'\\' || byte == b'"' && context == Context::QuotedCsv;
    if !text.iter().any(is_special) {
        return text;
    }
    scratch.clear();
    let mut rest = text;
    while let Some(at) = rest.iter().position(is_special) {
        scratch.extend_from_slice(&rest[..at]);
        let (byte, len) = match &rest[at..] {
            [b'"', b'"', ..] => (b'"', 2),
            [b'\\', escape @ ..] => decode(escape, context).unwrap_or((b'\\', 1)),
            other => (other[0], 1),
        };
        scratch.push(byte);
        rest = &rest[at + len..];
    }
    scratch.extend_from_slice(rest);
    scratch
}

/// The byte that follows from the text after a backslash, and the whole escape's length.
fn decode(escape: &[u8], context: Context) -> Option<(u8, usize)> {
    let number = |digits: &[u8], radix| {
        let digit = |number, &digit| Some(number * radix + char::from(digit).to_digit(radix)?);
        Some((digits.iter().try_fold(0, digit)? as u8, 4))
    };
    let byte = match *escape {
        [byte, ..] if byte.is_ascii() && !byte.is_ascii_alphanumeric() => byte,
        // MySQL writes a NUL so, whatever follows, and PostgreSQL never writes octal.
        [b'0', ..] => 0,
        _ if context == Context::UnquotedCsv => return None,
        [b'b', ..] => 0x08,
        [b'f', ..] => 0x0c,
        [b'n', ..] => b'\n',
        [b'r', ..] => b'\r',
        [b't', ..] => b'\t',
        [b'v', ..] => 0x0b,
        [b'Z', ..] => 0x1a,
        [b'x', high, low, ..] => return number(&[high, low], 16),
        [b'1'..=b'3', _, _, ..] => return number(&escape[..3], 8),
        _ => return None,
    };
    Some((byte, 2))
}

/// Whether the last byte of `text` is a backslash that escapes the line end after it.
pub fn ends_in_escape(text: &[u8]) -> bool {
    text.iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1
}

/// Tells escaped text from text with plain backslashes, such as Windows paths and patterns.
#[derive(Default)]
pub struct EscapeDetector {
    /// How many more lines with backslashes are worth a look.
    lines_left: u32,
    /// The first escape, and its line.
    first: Option<(Vec<u8>, u64)>,
}

impl EscapeDetector {
    pub fn watching() -> Self {
        Self { lines_left: 1000, first: None }
    }

    pub fn is_watching(&self) -> bool {
        self.lines_left > 0
    }

    /// Looks at a line that holds a backslash.
    pub fn examine(&mut self, line: &[u8], number: u64) {
        self.lines_left -= 1;
        if line.split(|byte| b"\t,;|".contains(byte)).any(|cell| cell == NULL) {
            self.first.get_or_insert((NULL.to_vec(), number));
            self.lines_left = 0;
            return;
        }
        // JSON in a cell has escapes of its own, which are meant to stay.
        if [b"{\"", b"[\""].iter().any(|start| memmem::find(line, *start).is_some()) {
            return;
        }
        let mut at = 0;
        while let Some(distance) = line.get(at..).and_then(|rest| memchr(b'\\', rest)) {
            at += distance;
            let after_drive = line[..at].ends_with(b":");
            let escape = &line[at..line.len().min(at + 2)];
            match escape {
                [_] | [_, b'\\' | b'\t' | b','] => {}
                [_, b'n' | b'r' | b't'] if !after_drive => {}
                [_, b'0' | b'b' | b'f' | b'v' | b'"'] if !after_drive => {
                    at += 2;
                    continue;
                }
                // No exporter would have left this backslash alone.
                _ => return *self = Self::default(),
            }
            self.first.get_or_insert_with(|| (escape.to_vec(), number));
            at += 2;
        }
    }

    pub fn warning(&self) -> Option<Failure> {
        let (escape, line) = self.first.as_ref()?;
        // `quoted` would double the backslash.
        let escape = quoted(escape).replace(r"\\", r"\");
        let warning =
            Failure::new(format_args!("{escape} looks like an escape, and is kept as typed"));
        Some(warning.at_line(*line).help("read escapes with --escapes, or pass --no-escapes"))
    }
}
