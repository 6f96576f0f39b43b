//! Which fields of each object are read. The flags decide, and then the first object.

use super::object::{Object, text};
use crate::failure::{Failure, Position, Result};
use crate::humanize::quoted;
use crate::input::format::row::{ColumnNames, Row, Value, end_is_key};
use crate::input::options::{Column, InputOptions, ValueKind, same_name};
use crate::input::warnings::Warnings;

pub struct Selection {
    key: Field,
    /// The field of a range's last key.
    end: Option<Field>,
    value: ValueField,
    /// The number of fields, if the value was chosen for being all there is beside the key.
    only_fields: Option<usize>,
}

enum ValueField {
    None,
    Named(Field),
    WholeObject,
    /// The object without a range's bounds, so that equal values can be told to be equal.
    Rest(String),
}

/// The JSON texts of a record.
#[derive(Clone, Copy)]
pub struct Selected<'a> {
    pub key: &'a str,
    pub end: Option<&'a str>,
    pub value: Option<&'a str>,
}

impl Selection {
    pub fn new(first: &Object<'_>, options: &InputOptions, warnings: &Warnings) -> Result<Self> {
        let field = |column: &Column| Field::new(first, column, warnings);
        let key = match &options.key {
            Some(column) => field(column)?,
            None => field(&Column::Name("key".into())).or_else(|_| field(&Column::Index(0)))?,
        };
        let end = options.end.as_ref().map(field).transpose()?;
        if end.as_ref().is_some_and(|end| end.first_name == key.first_name) {
            return Err(end_is_key());
        }
        let key_names: Vec<&str> = [&key].into_iter().chain(&end).map(|f| &*f.first_name).collect();
        let others: Vec<&str> = first.names().filter(|name| !key_names.contains(name)).collect();
        let wants_field = options.key.is_none() || options.ranges || !options.has_string_values();
        let (value, only_fields) = match (&options.value, &others[..]) {
            (Some(column), _) => (ValueField::Named(field(column)?), None),
            _ if !options.reads_values() => (ValueField::None, None),
            (None, []) if wants_field => (ValueField::None, Some(key_names.len())),
            (None, &[other]) if wants_field => {
                (ValueField::Named(field(&Column::Name(other.into()))?), Some(key_names.len() + 1))
            }
            (None, _) if options.ranges => (ValueField::Rest(String::new()), None),
            (None, _) => (ValueField::WholeObject, None),
        };
        Ok(Self { key, end, value, only_fields })
    }

    /// `whole` is the JSON text of `object`.
    #[inline]
    pub fn select<'a>(
        &'a mut self,
        object: &Object<'a>,
        whole: &'a str,
        position: Position,
    ) -> Result<Selected<'a>> {
        let key = self.key.get(object, position)?;
        let end = self.end.as_mut().map(|end| end.get(object, position)).transpose()?;
        let value = match &mut self.value {
            ValueField::None => None,
            ValueField::Named(field) => Some(field.get(object, position)?),
            ValueField::WholeObject => Some(whole),
            ValueField::Rest(json) => Some(object.without(&[Some(key), end], json)),
        };
        if self.only_fields.is_some_and(|fields| object.len() > fields) {
            return Err(Failure::new(
                "this object has more fields than the first, which would be lost",
            )
            .help("name the key with --key to keep whole objects, and --value to keep one field"));
        }
        Ok(Selected { key, end, value })
    }

    /// `whole` is what the format calls an object.
    pub fn describe(&self, whole: &str) -> String {
        let value = match &self.value {
            ValueField::None => String::new(),
            ValueField::Named(field) => format!(", value {}", quoted(field.name.as_bytes())),
            ValueField::WholeObject => format!(", value the whole {whole}"),
            ValueField::Rest(_) => ", value the other fields".into(),
        };
        let end = self.end.as_ref().map(|end| format!(", end {}", quoted(end.name.as_bytes())));
        format!("key {}{}{value}", quoted(self.key.name.as_bytes()), end.unwrap_or_default())
    }

    pub fn is_whole_object(&self) -> bool {
        matches!(self.value, ValueField::WholeObject)
    }

    pub fn column_names(&self) -> ColumnNames {
        let value = match &self.value {
            ValueField::Named(field) => vec![field.name.clone()],
            _ => Vec::new(),
        };
        ColumnNames { key: self.key.name.clone(), value }
    }
}

/// A field that is read from every object.
pub struct Field {
    pub name: String,
    /// The name as the first object writes it, which may differ in case.
    first_name: String,
    /// Whether the first object has two names that differ only in case, so that case matters.
    is_case_sensitive: bool,
    /// Taken by the first warning.
    warnings: Option<Warnings>,
}

impl Field {
    pub fn new(first: &Object<'_>, column: &Column, warnings: &Warnings) -> Result<Self> {
        let name = match column {
            Column::Name(name) => name.clone(),
            Column::Index(index) => {
                let number = (index + 1).to_string();
                let name = first.names().find(|name| *name == number).or(first.names().nth(*index));
                name.map(String::from).ok_or_else(|| first.missing(&number))?
            }
        };
        Ok(Self {
            first_name: first.field(first.find(&name)?).0.into(),
            is_case_sensitive: first.names().filter(|other| same_name(other, &name)).count() > 1,
            name,
            warnings: Some(warnings.clone()),
        })
    }

    /// This field's JSON text in `object`.
    #[inline]
    pub fn get<'a>(&mut self, object: &Object<'a>, position: Position) -> Result<&'a str> {
        let index = match object.find_exact(&self.name)? {
            Some(index) => index,
            None if self.is_case_sensitive => return Err(object.missing(&self.name)),
            None => object.find(&self.name)?,
        };
        let (name, json) = object.field(index);
        if name != self.first_name
            && let Some(warnings) = self.warnings.take()
        {
            let problem = format!(
                "the field {name:?} is taken for {:?} of the first object",
                self.first_name
            );
            let help = "if they differ, leave out the objects that lack one, as with `jq`";
            warnings.push(Failure::new(problem).at(position).help(help));
        }
        Ok(json)
    }
}

/// Turns JSON texts into a row.
pub struct Unquoter {
    trim: bool,
    /// Whether `null` is a null. Among plain byte strings it is its own text.
    has_nulls: bool,
    key: String,
    end: String,
    value: String,
}

impl Unquoter {
    pub fn new(options: &InputOptions) -> Self {
        let has_nulls =
            options.skip_nulls || !matches!(options.value_type, None | Some(ValueKind::Bytes));
        let (key, end, value) = Default::default();
        Self { trim: options.text.trim, has_nulls, key, end, value }
    }

    #[inline]
    pub fn unquote<'a>(
        &'a mut self,
        json: Selected<'a>,
        number: u64,
        offset: u64,
    ) -> Result<Row<'a>> {
        let Selected { key, end, value } = json;
        if key.starts_with(['{', '[', 'n']) {
            let key = quoted(key.as_bytes());
            return Err(Failure::new(format_args!("the key is {key}, not a string or a number")));
        }
        let value = match value {
            None => Value::Absent,
            Some("null") if self.has_nulls => Value::Null,
            Some(json) => Value::Present(text(json, self.trim, &mut self.value)?),
        };
        let end = end.map(|json| text(json, self.trim, &mut self.end)).transpose()?;
        Ok(Row { key: text(key, self.trim, &mut self.key)?, end, value, number, offset })
    }
}
