//! Nested fields, put back together from their leaves' levels and written as JSON.
//!
//! The levels are those of Dremel (Melnik et al., 2010). A null or an empty list leaves one entry,
//! without a value, in each leaf beneath it.

use std::ops::Range;

use parquet::basic::{ConvertedType, Repetition};
use parquet::schema::types::Type;

use super::leaf::Leaf;
use crate::failure::{Failure, Result};
use crate::humanize::size;
use crate::input::format::lines::MAX_LINE_BYTES;
use crate::value_text::write_json_string;

pub struct Node {
    /// The definition level at which this node is not null.
    pub definition: i16,
    leaves: Range<usize>,
    pub kind: Kind,
}

pub enum Kind {
    Leaf,
    Struct(Vec<(String, Node)>),
    /// `repetition` is the level at which an entry continues the list or the map.
    List {
        element: Box<Node>,
        repetition: i16,
    },
    Map {
        entry: Box<[Node; 2]>,
        repetition: i16,
    },
}

/// The levels that a field's ancestors give it.
#[derive(Clone, Copy, Default)]
struct Levels {
    definition: i16,
    repetition: i16,
}

impl Levels {
    fn repeated(self) -> Self {
        Self { definition: self.definition + 1, repetition: self.repetition + 1 }
    }
}

/// Builds nodes, and numbers their leaves in order.
#[derive(Default)]
pub struct TreeBuilder {
    leaves: usize,
}

impl TreeBuilder {
    pub fn column(&mut self, field: &Type) -> Result<Node> {
        self.field(field, Levels::default())
            .map_err(|failure| failure.in_column(Some(field.name())))
    }

    /// Several columns as one object.
    pub fn object<'a>(&mut self, fields: impl Iterator<Item = &'a Type>) -> Result<Node> {
        let fields = fields.map(|field| Ok((field.name().into(), self.column(field)?)));
        let kind = Kind::Struct(fields.collect::<Result<_>>()?);
        Ok(Node { definition: 0, leaves: 0..self.leaves, kind })
    }

    fn field(&mut self, field: &Type, levels: Levels) -> Result<Node> {
        match field.get_basic_info().repetition() {
            Repetition::REQUIRED => self.present(field, levels),
            Repetition::OPTIONAL => {
                self.present(field, Levels { definition: levels.definition + 1, ..levels })
            }
            Repetition::REPEATED => Ok(list(self.present(field, levels.repeated())?, levels)),
        }
    }

    /// The node for `field`, whose own repetition `levels` has taken in.
    fn present(&mut self, field: &Type, levels: Levels) -> Result<Node> {
        let first = self.leaves;
        let kind = if field.is_primitive() {
            self.leaves += 1;
            Kind::Leaf
        } else {
            self.group(field, levels)?
        };
        Ok(Node { definition: levels.definition, leaves: first..self.leaves, kind })
    }

    fn group(&mut self, group: &Type, levels: Levels) -> Result<Kind> {
        let is_repeated =
            |field: &Type| field.get_basic_info().repetition() == Repetition::REPEATED;
        let inner = levels.repeated();
        let repetition = inner.repetition;
        match (group.get_basic_info().converted_type(), group.get_fields()) {
            (_, []) => Err(Failure::new("a group with no fields cannot be read")),
            (ConvertedType::LIST, [entry]) if is_repeated(entry) => {
                // Old writers leave out the group that wraps each element.
                let is_old = entry.name() == "array" || entry.name().ends_with("_tuple");
                let element = match fields(entry) {
                    [element] if !is_old && !is_repeated(element) => self.field(element, inner)?,
                    _ => self.present(entry, inner)?,
                };
                Ok(Kind::List { element: element.into(), repetition })
            }
            (ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE, [entry]) if is_repeated(entry) => {
                Ok(match fields(entry) {
                    [key, value] => {
                        let entry = [self.field(key, inner)?, self.field(value, inner)?].into();
                        Kind::Map { entry, repetition }
                    }
                    [key] => Kind::List { element: self.field(key, inner)?.into(), repetition },
                    _ => Kind::List { element: self.present(entry, inner)?.into(), repetition },
                })
            }
            (_, fields) => {
                let fields = fields
                    .iter()
                    .map(|field| Ok((field.name().into(), self.field(field, levels)?)));
                fields.collect::<Result<_>>().map(Kind::Struct)
            }
        }
    }
}

