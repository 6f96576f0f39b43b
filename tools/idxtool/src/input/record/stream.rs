//! Several inputs as one stream of typed records: one after another, or merged by key.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use oneprobe::{AnyValue, ValueType};

use super::consistency;
use super::types::Types;
use crate::failure::{Failure, Position, Result};
use crate::humanize::counted;
use crate::input::bytes::{Origin, Source};
use crate::input::format::{ColumnNames, Description, Input, Value};
use crate::input::options::{Format, InputOptions, ValueKind};
use crate::input::warnings;
use crate::key_text::KeyBuffer;

/// Where a record was read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    /// Which input, from 0.
    pub input: usize,
    /// The line, or in a format without lines the record, from 1.
    pub number: u64,
}

pub struct Record<'a> {
    pub types: Types,
    /// The key's canonical bytes.
    pub key: &'a [u8],
    pub value: AnyValue<'a>,
    pub location: Location,
}

/// What has been learned of the inputs so far.
#[derive(Default)]
pub struct InputLog {
    names: Vec<String>,
    descriptions: Vec<Description>,
    pub records: u64,
    /// The rows that were left out for a null value.
    pub nulls: u64,
    pub warnings: Vec<Failure>,
}

impl InputLog {
    pub fn locate(&self, failure: Failure, location: Location) -> Failure {
        failure
            .at(self.descriptions[location.input].position(location.number))
            .in_file(&self.names[location.input])
    }

    /// `location`, as a message about `other` mentions it: "on line 37".
    pub fn mention(&self, location: Location, other: Location) -> String {
        let position = self.descriptions[location.input].position(location.number);
        let preposition = if matches!(position, Position::Line(_)) { "on" } else { "in" };
        if location.input == other.input {
            format!("{preposition} {position}")
        } else {
            format!("{preposition} {position} of {}", self.names[location.input])
        }
    }

    /// The inputs and how they were read, with neighbours that were read alike taken together.
    pub fn describe(&self) -> String {
        let inputs: Vec<_> = self.names.iter().zip(&self.descriptions).collect();
        let groups = inputs.chunk_by(|(_, a), (_, b)| a == b).map(|group| {
            let (name, description) = group[0];
            match group.len() as u64 - 1 {
                0 => format!("{name} ({})", description.describe()),
                others => {
                    format!("{name} and {} ({})", counted(others, "other"), description.describe())
                }
            }
        });
        groups.collect::<Vec<_>>().join(", ")
    }
}

pub struct Records<'a> {
    options: &'a InputOptions,
    types: Option<Types>,
    /// The first input that names its columns, and their names.
    first_columns: Option<(String, ColumnNames)>,
    pub log: InputLog,
}

/// An open input and its position among the others.
struct OpenInput {
    input: Input,
    index: usize,
    is_first_row: bool,
    key: KeyBuffer,
}

enum Next<'a> {
    Record(Record<'a>),
    /// A row with a null value, which is left out.
    Skipped,
    End,
}

/// The record that an input offers to a merge. Equal keys go in the order of their inputs.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct MergeHead {
    key: Vec<u8>,
    location: Location,
    bytes: Vec<u8>,
    number: u64,
}

impl<'a> Records<'a> {
    pub fn new(options: &'a InputOptions) -> Self {
        Self { options, types: None, first_columns: None, log: InputLog::default() }
    }

    /// The types of the records read. At least one input must have been opened.
    pub fn types(&self) -> Types {
        self.types.unwrap_or_else(|| Types::of_no_rows(&self.log.descriptions[0], self.options))
    }

