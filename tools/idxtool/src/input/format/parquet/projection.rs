//! The columns that make up the key or the value, and how they become one cell.

use parquet::schema::types::SchemaDescriptor;

use super::leaf::Leaf;
use super::scalar::{Scalar, cell_type};
use super::tree::{Kind, Node, TreeBuilder};
use crate::failure::{Failure, Result};
use crate::input::format::row::{CellType, end_is_key};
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

/// What is read of each row.
pub struct Projections {
    pub key: Projection,
    /// The last key of a range.
    pub end: Option<Projection>,
    pub value: Option<Projection>,
}

impl Projections {
    /// Chooses the columns as in any other table.
    pub fn choose(schema: &SchemaDescriptor, options: &InputOptions) -> Result<Self> {
        let fields = schema.root_schema().get_fields();
        let names: Vec<String> = fields.iter().map(|field| field.name().into()).collect();
        let key = find(&names, options.key.as_ref().unwrap_or(&Column::Index(0)))?;
        let end = options.end.as_ref().map(|column| find(&names, column)).transpose()?;
        if end == Some(key) {
            return Err(end_is_key());
        }
        let is_other = |field: usize| field != key && Some(field) != end;
        let others: Vec<usize> = (0..names.len()).filter(|&field| is_other(field)).collect();
        let of_field = |field| Projection::of_field(schema, field, options);
        let value = match (&options.value, &others[..]) {
            (Some(column), _) => Some(of_field(find(&names, column)?)?),
            _ if !options.reads_values() => None,
            (None, []) => None,
            (None, &[other]) => Some(of_field(other)?),
            (None, _) => Some(Projection::of_rest(schema, is_other)?),
        };
        let end = end.map(|end| of_field(end)?.into_scalar("end")).transpose()?;
        Ok(Self { key: of_field(key)?.into_scalar("key")?, end, value })
    }
}

impl Projection {
    /// `role` is what the column is for, and the flag that names it.
    fn into_scalar(self, role: &str) -> Result<Self> {
        if matches!(self.root.kind, Kind::Leaf) {
            return Ok(self);
        }
        Err(Failure::new(format_args!("a list, a map or a struct cannot be the {role}"))
            .in_column(self.name.as_deref())
            .help(format_args!("name another column with --{role}")))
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

    fn of_rest(schema: &SchemaDescriptor, wanted: impl Fn(usize) -> bool) -> Result<Self> {
        let fields = schema.root_schema().get_fields().iter().enumerate();
        let others = fields.filter(|&(index, _)| wanted(index)).map(|(_, field)| &**field);
        let (root, columns) = (TreeBuilder::default().object(others)?, leaves(schema, &wanted));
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
