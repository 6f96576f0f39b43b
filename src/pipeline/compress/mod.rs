//! Compression, as a stage before a layout's writer.
//!
//! Nothing can be coded until all of it has been seen, so entries wait in a spool. They come sorted
//! and distinct, so the samples and the pool, and with them the file, depend only on the data.

mod coder;
mod pool;
mod sample;
mod staging;

use std::sync::Arc;

use coder::{Coder, ValueCoder};
use pool::PoolBuilder;
use staging::Staging;

use super::cardinality::Count;
use super::entry::Entry;
use super::output::Output;
use super::skew::SkewDetector;
use super::sorter::Sorter;
use super::spool::Spool;
use super::workers::Workers;
use super::workspace::Workspace;
use super::{Sink, Written};
use crate::codec::tokens::Encoder;
use crate::error::Result;
use crate::format::kinds::{HashKind, Layout};
use crate::format::schema::{FieldType, Schema};
use crate::format::section::SectionKind;
use crate::format::statistics::Statistics;
use crate::hash::KeyHasher;

/// Makes a layout's writer. One that front-codes its keys is given their encoder.
pub type MakeWriter =
    fn(&Schema, Count, Option<Arc<Encoder>>, &mut Output, &Workspace) -> Result<Box<dyn Sink>>;

pub struct Compressor {
    schema: Schema,
    workspace: Workspace,
    make_writer: MakeWriter,
    may_reseed: bool,
    staging: Staging,
    /// `None` once the fields are too many or too large to pool.
    pool: Option<PoolBuilder>,
}

impl Compressor {
    pub fn new(
        schema: &Schema,
        make_writer: MakeWriter,
        may_reseed: bool,
        workspace: &Workspace,
    ) -> Self {
        Self {
            schema: *schema,
            workspace: workspace.clone(),
            make_writer,
            may_reseed,
            staging: Staging::new(workspace),
            pool: (schema.field_type() == FieldType::Bytes)
                .then(|| PoolBuilder::new(schema.ranges)),
        }
    }
}

impl Sink for Compressor {
    fn push(&mut self, _: &mut Output, entry: Entry<'_>) -> Result<()> {
        self.pool.take_if(|pool| entry.large || !pool.add(entry.value));
        self.staging.push(entry)
    }

    fn finish(self: Box<Self>, output: &mut Output) -> Result<Written> {
        let large = Spool::new(&self.workspace);
        self.finish_with_large(output, large)
    }

    fn finish_with_large(self: Box<Self>, output: &mut Output, large: Spool) -> Result<Written> {
        let Self { schema, workspace, make_writer, may_reseed, mut staging, pool } = *self;
        staging.close()?;
        // The sorter has finished, and training is about to need the room.
        crate::os::release_freed_memory();
        let coder = Arc::new(Coder::choose(&schema, &staging, &large, pool, &workspace)?);
        let stored = stored_schema(&schema, &coder);
        let count =
            Count { least: staging.keys, most: staging.keys, bytes_per_key: coder.bytes_per_key };
        let key_encoder = coder.keys.clone().filter(|_| schema.is_front_coded());
        let mut writer = make_writer(&stored, count, key_encoder, output, &workspace)?;

        let mut recoded = Spool::new(&workspace);
        let mut field_bytes = 0;
        let mut sorter = (stored.hash != schema.hash).then(|| Sorter::new(&workspace, true));
        let hasher = KeyHasher::of(&stored);
        replay(&staging, &coder, &workspace, |entry| {
            let reference;
            let mut entry = entry;
            if let (true, ValueCoder::Tokens(encoder)) = (entry.large, &coder.values) {
                reference = coder::encode_large(encoder, entry.value, &large, &mut recoded)?;
                entry.value = &reference;
            }
            field_bytes += entry.value.len() as u64;
            let Some(sorter) = &mut sorter else { return writer.push(output, entry) };
            let key = entry.residue;
            sorter.push(Entry {
                order: hasher.hash(key).order,
                residue: hasher.residue(key),
                ..entry
            })
        })?;
        if let Some(sorter) = sorter {
            let mut skew =
                if may_reseed { SkewDetector::new(count.most) } else { SkewDetector::default() };
            sorter.drain(|entry, _| {
                skew.observe(entry.order).and_then(|()| writer.push(output, entry))
            })?;
        }

        let raw_value_bytes = staging.value_bytes + large.len();
        let large = if matches!(coder.values, ValueCoder::Tokens(_)) { recoded } else { large };
        let written = writer.finish_with_large(output, large)?;
        coder.write_sections(output)?;
        // Only records keep the numbers of pooled fields as whole bytes.
        if stored.pool_bits.is_some() && stored.layout != Layout::Records {
            field_bytes = staging.keys * u64::from(stored.cell_bits()) / 8;
        }
        if !schema.compressed {
            return Ok(written);
        }
        let raw_key_bytes =
            schema.key_type.width().map_or(staging.key_bytes, |width| width as u64 * staging.keys);
        output.begin(SectionKind::Statistics)?;
        output.write(&Statistics { raw_key_bytes, raw_value_bytes, field_bytes }.encode())?;
        Ok(written)
    }
}

/// The file that the coded entries make. Keys of a fixed width whose values are pooled have just a
/// number each, and so become a table.
fn stored_schema(schema: &Schema, coder: &Coder) -> Schema {
    let ValueCoder::Pool(pool) = &coder.values else { return *schema };
    let pooled = Schema { pool_bits: Some(pool.bits()), ..*schema };
    match coder::becomes_table(schema) {
        true => Schema { layout: Layout::Table, hash: HashKind::Permutation, ..pooled },
        false => pooled,
    }
}

/// Hands `each` the staged entries in order, coded on all cores.
fn replay(
    staging: &Staging,
    coder: &Arc<Coder>,
    workspace: &Workspace,
    mut each: impl FnMut(Entry<'_>) -> Result<()>,
) -> Result<()> {
    let coder = coder.clone();
    let mut coding = Workers::new(workspace.workers(), move |batch: Vec<u8>| coder.encode(&batch));
    let mut hand_on = |batch: Vec<u8>| staging::entries(&batch).try_for_each(&mut each);
    for batch in staging.batches() {
        coding.submit(batch?);
        coding.make_room().map_or(Ok(()), &mut hand_on)?;
    }
    std::iter::from_fn(|| coding.pop()).try_for_each(hand_on)
}
