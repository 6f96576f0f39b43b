//! A list of keys, one a line, for `get --keys` and `merge --remove`.

use memchr::memchr2;
use oneprobe::KeyType;

use crate::failure::{Failure, Result};
use crate::input::bytes::{self, Buffer, Encoding, Origin, SAMPLE_BYTES, Source};
use crate::input::format::{Lines, Linter, List, format_of_extension};
use crate::input::options::{Format, TextOptions};
use crate::input::warnings::{self, Warnings};
use crate::key_text::{KeyBuffer, parse_key};

pub struct KeyList {
    name: String,
    list: List,
    key_type: KeyType,
    key: KeyBuffer,
    linter: Linter,
    warnings: Warnings,
    strict: bool,
}

impl KeyList {
    pub fn open(origin: &Origin, key_type: KeyType, options: &TextOptions) -> Result<Self> {
        let source = Source::open(origin, |_| ())?;
        let format = source.extension().as_deref().and_then(format_of_extension);
        let is_named_as_table = format.is_some_and(|format| format != Format::Cdb);
        let warnings = source.warnings.clone();
        let lines = open_lines(source, options).map_err(|failure| failure.in_file(origin))?;
        let linter = match key_type.width() {
            None => Linter::for_key_list(options, is_named_as_table, warnings.clone()),
            Some(_) => Linter::default(),
        };
        let (name, list, key) =
            (origin.to_string(), List::new(lines, options), KeyBuffer::default());
        Ok(Self { name, list, key_type, key, linter, warnings, strict: options.strict })
    }

    /// The next key's canonical bytes, or `None` at the end.
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        let found = self.list.lines.advance();
        if self.strict && matches!(found, Ok(false)) {
            warnings::deny(self.warnings.take()).map_err(|failure| failure.in_file(&self.name))?;
        }
        self.key_if(found)
    }

    /// The next key, or `None` if its line has not arrived.
    pub fn next_without_waiting(&mut self) -> Result<Option<&[u8]>> {
        let found = self.list.lines.advance_without_waiting();
        self.key_if(found)
    }

    pub fn into_warnings(self) -> impl Iterator<Item = Failure> {
        self.warnings.take().into_iter().map(move |warning| warning.in_file(&self.name))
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

fn open_lines(mut source: Source, options: &TextOptions) -> Result<Lines> {
    let head = first_line_at_least(&mut source.buffer);
    let mut source = source.decompress(&head, None)?;
    let head = first_line_at_least(&mut source.buffer);
    bytes::reject_non_text(&head, options.encoding)?;
    let encoding = Encoding::of(&head, options.encoding, &source.warnings)?;
    let mut buffer = encoding.decode(source.buffer, &source.warnings);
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
