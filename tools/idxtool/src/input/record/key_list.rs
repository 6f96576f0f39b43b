//! A list of keys, one a line, for `get --keys` and `merge --remove`.

use memchr::memchr2;
use oneprobe::KeyType;

use crate::failure::{Failure, Result};
use crate::input::bytes::{self, Buffer, Encoding, Origin, SAMPLE_BYTES};
use crate::input::format::{Lines, Linter, List, format_of_extension};
use crate::input::options::{Format, TextOptions};
use crate::key_text::{KeyBuffer, parse_key};

pub struct KeyList {
    name: String,
    list: List,
    key_type: KeyType,
    key: KeyBuffer,
    linter: Linter,
}

impl KeyList {
    pub fn open(origin: &Origin, key_type: KeyType, options: &TextOptions) -> Result<Self> {
        let lines = open_lines(origin, options).map_err(|failure| failure.in_file(origin))?;
        let linter = match key_type {
            KeyType::Bytes => Linter::for_key_list(options, is_named_as_table(origin)),
            _ => Linter::default(),
        };
        let list = List { lines, trim: options.trim };
        Ok(Self { name: origin.to_string(), list, key_type, key: KeyBuffer::default(), linter })
    }

    /// The next key's canonical bytes, or `None` at the end.
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        let found = self.list.lines.advance();
        self.key_if(found)
    }

    /// The next key, or `None` if its line has not arrived.
    pub fn next_without_waiting(&mut self) -> Result<Option<&[u8]>> {
        let found = self.list.lines.advance_without_waiting();
        self.key_if(found)
    }

    pub fn into_warnings(self) -> impl Iterator<Item = Failure> {
        self.linter.found.into_iter().map(move |warning| warning.in_file(&self.name))
    }

    fn key_if(&mut self, found: Result<bool>) -> Result<Option<&[u8]>> {
        let name_file = |failure: Failure| failure.in_file(&self.name);
        if !found.map_err(name_file)? {
            return Ok(None);
        }
        let row = self.list.row().map_err(name_file)?;
        self.linter.watch(&row);
        let key = parse_key(self.key_type, row.key, &mut self.key);
        key.map(Some).map_err(|failure| name_file(failure.at_line(row.number)))
    }
}

fn is_named_as_table(origin: &Origin) -> bool {
    let format = origin.extension().as_deref().and_then(format_of_extension);
    matches!(format, Some(Format::Csv | Format::Tsv | Format::Jsonl))
}

fn open_lines(origin: &Origin, options: &TextOptions) -> Result<Lines> {
    let mut buffer = Buffer::new(origin.open()?);
    let head = first_line_at_least(&mut buffer);
    let (mut buffer, _) = bytes::decompress(buffer, &head)?;
    let head = first_line_at_least(&mut buffer);
    bytes::reject_non_text(&head)?;
    let encoding = Encoding::of(&head, options.encoding)?;
    let mut buffer = encoding.decode(buffer);
    let head = first_line_at_least(&mut buffer);
    Ok(Lines::new(buffer, &head, encoding, options))
}

/// A co-process sends no second line until the first is answered, so no more is waited for.
fn first_line_at_least(buffer: &mut Buffer) -> Vec<u8> {
    let enough =
        |bytes: &[u8]| bytes.len() >= SAMPLE_BYTES || memchr2(b'\n', b'\r', bytes).is_some();
    let ahead = buffer.look_ahead(enough);
    ahead[..ahead.len().min(SAMPLE_BYTES)].to_vec()
}
