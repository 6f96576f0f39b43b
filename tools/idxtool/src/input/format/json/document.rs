//! The `json` format: one array of records, or one object as a map. It streams at any size.

use serde::de::{Deserialize, IgnoredAny};

use super::object::Object;
use super::scanner::{Scanner, minify};
use super::selection::{Field, Selected, Selection, Unquoter};
use crate::failure::{Failure, Position, Result};
use crate::humanize::quoted;
use crate::input::bytes::{Buffer, SAMPLE_BYTES};
use crate::input::format::row::{ColumnNames, Row, RowReader};
use crate::input::options::InputOptions;
use crate::input::warnings::Warnings;

/// Whether `head` starts an array, or an object of several lines, which JSON Lines cannot.
pub fn is_document(head: &[u8]) -> bool {
    let text = head.trim_ascii_start();
    let check = |text| serde_json::from_slice::<IgnoredAny>(text);
    let tokens: Vec<u8> =
        text.iter().copied().filter(|b| !b.is_ascii_whitespace()).take(3).collect();
    match tokens[..] {
        [b'[', b'{', b'"'] => true,
        [b'[', ..] => {
            check(text).map_or_else(|e| e.is_eof() && head.len() >= SAMPLE_BYTES, |_| true)
        }
        [b'{', b'"', ..] => memchr::memchr2(b'\n', b'\r', text.trim_ascii_end())
            .is_some_and(|end| check(&text[..end]).is_err_and(|error| error.is_eof())),
        _ => false,
    }
}

pub struct JsonDocument {
    scanner: Scanner,
    is_map: bool,
    /// The current record: its name in a map, its JSON text, and where it starts.
    name: String,
    element: String,
    offset: u64,
    records: u64,
    /// Whether the current record has yet to be handed out.
    is_pending: bool,
    is_closed: bool,
    plan: Plan,
    unquoter: Unquoter,
    minified: String,
    /// Set while a guessed map may still turn out to wrap an array of records.
    wrapper_warnings: Option<Warnings>,
}

/// How a record gives its key and its value. The first decides.
enum Plan {
    /// Both are fields of an object.
    Fields(Selection),
    /// The record is its own key.
    Key,
    /// The key is the record's name in the map, and there is no value.
    Name,
    NameAndRecord,
    NameAndField(Field),
}

impl JsonDocument {
    pub fn open(buffer: Buffer, options: &InputOptions, warnings: &Warnings) -> Result<Self> {
        let mut scanner = Scanner::new(buffer);
        let is_map = scanner.accept(b'{')?;
        let is_empty = !is_map && scanner.peek()?.is_none();
        if !is_map && !is_empty && !scanner.accept(b'[')? {
            return Err(scanner.unexpected("an array or an object"));
        }
        let mut document = Self {
            scanner,
            is_map,
            name: String::new(),
            element: String::new(),
            offset: 0,
            records: 0,
            is_pending: false,
            is_closed: is_empty,
            plan: Plan::Key,
            unquoter: Unquoter::new(options),
            minified: String::new(),
            wrapper_warnings: (is_map && options.format.is_none()).then(|| warnings.clone()),
        };
        let at_first = |failure: Failure| failure.at(Position::Record(1));
        document.is_pending = document.advance().map_err(at_first)?;
        if document.is_pending {
            document.plan = document.choose_plan(options, warnings).map_err(at_first)?;
        }
        Ok(document)
    }

    fn choose_plan(&self, options: &InputOptions, warnings: &Warnings) -> Result<Plan> {
        let first = || object(&self.element);
        let has_fields = self.element.starts_with('{') || options.value.is_some();
        Ok(match &options.value {
            _ if options.key.is_some() || options.end.is_some() || has_fields && !self.is_map => {
                Plan::Fields(Selection::new(&first()?, options, warnings)?)
            }
            _ if !self.is_map => Plan::Key,
            Some(column) => Plan::NameAndField(Field::new(&first()?, column, warnings)?),
            None if options.reads_values() => Plan::NameAndRecord,
            None => Plan::Name,
        })
    }

