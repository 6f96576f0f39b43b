//! The `parquet` format. A thread decodes the chosen columns a page at a time, and hands over rows.
//!
//! The `parquet` crate decodes pages to values and levels. Its row reader allocates for every cell
//! and its Arrow reader is a far larger dependency, so rows are assembled here.

mod batch;
mod footer;
mod guard;
mod leaf;
mod pages;
mod projection;
mod scalar;
mod thrift;
mod tree;

use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use self::batch::{Batch, Decoder};
use self::guard::guarded;
use self::projection::Projections;
use super::row::{ColumnNames, Row, RowReader, Schema};
use crate::failure::{Failure, Result};
use crate::humanize::quoted;
use crate::input::bytes::MeteredFile;
use crate::input::options::InputOptions;

pub struct Parquet {
    schema: Schema,
    end_column: Option<String>,
    /// An empty batch is the end, so a thread that dies cannot pass for a short file.
    batches: Receiver<Result<Batch>>,
    batch: Batch,
    rows: u64,
}

impl Parquet {
    pub fn open(mut file: MeteredFile, options: &InputOptions) -> Result<Self> {
        let (metadata, file_bytes) = guarded(|| footer::read(&mut file))?;
        let Projections { key, end, value } =
            Projections::choose(metadata.file_metadata().schema_descr(), options)?;
        let schema = Schema {
            key: key.cell_type,
            end: end.as_ref().map(|end| end.cell_type).unwrap_or_default(),
            value: value.as_ref().map(|value| value.cell_type),
            key_column: key.name.clone(),
            value_column: value.as_ref().and_then(|value| value.name.clone()),
        };
        let end_column = end.as_ref().and_then(|end| end.name.clone());
        let (sender, batches) = sync_channel(4);
        let work = move || {
            let decoder = Decoder { file, file_bytes, key, end, value };
            let send =
                |batch| sender.send(Ok(batch)).map_err(|_| Failure::new("nobody is reading"));
            let end = guarded(|| decoder.run(&metadata, send));
            let _ = sender.send(end.map(|()| Batch::default()));
        };
        thread::Builder::new().name("parquet".into()).spawn(work).map_err(Failure::new)?;
        Ok(Self { schema, end_column, batches, batch: Batch::default(), rows: 0 })
    }

    pub fn describe(&self) -> String {
        let name = |name: &Option<String>| {
            name.as_ref().map_or("the rest of the row".into(), |name| quoted(name.as_bytes()))
        };
        let value =
            self.schema.value.map(|_| format!(", value {}", name(&self.schema.value_column)));
        let end = self.end_column.as_ref().map(|_| format!(", end {}", name(&self.end_column)));
        let others: String = [end, value].into_iter().flatten().collect();
        format!("key {}{others}", name(&self.schema.key_column))
    }
}

impl RowReader for Parquet {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        if self.batch.is_spent() {
            self.batch = self.batches.recv().map_err(Failure::new)??;
        }
        self.rows += 1;
        Ok(self.batch.next(self.rows, self.end_column.is_some()))
    }

    fn schema(&self) -> Schema {
        self.schema.clone()
    }

    fn column_names(&self) -> Option<ColumnNames> {
        let Schema { key_column, value_column, .. } = self.schema.clone();
        Some(ColumnNames { key: key_column?, value: value_column.into_iter().collect() })
    }
}
