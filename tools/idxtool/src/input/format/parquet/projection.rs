//! The columns that make up the key or the value, and how they become one cell.

use parquet::schema::types::SchemaDescriptor;

use super::leaf::Leaf;
use super::scalar::{Scalar, cell_type};
use super::tree::{Kind, Node, TreeBuilder};
use crate::failure::{Failure, Result};
use crate::input::format::row::CellType;
use crate::input::format::table::find_name;
use crate::input::options::{Column, InputOptions, ValueKind};

pub struct Projection {
    /// `None` for the rest of the row.
    pub name: Option<String>,
    pub cell_type: CellType,
    /// The file's primitive columns that are read, in the order of the tree's leaves.
    pub columns: Vec<usize>,
    root: Node,
}

impl Projection {
    /// The key and the value, chosen as in any other table.
    pub fn choose(
        schema: &SchemaDescriptor,
        options: &InputOptions,
    ) -> Result<(Self, Option<Self>)> {
        let fields = schema.root_schema().get_fields();
        let names: Vec<String> = fields.iter().map(|field| field.name().into()).collect();
        let key = find(&names, options.key.as_ref().unwrap_or(&Column::Index(0)))?;
        let value = match &options.value {
            Some(column) => Some(Self::of_field(schema, find(&names, column)?, options)?),
            None if !options.reads_values() || names.len() == 1 => None,
            None if names.len() == 2 => Some(Self::of_field(schema, 1 - key, options)?),
            None => Some(Self::of_rest(schema, key)?),
        };
        let key = Self::of_field(schema, key, options)?;
        if !matches!(key.root.kind, Kind::Leaf) {
            return Err(Failure::new("a list, a map or a struct cannot be the key")
                .in_column(key.name.as_deref())
                .help("name another column with --key"));
        }
        Ok((key, value))
    }

    fn of_field(schema: &SchemaDescriptor, index: usize, options: &InputOptions) -> Result<Self> {
        let field = &schema.root_schema().get_fields()[index];
        let root = TreeBuilder::default().column(field)?;
        let columns = leaves(schema, |field| field == index);
        let leaf_type = cell_type(&schema.column(columns[0]));
        let cell_type = match &root.kind {
            Kind::Leaf => leaf_type,
            Kind::List { element, .. } if matches!(element.kind, Kind::Leaf) => {
                // Doubles lose digits in a vector, so they become one only on request.
                match (leaf_type, options.value_type) {
                    (CellType::F32, None)
                    | (CellType::F32 | CellType::F64, Some(ValueKind::Vector)) => CellType::Vector,
                    _ => CellType::Text,
                }
            }
            _ => CellType::Text,
        };
        Ok(Self { name: Some(field.name().into()), cell_type, columns, root })
    }

    fn of_rest(schema: &SchemaDescriptor, key: usize) -> Result<Self> {
        let fields = schema.root_schema().get_fields().iter().enumerate();
        let others = fields.filter(|&(index, _)| index != key).map(|(_, field)| &**field);
        let (root, columns) =
            (TreeBuilder::default().object(others)?, leaves(schema, |field| field != key));
        Ok(Self { name: None, cell_type: CellType::Text, columns, root })
    }

    /// Consumes the next row's cell if it is null.
    #[inline(always)]
    pub fn take_null(&self, leaves: &mut [Leaf]) -> bool {
        self.root.take_null(leaves)
    }

    /// Appends the next row's cell, which is not null, to `out`. `json` is scratch space.
    #[inline(always)]
    pub fn write(&self, leaves: &mut [Leaf], json: &mut Vec<u8>, out: &mut Vec<u8>) -> Result<()> {
        match &self.root.kind {
            Kind::Leaf => leaves[0].take(|scalar| scalar.write_cell(out)),
            Kind::List { element, repetition } if self.cell_type == CellType::Vector => {
                self.root.for_each_entry(*repetition, leaves, |leaves| {
                    if element.take_null(leaves) {
                        let failure = Failure::new("a vector cannot hold a null")
                            .in_column(self.name.as_deref());
                        return Err(failure.help("keep the lists as JSON with --value-type text"));
                    }
                    leaves[0].take(|scalar| narrow(scalar)?.write_cell(out))
                })
            }
            _ => {
                json.clear();
                self.root.write_json(leaves, json).map(|()| out.extend_from_slice(json))
            }
        }
    }
}

#[inline]
fn narrow(scalar: Scalar<'_>) -> Result<Scalar<'_>> {
    match scalar {
        Scalar::F64(number) if number.is_finite() && (number as f32).is_infinite() => {
            Err(Failure::new(format_args!("{number:e} is too large for 32 bits")))
        }
        Scalar::F64(number) => Ok(Scalar::F32(number as f32)),
        other => Ok(other),
    }
}

/// The primitive columns beneath the top-level fields that are `wanted`.
fn leaves(schema: &SchemaDescriptor, wanted: impl Fn(usize) -> bool) -> Vec<usize> {
    (0..schema.num_columns()).filter(|&leaf| wanted(schema.get_column_root_idx(leaf))).collect()
}

fn find(names: &[String], column: &Column) -> Result<usize> {
    match column {
        Column::Index(index) if *index < names.len() => Ok(*index),
        Column::Name(name) if !names.is_empty() => find_name(names, name),
        // A name such as a year reads as a number.
        Column::Index(index) if !names.is_empty() => find_name(names, &(index + 1).to_string()),
        _ => Err(Failure::new("this file has no columns")),
    }
}
