//! Rows in batches, as they cross from the decoding thread to the builder's.

use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};

use super::guard::damaged;
use super::leaf::Leaf;
use super::pages::Pages;
use super::projection::Projection;
use crate::failure::{Position, Result};
use crate::input::bytes::MeteredFile;
use crate::input::format::row::{Row, Value, null_end, null_key};

/// Small enough to stay in the CPU's cache.
const BATCH_BYTES: usize = 128 << 10;
const BATCH_ROWS: usize = 8192;

#[derive(Default)]
pub struct Batch {
    /// Each row's key, any end of its range, then its value.
    bytes: Vec<u8>,
    rows: Vec<Extent>,
    /// The next row to hand out, and where its bytes start.
    row: usize,
    start: usize,
}

#[derive(Clone, Copy)]
struct Extent {
    key_end: usize,
    value_start: usize,
    value_end: usize,
    presence: Presence,
}

#[derive(Clone, Copy)]
enum Presence {
    Absent,
    Null,
    Present,
}

impl Batch {
    fn with_room() -> Self {
        let (bytes, rows) = (Vec::with_capacity(2 * BATCH_BYTES), Vec::with_capacity(BATCH_ROWS));
        Self { bytes, rows, row: 0, start: 0 }
    }

    fn is_full(&self) -> bool {
        self.bytes.len() >= BATCH_BYTES || self.rows.len() >= BATCH_ROWS
    }

    #[inline]
    pub fn is_spent(&self) -> bool {
        self.row == self.rows.len()
    }

    #[inline]
    pub fn next(&mut self, number: u64, has_end: bool) -> Option<Row<'_>> {
        let Extent { key_end, value_start, value_end, presence } = *self.rows.get(self.row)?;
        let key = &self.bytes[self.start..key_end];
        let end = has_end.then(|| &self.bytes[key_end..value_start]);
        (self.row, self.start) = (self.row + 1, value_end);
        let value = match presence {
            Presence::Absent => Value::Absent,
            Presence::Null => Value::Null,
            Presence::Present => Value::Present(&self.bytes[value_start..value_end]),
        };
        Some(Row { key, end, value, number, offset: 0 })
    }
}

pub struct Decoder {
    pub file: MeteredFile,
    pub file_bytes: u64,
    pub key: Projection,
    pub end: Option<Projection>,
    pub value: Option<Projection>,
}

impl Decoder {
    /// Sends every row of the file, in batches that are never empty.
    pub fn run(
        &self,
        metadata: &ParquetMetaData,
        send: impl Fn(Batch) -> Result<()>,
    ) -> Result<()> {
        let (mut batch, mut json, mut number) = (Batch::with_room(), Vec::new(), 0);
        for group in metadata.row_groups() {
            let mut rows_left = usize::try_from(group.num_rows()).map_err(damaged)?;
            let mut keys = self.open(group, Some(&self.key))?;
            let mut ends = self.open(group, self.end.as_ref())?;
            let mut values = self.open(group, self.value.as_ref())?;
            let step = self.rows_per_step(group);
            while rows_left > 0 {
                let rows = rows_left.min(step);
                keys.iter_mut()
                    .chain(&mut ends)
                    .chain(&mut values)
                    .try_for_each(|leaf| leaf.load(rows))?;
                for _ in 0..rows {
                    number += 1;
                    self.add_row(&mut keys, &mut ends, &mut values, &mut json, &mut batch)
                        .map_err(|failure| failure.at(Position::Record(number)))?;
                    if batch.is_full() {
                        send(std::mem::replace(&mut batch, Batch::with_room()))?;
                    }
                }
                rows_left -= rows;
            }
            keys.iter_mut().chain(&mut ends).chain(&mut values).try_for_each(Leaf::finish)?;
        }
        if batch.rows.is_empty() { Ok(()) } else { send(batch) }
    }

    fn open(&self, group: &RowGroupMetaData, projection: Option<&Projection>) -> Result<Vec<Leaf>> {
        let open = |&column: &usize| {
            let (chunk, rows) = (group.column(column), group.num_rows() as usize);
            Leaf::new(chunk, || Pages::new(self.file.clone(), self.file_bytes, chunk, rows))
        };
        projection.iter().flat_map(|projection| &projection.columns).map(open).collect()
    }

    /// How many rows to decode at once, so that long or wide ones take little memory.
    fn rows_per_step(&self, group: &RowGroupMetaData) -> usize {
        /// What a decoded value may take beside its page.
        const VALUE_BYTES: f64 = 32.0;
        let columns =
            [&self.key].into_iter().chain(&self.end).chain(&self.value).flat_map(|p| &p.columns);
        let bytes = columns.map(|&column| group.column(column)).map(|chunk| {
            chunk.uncompressed_size() as f64 + VALUE_BYTES * chunk.num_values() as f64
        });
        let rows = BATCH_BYTES as f64 * group.num_rows() as f64 / bytes.sum::<f64>();
        (rows as usize).clamp(1, BATCH_ROWS)
    }

    #[inline(always)]
    fn add_row(
        &self,
        keys: &mut [Leaf],
        ends: &mut [Leaf],
        values: &mut [Leaf],
        json: &mut Vec<u8>,
        batch: &mut Batch,
    ) -> Result<()> {
        if self.key.take_null(keys) {
            return Err(keys[0].blame(null_key()));
        }
        self.key.write(keys, json, &mut batch.bytes)?;
        let key_end = batch.bytes.len();
        if let Some(end) = &self.end {
            if end.take_null(ends) {
                return Err(ends[0].blame(null_end()));
            }
            end.write(ends, json, &mut batch.bytes)?;
        }
        let value_start = batch.bytes.len();
        let presence = match &self.value {
            None => Presence::Absent,
            Some(value) if value.take_null(values) => Presence::Null,
            Some(value) => {
                value.write(values, json, &mut batch.bytes).map(|()| Presence::Present)?
            }
        };
        batch.rows.push(Extent { key_end, value_start, value_end: batch.bytes.len(), presence });
        Ok(())
    }
}