    /// Hands `sink` every record of `origins`, whose bytes come from `open`. With `merge`, each
    /// input's order is kept and the smallest key on offer goes first.
    pub fn read(
        &mut self,
        origins: &[Origin],
        open: impl Fn(&Origin) -> Result<Source>,
        merge: bool,
        mut sink: impl FnMut(Record<'_>, &InputLog) -> Result<()>,
    ) -> Result<()> {
        if self.options.value_type == Some(ValueKind::Offset) && origins.len() > 1 {
            return Err(Failure::new(
                "an offset cannot say which of several inputs it points into",
            )
            .help("build one index for each, or join the files first"));
        }
        let mut cursors = Vec::new();
        for origin in origins {
            let mut cursor = self.open(origin, open(origin)?)?;
            if merge && origins.len() > 1 {
                cursors.push(cursor);
                continue;
            }
            loop {
                match self.next(&mut cursor)? {
                    Next::Record(record) => self.deliver(record, &mut sink)?,
                    Next::Skipped => {}
                    Next::End => break,
                }
            }
            self.close(cursor)?;
        }
        self.merge(cursors, sink)
    }

    fn open(&mut self, origin: &Origin, source: Source) -> Result<OpenInput> {
        let input = Input::open(source, self.options).map_err(|failure| failure.in_file(origin))?;
        if self.options.value_type == Some(ValueKind::Offset) {
            if let Some(encoding) = input.description.converted_from {
                let problem = format!("offsets into {encoding} text would not survive decoding");
                return Err(Failure::new(problem)
                    .in_file(origin)
                    .help("convert the file to UTF-8 first, or pass --encoding raw"));
            }
            if input.description.compression.is_some() {
                input.warnings.push(Failure::new("the offsets count bytes after decompression"));
            }
        }
        match (&self.first_columns, input.column_names()) {
            (Some((name, first)), Some(later)) => {
                let warning = consistency::compare(first, &later, name, self.options);
                input.warnings.extend(warning.map_err(|failure| failure.in_file(origin))?);
            }
            (None, Some(first)) => self.first_columns = Some((origin.to_string(), first)),
            (_, None) => {}
        }
        let index = self.log.descriptions.len();
        self.log.names.push(origin.to_string());
        self.log.descriptions.push(input.description.clone());
        self.warn(index, input.warnings.take())?;
        Ok(OpenInput { input, index, is_first_row: true, key: KeyBuffer::default() })
    }

    fn close(&mut self, cursor: OpenInput) -> Result<()> {
        let mut warnings = cursor.input.finish(self.options);
        warnings.extend(cursor.is_first_row.then(|| Failure::new("this input has no records")));
        self.warn(cursor.index, warnings)
    }

    fn warn(&mut self, input: usize, warnings: Vec<Failure>) -> Result<()> {
        let warnings = warnings.into_iter().map(|warning| warning.in_file(&self.log.names[input]));
        if self.options.text.strict {
            return warnings::deny(warnings);
        }
        self.log.warnings.extend(warnings);
        Ok(())
    }

    #[inline(always)]
    fn next<'c>(&mut self, cursor: &'c mut OpenInput) -> Result<Next<'c>> {
        let (format, input) = (cursor.input.description.format, cursor.index);
        let row = match cursor.input.next() {
            Ok(Some(row)) => row,
            Ok(None) => return Ok(Next::End),
            Err(failure) => return Err(failure.in_file(&self.log.names[input])),
        };
        let location = Location { input, number: row.number };
        if let Value::Null = row.value {
            return self.skip_null(location).map(|()| Next::Skipped);
        }
        let is_first_row = std::mem::take(&mut cursor.is_first_row);
        // The cold paths take fields, not the row, so that it can stay in registers.
        let (text, has_value) = (row.key, row.value.bytes().is_some());
        let refuse =
            |failure| self.log.locate(add_hints(failure, text, format, is_first_row), location);
        let types = match self.types {
            Some(types) => types,
            None => *self
                .types
                .insert(Types::of_first_row(text, has_value, self.options).map_err(refuse)?),
        };
        let (key, value) =
            types.convert(row, format, self.options, &mut cursor.key).map_err(refuse)?;
        Ok(Next::Record(Record { types, key, value, location }))
    }

    fn skip_null(&mut self, location: Location) -> Result<()> {
        if !self.options.skip_nulls {
            let failure =
                Failure::new("the value is null").help("leave out such rows with --skip-nulls");
            return Err(self.log.locate(failure, location));
        }
        self.log.nulls += 1;
        Ok(())
    }

    /// Sets `head` to the next record of `cursor`. False at its end.
    fn refill(&mut self, head: &mut MergeHead, cursor: &mut OpenInput) -> Result<bool> {
        loop {
            match self.next(cursor)? {
                Next::Record(record) => {
                    head.set(record);
                    return Ok(true);
                }
                Next::Skipped => {}
                Next::End => return Ok(false),
            }
        }
    }

    #[inline(always)]
    fn deliver(
        &mut self,
        mut record: Record<'_>,
        sink: &mut impl FnMut(Record<'_>, &InputLog) -> Result<()>,
    ) -> Result<()> {
        if record.types.value == ValueType::Position {
            record.value = AnyValue::Uint(self.log.records);
        }
        self.log.records += 1;
        sink(record, &self.log)
    }

    fn merge(
        &mut self,
        mut cursors: Vec<OpenInput>,
        mut sink: impl FnMut(Record<'_>, &InputLog) -> Result<()>,
    ) -> Result<()> {
        let mut heads = BinaryHeap::new();
        for cursor in &mut cursors {
            let mut head = MergeHead::default();
            if self.refill(&mut head, cursor)? {
                heads.push(Reverse(head));
            }
        }
        while let Some(mut smallest) = heads.peek_mut() {
            let head = &mut smallest.0;
            self.deliver(head.record(self.types()), &mut sink)?;
            let cursor = &mut cursors[head.location.input];
            if !self.refill(head, cursor)? {
                PeekMut::pop(smallest);
            }
        }
        cursors.into_iter().try_for_each(|cursor| self.close(cursor))
    }
}

/// Adds the likely cause of a row that does not fit its types.
#[cold]
fn add_hints(failure: Failure, key: &[u8], format: Format, is_first_row: bool) -> Failure {
    if !failure.advice().is_empty() || !format.has_lines() || format == Format::Jsonl {
        return failure;
    }
    if key.starts_with(b"#") {
        return failure.help("skip comments with --comment '#'");
    }
    let has_colon = format == Format::Lines && key.contains(&b':');
    failure
        .help_if(is_first_row && has_colon, "if the lines have columns, pass --delimiter")
        .help_if(is_first_row && format != Format::Csv, "if this line is a header, pass --header")
}

impl MergeHead {
    fn set(&mut self, record: Record<'_>) {
        record.key.clone_into(&mut self.key);
        self.location = record.location;
        match record.value {
            AnyValue::Bytes(bytes) => bytes[..].clone_into(&mut self.bytes),
            AnyValue::Uint(number) => self.number = number,
            _ => {}
        }
    }

    fn record(&self, types: Types) -> Record<'_> {
        let value = match types.value {
            ValueType::None => AnyValue::None,
            ValueType::Bytes => AnyValue::Bytes(Cow::Borrowed(&self.bytes)),
            _ => AnyValue::Uint(self.number),
        };
        Record { types, key: &self.key, value, location: self.location }
    }
}
