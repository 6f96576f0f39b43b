//! Which fields of each object are read. The flags decide, and then the first object.

use super::object::{Object, text};
use crate::failure::{Failure, Position, Result};
use crate::humanize::quoted;
use crate::input::format::row::{ColumnNames, Value};
use crate::input::options::{Column, InputOptions, ValueKind, same_name};
use crate::input::warnings::Warnings;

pub struct Selection {
    key: Field,
    value: ValueField,
    /// The number of fields, if the value was chosen for being all there is beside the key.
    only_fields: Option<usize>,
}

enum ValueField {
    None,
    Named(Field),
    WholeObject,
}

impl Selection {
    pub fn new(first: &Object<'_>, options: &InputOptions, warnings: &Warnings) -> Result<Self> {
        let field = |column: &Column| Field::new(first, column, warnings);
        let key = match &options.key {
            Some(column) => field(column)?,
            None => field(&Column::Name("key".into())).or_else(|_| field(&Column::Index(0)))?,
        };
        let others: Vec<&str> = first.names().filter(|&name| name != key.first_name).collect();
        let wants_field = options.key.is_none() || !options.has_string_values();
        let (value, only_fields) = match (&options.value, &others[..]) {
            (Some(column), _) => (ValueField::Named(field(column)?), None),
            _ if !options.reads_values() => (ValueField::None, None),
            (None, []) if wants_field => (ValueField::None, Some(1)),
            (None, &[other]) if wants_field => {
                (ValueField::Named(field(&Column::Name(other.into()))?), Some(2))
            }
            (None, _) => (ValueField::WholeObject, None),
        };
        Ok(Self { key, value, only_fields })
    }

    /// The JSON text of the key and of the value. `whole` is that of `object`.
    #[inline]
    pub fn select<'a>(
        &mut self,
        object: &Object<'a>,
        whole: &'a str,
        position: Position,
    ) -> Result<(&'a str, Option<&'a str>)> {
        let key = self.key.get(object, position)?;
        let value = match &mut self.value {
            ValueField::None => None,
            ValueField::Named(field) => Some(field.get(object, position)?),
            ValueField::WholeObject => Some(whole),
        };
        if self.only_fields.is_some_and(|fields| object.len() > fields) {
            return Err(Failure::new(
                "this object has more fields than the first, which would be lost",
            )
            .help("name the key with --key to keep whole objects, and --value to keep one field"));
        }
        Ok((key, value))
    }

    /// `whole` is what the format calls an object.
    pub fn describe(&self, whole: &str) -> String {
        let value = match &self.value {
            ValueField::None => String::new(),
            ValueField::Named(field) => format!(", value {}", quoted(field.name.as_bytes())),
            ValueField::WholeObject => format!(", value the whole {whole}"),
        };
        format!("key {}{value}", quoted(self.key.name.as_bytes()))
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

/// Turns JSON texts into a row's key and value.
pub struct Unquoter {
    trim: bool,
    /// Whether `null` is a null. Among plain byte strings it is its own text.
    has_nulls: bool,
    key: String,
    value: String,
}

impl Unquoter {
    pub fn new(options: &InputOptions) -> Self {
        let has_nulls =
            options.skip_nulls || !matches!(options.value_type, None | Some(ValueKind::Bytes));
        Self { trim: options.text.trim, has_nulls, key: String::new(), value: String::new() }
    }

    #[inline]
    pub fn unquote<'a>(
        &'a mut self,
        key: &'a str,
        value: Option<&'a str>,
    ) -> Result<(&'a [u8], Value<'a>)> {
        if key.starts_with(['{', '[', 'n']) {
            let key = quoted(key.as_bytes());
            return Err(Failure::new(format_args!("the key is {key}, not a string or a number")));
        }
        let value = match value {
            None => Value::Absent,
            Some("null") if self.has_nulls => Value::Null,
            Some(json) => Value::Present(text(json, self.trim, &mut self.value)?),
        };
        Ok((text(key, self.trim, &mut self.key)?, value))
    }
}