    pub fn describe(&self) -> String {
        let container = if self.is_map { "map" } else { "array" };
        match &self.plan {
            Plan::Fields(selection) => format!("{container}, {}", selection.describe("object")),
            Plan::NameAndField(field) => format!("map, value {}", quoted(field.name.as_bytes())),
            _ => container.into(),
        }
    }

    /// Reads the next record's text. False at the end.
    fn advance(&mut self) -> Result<bool> {
        let scanner = &mut self.scanner;
        if self.is_closed {
            return Ok(false);
        }
        if scanner.accept(if self.is_map { b'}' } else { b']' })? {
            self.is_closed = true;
            return scanner.peek()?.map_or(Ok(false), |_| {
                Err(scanner.unexpected("nothing more").help(
                    "read one object a line with --format jsonl; `jq -c` puts each on its own line",
                ))
            });
        }
        if self.records > 0 && !scanner.accept(b',')? {
            return Err(scanner.unexpected("a comma or the end"));
        }
        let next = scanner.peek()?;
        self.offset = scanner.offset();
        if self.is_map {
            if next != Some(b'"') {
                return Err(scanner.unexpected("a name in quotes"));
            }
            scanner.read_value(&mut self.name)?;
            parse::<IgnoredAny>(&self.name)?;
            if !scanner.accept(b':')? {
                return Err(scanner.unexpected("a colon"));
            }
        }
        scanner.read_value(&mut self.element)?;
        self.records += 1;
        Ok(true)
    }

    fn row(&mut self) -> Result<Option<Row<'_>>> {
        if !std::mem::take(&mut self.is_pending) && !self.advance()? {
            return Ok(None);
        }
        let (name, element, position) =
            (&*self.name, &*self.element, Position::Record(self.records));
        let checked = || parse::<IgnoredAny>(element).map(|_| element);
        let plain = |key, value| Selected { key, end: None, value };
        let json = match &mut self.plan {
            Plan::Fields(selection) => selection.select(&object(element)?, element, position)?,
            Plan::Key => plain(checked()?, None),
            Plan::Name => checked().map(|_| plain(name, None))?,
            Plan::NameAndRecord => plain(name, Some(checked()?)),
            Plan::NameAndField(field) => plain(name, Some(field.get(&object(element)?, position)?)),
        };
        // However the document is indented, it gives the same values, each on one line.
        let value = json.value.map(|json| match json.as_bytes()[0] {
            b'{' | b'[' => minify(json, &mut self.minified),
            _ => json,
        });
        if value.is_some_and(|json| json.starts_with("[{"))
            && let Some(warnings) = self.wrapper_warnings.take()
        {
            let problem = format!("{name} holds an array of objects, which is kept as one value");
            let help = format!("take the array out with `jq '.[{name}]'`, or pass --format json");
            warnings.push(Failure::new(problem).at(position).help(help));
        }
        self.unquoter.unquote(Selected { value, ..json }, self.records, self.offset).map(Some)
    }
}

impl RowReader for JsonDocument {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        let position = Position::Record(self.records + u64::from(!self.is_pending));
        self.row().map_err(|failure| failure.at(position))
    }

    fn column_names(&self) -> Option<ColumnNames> {
        let Plan::Fields(selection) = &self.plan else { return None };
        Some(selection.column_names())
    }
}

fn object(json: &str) -> Result<Object<'_>> {
    if json.starts_with('{') {
        return parse(json);
    }
    let got = quoted(json.as_bytes());
    Err(Failure::new(format_args!("this record is {got}, not an object with fields"))
        .help("if the records lie deeper in the document, take them out with `jq`"))
}

fn parse<'a, T: Deserialize<'a>>(json: &'a str) -> Result<T> {
    serde_json::from_str(json)
        .map_err(|error| Failure::new(format_args!("bad JSON: {error} of this record")))
}
