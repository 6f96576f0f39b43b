//! The `jsonl` format: one JSON object a line.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::failure::{Failure, Result};
use crate::humanize::quoted;
use crate::input::format::lines::Lines;
use crate::input::format::row::{MAX_COLUMNS, Row, RowReader};
use crate::input::format::table::name_list;
use crate::input::options::{Column, InputOptions, ValueKind, same_name};

pub struct JsonLines {
    lines: Lines,
    selection: Selection,
    trim: bool,
    key_scratch: String,
    value_scratch: String,
}

/// Which fields are read. The first object decides.
struct Selection {
    key: String,
    value: ValueField,
    /// The number of fields, if the value was chosen for being all there is beside the key.
    only_fields: Option<usize>,
}

enum ValueField {
    None,
    Named(String),
    WholeLine,
}

impl JsonLines {
    /// `None` if there are no lines.
    pub fn open(mut lines: Lines, options: &InputOptions) -> Result<Option<Self>> {
        if !lines.advance()? {
            return Ok(None);
        }
        let selection = Object::parse(lines.text())
            .and_then(|first| Selection::new(&first, options))
            .map_err(|failure| failure.at_line(lines.number()))?;
        lines.step_back();
        let (key_scratch, value_scratch) = Default::default();
        Ok(Some(Self { lines, selection, trim: options.text.trim, key_scratch, value_scratch }))
    }

    pub fn describe(&self) -> String {
        let value = match &self.selection.value {
            ValueField::None => String::new(),
            ValueField::Named(name) => format!(", value {}", quoted(name.as_bytes())),
            ValueField::WholeLine => ", value the whole line".into(),
        };
        format!("key {}{value}", quoted(self.selection.key.as_bytes()))
    }

    fn row(&mut self) -> Result<Row<'_>> {
        let (line, trim) = (self.lines.text(), self.trim);
        let object = Object::parse(line)?;
        let key = object.field(&self.selection.key)?;
        if key.starts_with(['{', '[', 'n']) {
            let key = quoted(key.as_bytes());
            return Err(Failure::new(format_args!("the key is {key}, not a string or a number")));
        }
        let value = match &self.selection.value {
            ValueField::None => None,
            ValueField::Named(name) => {
                Some(text(object.field(name)?, trim, &mut self.value_scratch)?)
            }
            ValueField::WholeLine => Some(line),
        };
        if self.selection.only_fields.is_some_and(|fields| object.0.len() > fields) {
            return Err(Failure::new(
                "this object has more fields than the first, which would be lost",
            )
            .help("name the key with --key to keep whole lines, and --value to keep one field"));
        }
        let key = text(key, trim, &mut self.key_scratch)?;
        Ok(Row { key, value, number: self.lines.number(), offset: self.lines.offset() })
    }
}

impl RowReader for JsonLines {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        if !self.lines.advance()? {
            return Ok(None);
        }
        let line = self.lines.number();
        self.row().map(Some).map_err(|failure| failure.at_line(line))
    }
}

impl Selection {
    fn new(first: &Object<'_>, options: &InputOptions) -> Result<Self> {
        let key = match &options.key {
            Some(column) => first.name_of(column)?,
            None if first.field("key").is_ok() => "key".into(),
            None => first.name_of(&Column::Index(0))?,
        };
        let others: Vec<&str> = first.names().filter(|name| !same_name(name, &key)).collect();
        let wants_field = options.key.is_none() || options.value_type == Some(ValueKind::Uint);
        let (value, only_fields) = match (&options.value, &others[..]) {
            (Some(column), _) => (ValueField::Named(first.name_of(column)?), None),
            _ if !options.reads_values() => (ValueField::None, None),
            (None, []) if wants_field => (ValueField::None, Some(1)),
            (None, &[other]) if wants_field => (ValueField::Named(other.into()), Some(2)),
            (None, _) => (ValueField::WholeLine, None),
        };
        Ok(Self { key, value, only_fields })
    }
}

/// A string's contents, or the JSON text of anything else, so that numbers keep every digit.
fn text<'a>(json: &'a str, trim: bool, scratch: &'a mut String) -> Result<&'a [u8]> {
    let text = match json.as_bytes() {
        [b'"', inner @ .., b'"'] if !inner.contains(&b'\\') => inner,
        [b'"', ..] => {
            *scratch = serde_json::from_str(json).map_err(|_| {
                let string = quoted(json.trim_matches('"').as_bytes());
                Failure::new(format_args!("the string {string} holds half of a surrogate pair"))
            })?;
            scratch.as_bytes()
        }
        other => other,
    };
    Ok(if trim { text.trim_ascii() } else { text })
}

/// An object's fields in their order, repeats included, with the values left as text.
struct Object<'a>(Vec<(Name<'a>, &'a RawValue)>);

impl<'a> Object<'a> {
    fn parse(line: &'a [u8]) -> Result<Self> {
        serde_json::from_slice(line).map_err(|error| {
            let cause = error.to_string().replace(" at line 1 column", " at column");
            let failure = Failure::new(format_args!("this line is not one JSON object: {cause}"));
            match line.trim_ascii() {
                [b'[', ..] => failure.help("turn an array into lines with `jq -c '.[]'`"),
                b"{" => failure.help("put each object on one line with `jq -c`"),
                [b'/', b'/', ..] => failure.help("skip comments with --comment //"),
                [b'#', ..] => failure.help("skip comments with --comment '#'"),
                _ => failure.help("if the file is not JSON Lines, name its format with --format"),
            }
        })
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| &*name.0)
    }

    fn name_of(&self, column: &Column) -> Result<String> {
        match column {
            Column::Name(name) => Ok(name.clone()),
            Column::Index(index) => {
                let number = (index + 1).to_string();
                let name = self.names().find(|name| *name == number).or(self.names().nth(*index));
                name.map(String::from).ok_or_else(|| self.missing(&number))
            }
        }
    }

    /// The JSON text of a field. Case and spaces are set aside only if no name matches exactly.
    fn field(&self, name: &str) -> Result<&'a str> {
        for matches in [|a: &str, b: &str| a == b, same_name] {
            let mut found = self.0.iter().filter(|(other, _)| matches(&other.0, name));
            match (found.next(), found.next()) {
                (Some((_, value)), None) => return Ok(value.get()),
                (Some(_), Some(_)) => {
                    return Err(Failure::new(format_args!("the field {name:?} stands twice")));
                }
                (None, _) => {}
            }
        }
        Err(self.missing(name))
    }

    fn missing(&self, name: &str) -> Failure {
        Failure::new(format_args!("this object has no field {name:?}"))
            .help_if(!self.0.is_empty(), format_args!("it has {}", name_list(self.names())))
    }
}

impl<'a> Deserialize<'a> for Object<'a> {
    fn deserialize<D: Deserializer<'a>>(json: D) -> std::result::Result<Self, D::Error> {
        struct Fields;
        impl<'a> Visitor<'a> for Fields {
            type Value = Object<'a>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<M>(self, mut map: M) -> std::result::Result<Object<'a>, M::Error>
            where
                M: MapAccess<'a>,
            {
                let mut fields = Vec::new();
                while let Some(field) = map.next_entry()? {
                    if fields.len() == MAX_COLUMNS {
                        return Err(serde::de::Error::custom("it has too many fields"));
                    }
                    fields.push(field);
                }
                Ok(Object(fields))
            }
        }
        json.deserialize_map(Fields)
    }
}

/// A field's name, borrowed from the line unless it has escapes.
#[derive(serde::Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);