fn fields(field: &Type) -> &[parquet::schema::types::TypePtr] {
    if field.is_group() { field.get_fields() } else { &[] }
}

/// A repeated field outside any annotated list is a list that is never null.
fn list(element: Node, outside: Levels) -> Node {
    let (leaves, repetition) = (element.leaves.clone(), outside.repetition + 1);
    Node {
        definition: outside.definition,
        leaves,
        kind: Kind::List { element: element.into(), repetition },
    }
}

impl Node {
    /// Consumes this node if it is null.
    #[inline(always)]
    pub fn take_null(&self, leaves: &mut [Leaf]) -> bool {
        self.take_if_below(self.definition, leaves)
    }

    #[inline(always)]
    fn take_if_below(&self, definition: i16, leaves: &mut [Leaf]) -> bool {
        let is_below = leaves[self.leaves.start].definition() < definition;
        if is_below {
            leaves[self.leaves.clone()].iter_mut().for_each(Leaf::skip);
        }
        is_below
    }

    /// Calls `write` for each entry of this list or map, which is not null.
    #[inline]
    pub fn for_each_entry(
        &self,
        repetition: i16,
        leaves: &mut [Leaf],
        mut write: impl FnMut(&mut [Leaf]) -> Result<()>,
    ) -> Result<()> {
        if self.take_if_below(self.definition + 1, leaves) {
            return Ok(());
        }
        loop {
            write(leaves)?;
            if leaves[self.leaves.start].repetition() < repetition {
                return Ok(());
            }
        }
    }

    /// Appends this node as JSON to `out`, which holds nothing but the current value.
    pub fn write_json(&self, leaves: &mut [Leaf], out: &mut Vec<u8>) -> Result<()> {
        if out.len() > MAX_LINE_BYTES {
            let problem =
                format!("its JSON is longer than the limit of {}", size(MAX_LINE_BYTES as u64));
            return Err(leaves[self.leaves.start].blame(Failure::new(problem)));
        }
        if self.take_null(leaves) {
            out.extend_from_slice(b"null");
            return Ok(());
        }
        let start = out.len() + 1;
        let separate = |out: &mut Vec<u8>| out.extend((out.len() > start).then_some(b','));
        match &self.kind {
            Kind::Leaf => leaves[self.leaves.start].take(|scalar| scalar.write_json(out))?,
            Kind::Struct(fields) => {
                out.push(b'{');
                for (name, field) in fields {
                    separate(out);
                    write_json_string(name.as_bytes(), out);
                    out.push(b':');
                    field.write_json(leaves, out)?;
                }
                out.push(b'}');
            }
            Kind::List { element, repetition } => {
                out.push(b'[');
                self.for_each_entry(*repetition, leaves, |leaves| {
                    separate(out);
                    element.write_json(leaves, out)
                })?;
                out.push(b']');
            }
            Kind::Map { entry, repetition } => {
                out.push(b'{');
                self.for_each_entry(*repetition, leaves, |leaves| {
                    separate(out);
                    entry[0].write_json_name(leaves, out)?;
                    out.push(b':');
                    entry[1].write_json(leaves, out)
                })?;
                out.push(b'}');
            }
        }
        Ok(())
    }

    /// A map's key of any type, as the string that JSON needs.
    fn write_json_name(&self, leaves: &mut [Leaf], out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.write_json(leaves, out)?;
        if out[start] != b'"' {
            let json = out.split_off(start);
            write_json_string(&json, out);
        }
        Ok(())
    }
}
