//! One primitive column, a few rows at a time: its values, and the levels that place them in rows.

use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96Type,
};
use parquet::file::metadata::ColumnChunkMetaData;

use super::guard::{damaged, guarded};
use super::pages::Pages;
use super::scalar::{Logical, Scalar};
use crate::failure::{Failure, Result};

pub struct Leaf {
    /// The column's path, for messages.
    name: String,
    logical: Logical,
    values: Values,
    levels: Levels,
    /// The next level and the next value. A null has only the first.
    level: usize,
    value: usize,
}

/// Each list is empty if the column has only level 0.
#[derive(Default)]
struct Levels {
    definition: Vec<i16>,
    repetition: Vec<i16>,
    len: usize,
}

enum Values {
    Bool(Typed<BoolType>),
    Int32(Typed<Int32Type>),
    Int64(Typed<Int64Type>),
    Int96(Typed<Int96Type>),
    Float(Typed<FloatType>),
    Double(Typed<DoubleType>),
    Bytes(Typed<ByteArrayType>),
    Fixed(Typed<FixedLenByteArrayType>),
}

struct Typed<T: DataType> {
    reader: ColumnReaderImpl<T>,
    values: Vec<T::T>,
}

impl<T: DataType> Typed<T> {
    fn new(reader: ColumnReaderImpl<T>) -> Self {
        Self { reader, values: Vec::new() }
    }

    fn load(&mut self, rows: usize, levels: &mut Levels) -> Result<usize> {
        let Levels { definition, repetition, len } = levels;
        self.values.clear();
        definition.clear();
        repetition.clear();
        let read =
            self.reader.read_records(rows, Some(definition), Some(repetition), &mut self.values);
        let got;
        (got, _, *len) = read.map_err(damaged)?;
        Ok(got)
    }
}

impl Leaf {
    pub fn new(
        metadata: &ColumnChunkMetaData,
        pages: impl FnOnce() -> parquet::errors::Result<Pages>,
    ) -> Result<Self> {
        let (column, name) = (metadata.column_descr_ptr(), metadata.column_path().string());
        let pages = guarded(|| pages().map_err(damaged))
            .map_err(|failure| failure.in_column(Some(&name)))?;
        let logical = Logical::of(&column);
        let values = match get_column_reader(column, Box::new(pages)) {
            ColumnReader::BoolColumnReader(reader) => Values::Bool(Typed::new(reader)),
            ColumnReader::Int32ColumnReader(reader) => Values::Int32(Typed::new(reader)),
            ColumnReader::Int64ColumnReader(reader) => Values::Int64(Typed::new(reader)),
            ColumnReader::Int96ColumnReader(reader) => Values::Int96(Typed::new(reader)),
            ColumnReader::FloatColumnReader(reader) => Values::Float(Typed::new(reader)),
            ColumnReader::DoubleColumnReader(reader) => Values::Double(Typed::new(reader)),
            ColumnReader::ByteArrayColumnReader(reader) => Values::Bytes(Typed::new(reader)),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                Values::Fixed(Typed::new(reader))
            }
        };
        Ok(Self { name, logical, values, levels: Levels::default(), level: 0, value: 0 })
    }

    /// Replaces the rows in hand, which must all have been used, with the next `rows`.
    pub fn load(&mut self, rows: usize) -> Result<()> {
        if self.read(rows)? == rows {
            Ok(())
        } else {
            Err(self.blame(damaged("it has fewer rows than its row group")))
        }
    }

    /// Checks that the column ends with its row group.
    pub fn finish(&mut self) -> Result<()> {
        if self.read(1)? == 0 {
            Ok(())
        } else {
            Err(self.blame(damaged("it has more rows than its row group")))
        }
    }

    fn read(&mut self, rows: usize) -> Result<usize> {
        if self.level != self.levels.len {
            return Err(self.blame(damaged("its levels do not match those of its neighbours")));
        }
        (self.level, self.value) = (0, 0);
        let levels = &mut self.levels;
        guarded(|| match &mut self.values {
            Values::Bool(column) => column.load(rows, levels),
            Values::Int32(column) => column.load(rows, levels),
            Values::Int64(column) => column.load(rows, levels),
            Values::Int96(column) => column.load(rows, levels),
            Values::Float(column) => column.load(rows, levels),
            Values::Double(column) => column.load(rows, levels),
            Values::Bytes(column) => column.load(rows, levels),
            Values::Fixed(column) => column.load(rows, levels),
        })
        .map_err(|failure| self.blame(failure))
    }

    #[cold]
    pub fn blame(&self, failure: Failure) -> Failure {
        failure.in_column(Some(&self.name))
    }

    /// How many of the optional and repeated fields on the column's path are present.
    #[inline]
    pub fn definition(&self) -> i16 {
        self.levels.definition.get(self.level).copied().unwrap_or(0)
    }

    /// Which of the lists on the column's path the next entry continues, or 0 if it starts a row.
    #[inline]
    pub fn repetition(&self) -> i16 {
        self.levels.repetition.get(self.level).copied().unwrap_or(0)
    }

    /// Passes over an entry that has no value.
    #[inline]
    pub fn skip(&mut self) {
        self.level += 1;
    }

    /// Hands `write` the next entry's value. Levels that promise too many end in a guarded panic.
    #[inline(always)]
    pub fn take(&mut self, write: impl FnOnce(Scalar<'_>) -> Result<()>) -> Result<()> {
        let (at, logical) = (self.value, self.logical);
        (self.level, self.value) = (self.level + 1, at + 1);
        write(match &self.values {
            Values::Bool(column) => Scalar::Bool(column.values[at]),
            Values::Int32(column) => logical.of_i32(column.values[at]),
            Values::Int64(column) => logical.of_i64(column.values[at]),
            Values::Int96(column) => Scalar::of_int96(column.values[at].data()),
            Values::Float(column) => Scalar::F32(column.values[at]),
            Values::Double(column) => Scalar::F64(column.values[at]),
            Values::Bytes(column) => logical.of_bytes(column.values[at].data()),
            Values::Fixed(column) => logical.of_bytes(column.values[at].data()),
        })
        .map_err(|failure| self.blame(failure))
    }
}
