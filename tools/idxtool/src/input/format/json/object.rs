//! One JSON object, parsed only as far as its fields.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::failure::{Failure, Result};
use crate::humanize::{counted, name_list, quoted};
use crate::input::format::row::MAX_COLUMNS;
use crate::input::options::same_name;

/// A string's contents, or the JSON text of anything else, so that numbers keep every digit.
pub fn text<'a>(json: &'a str, trim: bool, scratch: &'a mut String) -> Result<&'a [u8]> {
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
pub struct Object<'a>(Vec<(Name<'a>, &'a RawValue)>);

impl<'a> Object<'a> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| &*name.0)
    }

    /// The name and the JSON text of field number `index`.
    pub fn field(&self, index: usize) -> (&str, &'a str) {
        (&self.0[index].0.0, self.0[index].1.get())
    }

    /// The field that has exactly this name.
    #[inline]
    pub fn find_exact(&self, name: &str) -> Result<Option<usize>> {
        self.find_by(name, |a, b| a == b)
    }

    /// Case and spaces are set aside only if no name matches exactly.
    pub fn find(&self, name: &str) -> Result<usize> {
        let found = match self.find_exact(name)? {
            None => self.find_by(name, same_name)?,
            exact => exact,
        };
        found.ok_or_else(|| self.missing(name))
    }

    #[inline]
    fn find_by(&self, name: &str, matches: impl Fn(&str, &str) -> bool) -> Result<Option<usize>> {
        let mut found = self.names().enumerate().filter(|(_, other)| matches(other, name));
        match (found.next(), found.next()) {
            (_, Some(_)) => Err(Failure::new(format_args!("the field {name:?} stands twice"))),
            (first, None) => Ok(first.map(|(index, _)| index)),
        }
    }

    /// The text of this object less the fields whose texts, as [`Self::field`] gave them, are `taken`.
    pub fn without<'j>(&self, taken: &[Option<&str>], json: &'j mut String) -> &'j str {
        let is_taken = |text: &str| taken.iter().flatten().any(|&other| std::ptr::eq(text, other));
        json.clear();
        json.push('{');
        for (name, value) in self.0.iter().filter(|(_, value)| !is_taken(value.get())) {
            json.extend((json.len() > 1).then_some(','));
            json.extend([&serde_json::Value::from(&*name.0).to_string(), ":", value.get()]);
        }
        json.push('}');
        json
    }

    pub fn missing(&self, name: &str) -> Failure {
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
                        let limit = counted(MAX_COLUMNS as u64, "field");
                        let problem = format!("it is wider than the limit of {limit}");
                        return Err(serde::de::Error::custom(problem));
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
