//! Records as `get` and `dump` print them.

mod round_trip;

use std::io::{self, Write};

use clap::ValueEnum;
use memchr::{memchr2, memchr3};
use oneprobe::{AnyValue, KeyType};

pub use self::round_trip::RoundTrip;
use crate::failure::{Failure, Result};
use crate::humanize::quoted;
use crate::key_text::{format_key, is_number};
use crate::range_text::{Range, format_range};
use crate::value_text::{format_value, write_integer, write_json_string, write_json_value};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum OutputFormat {
    Tsv,
    Jsonl,
    CdbText,
}

/// What a printed value belongs to. Keys are given by their canonical bytes.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Key(&'a [u8]),
    /// The key that was found for another.
    Floor {
        key: &'a [u8],
        asked: &'a [u8],
    },
    /// The key that has a rank, or none if the rank is past the last.
    Ranked {
        key: Option<&'a [u8]>,
        rank: u64,
    },
    /// A key, and the piece that holds it.
    InPiece {
        key: &'a [u8],
        piece: Range<'a>,
    },
    Piece(Range<'a>),
}

impl<'a> Subject<'a> {
    /// What stands in the key's place.
    pub fn text(self, key_type: KeyType, text: &'a mut Vec<u8>) -> &'a [u8] {
        match self {
            Self::Key(key)
            | Self::Floor { key, .. }
            | Self::Ranked { key: Some(key), .. }
            | Self::InPiece { key, .. } => format_key(key_type, key, text),
            Self::Ranked { key: None, .. } => &[],
            Self::Piece(piece) => format_range(key_type, piece, text),
        }
    }
}

/// Gathers whole records, so that a refusal never leaves half of one on standard output.
pub struct Printer {
    /// `None` prints bare values, and in a set bare keys.
    format: Option<OutputFormat>,
    key_type: KeyType,
    key_text: Vec<u8>,
    value_text: Vec<u8>,
    pending: Vec<u8>,
}

/// Writes to standard output.
pub fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes).and_then(|()| stdout.flush()).map_err(Failure::of_output)
}

impl Printer {
    pub fn new(format: Option<OutputFormat>, key_type: KeyType) -> Self {
        Self { format, key_type, key_text: Vec::new(), value_text: Vec::new(), pending: Vec::new() }
    }

    /// Adds a record, and returns its text.
    pub fn add(&mut self, subject: Subject<'_>, value: &AnyValue<'_>) -> Result<&[u8]> {
        let start = self.pending.len();
        let result = self.write(subject, value);
        if result.is_err() {
            self.pending.truncate(start);
        }
        result.map(|()| &self.pending[start..])
    }

    /// What has been added and not yet printed.
    pub fn pending(&self) -> &[u8] {
        &self.pending
    }

    pub fn flush(&mut self) -> Result<()> {
        let result = print(&self.pending);
        self.pending.clear();
        result
    }

    pub fn flush_if_full(&mut self) -> Result<()> {
        if self.pending.len() >= 64 << 10 { self.flush() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<()> {
        if self.format == Some(OutputFormat::CdbText) {
            self.pending.push(b'\n');
        }
        self.flush()
    }

    fn write(&mut self, subject: Subject<'_>, value: &AnyValue<'_>) -> Result<()> {
        let out = &mut self.pending;
        let key = subject.text(self.key_type, &mut self.key_text);
        match self.format {
            None => out.extend_from_slice(format_value(value, &mut self.value_text).unwrap_or(key)),
            Some(OutputFormat::Tsv) => {
                write_tsv(key, format_value(value, &mut self.value_text), out)?
            }
            Some(OutputFormat::CdbText) => {
                write_cdb_text(
                    key,
                    format_value(value, &mut self.value_text).unwrap_or_default(),
                    out,
                );
            }
            Some(OutputFormat::Jsonl) => write_jsonl(self.key_type, subject, key, value, out)
                .ok_or_else(|| cannot_carry("jsonl", key, "it is not UTF-8"))?,
        }
        out.push(b'\n');
        Ok(())
    }
}

fn write_tsv(key: &[u8], value: Option<&[u8]>, out: &mut Vec<u8>) -> Result<()> {
    match memchr3(b'\t', b'\n', b'\r', key).map(|at| key[at]) {
        Some(b'\t') => return Err(cannot_carry("tsv", key, "its key holds a tab")),
        Some(_) => return Err(cannot_carry("tsv", key, "its key holds a line end")),
        None => out.extend_from_slice(key),
    }
    if let Some(value) = value {
        if memchr2(b'\n', b'\r', value).is_some() {
            return Err(cannot_carry("tsv", key, "its value holds a line end"));
        }
        out.push(b'\t');
        out.extend_from_slice(value);
    }
    Ok(())
}

fn write_cdb_text(key: &[u8], value: &[u8], out: &mut Vec<u8>) {
    let (mut key_len, mut value_len) = (itoa::Buffer::new(), itoa::Buffer::new());
    let (key_len, value_len) = (key_len.format(key.len()), value_len.format(value.len()));
    for part in [b"+", key_len.as_bytes(), b",", value_len.as_bytes(), b":", key, b"->", value] {
        out.extend_from_slice(part);
    }
}

/// `text` is that of `subject`. `None` if the record is not UTF-8.
fn write_jsonl(
    key_type: KeyType,
    subject: Subject<'_>,
    text: &[u8],
    value: &AnyValue<'_>,
    out: &mut Vec<u8>,
) -> Option<()> {
    let write_key = |text: &[u8], out: &mut Vec<u8>| {
        if !is_number(key_type) {
            return write_json_string(text, out);
        }
        out.extend_from_slice(text);
        Some(())
    };
    let write_field = |name: &str, key: &[u8], out: &mut Vec<u8>| {
        write!(out, ",\"{name}\":").ok()?;
        write_key(format_key(key_type, key, &mut Vec::new()), out)
    };
    out.extend_from_slice(b"{\"key\":");
    match subject {
        Subject::Piece(_) => write_json_string(text, out)?,
        Subject::Ranked { key: None, .. } => out.extend_from_slice(b"null"),
        _ => write_key(text, out)?,
    }
    if !matches!(value, AnyValue::None) {
        out.extend_from_slice(b",\"value\":");
        write_json_value(value, out)?;
    }
    match subject {
        Subject::Key(_) | Subject::Piece(_) => {}
        Subject::Floor { asked, .. } => write_field("asked", asked, out)?,
        Subject::Ranked { rank, .. } => {
            out.extend_from_slice(b",\"asked\":");
            write_integer(rank, out);
        }
        Subject::InPiece { piece, .. } => {
            write_field("start", piece.start, out)?;
            write_field("end", piece.end, out)?;
        }
    }
    out.push(b'}');
    Some(())
}

#[cold]
fn cannot_carry(format: &str, key: &[u8], reason: &str) -> Failure {
    let key = quoted(key);
    with_better_format(Failure::new(format_args!("{format} cannot carry record {key}: {reason}")))
}

fn with_better_format(failure: Failure) -> Failure {
    failure.help("--format cdb-text carries any bytes, and --format jsonl any UTF-8 text")
}
