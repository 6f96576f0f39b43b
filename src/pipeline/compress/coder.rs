//! How a file's keys and values are coded: the choice, and the coding itself.

use std::sync::Arc;

use super::pool::PoolBuilder;
use super::sample::{Sample, Trained};
use super::staging::{self, Staging};
use crate::codec::tokens::Encoder;
use crate::error::Result;
use crate::format::bits::width_of;
use crate::format::field::{self, MAX_INLINE_BYTES, REFERENCE_BYTES};
use crate::format::kinds::Layout;
use crate::format::schema::{FieldType, Schema};
use crate::format::section::{Extent, SectionKind};
use crate::format::{MAX_KEY_BYTES, varint};
use crate::pipeline::entry::Entry;
use crate::pipeline::output::Output;
use crate::pipeline::spool::Spool;
use crate::pipeline::workers::Workers;
use crate::pipeline::workspace::Workspace;

/// Large values are sampled in slices of this length.
const SLICE_BYTES: usize = 4 << 10;
/// With a smaller budget, keys and values are trained one after the other.
const MEMORY_TO_TRAIN_BOTH: usize = 96 << 20;

pub struct Coder {
    pub keys: Option<Arc<Encoder>>,
    pub values: ValueCoder,
    /// An estimate, of a coded key and its field in line.
    pub bytes_per_key: u64,
    /// Front-coded keys are left whole, for the layout to code their suffixes.
    codes_whole_keys: bool,
}

pub enum ValueCoder {
    Raw,
    Tokens(Box<Encoder>),
    Pool(PoolBuilder),
}

/// Whether these records, once their values are pooled, fit a table.
pub fn becomes_table(schema: &Schema) -> bool {
    schema.layout == Layout::Records && schema.key_type.width().is_some() && !schema.repeated
}

impl Coder {
    /// Trains on the staged entries, and takes whichever coding comes out smallest.
    pub fn choose(
        schema: &Schema,
        staging: &Staging,
        large: &Spool,
        pool: Option<PoolBuilder>,
        workspace: &Workspace,
    ) -> Result<Self> {
        let [keys, values] = train(samples(schema, staging, large)?, workspace);
        let dictionary_bytes =
            |column: &Trained| column.encoder.as_ref().map_or(0, |it| it.stored().len() as u64);
        let is_packed = becomes_table(schema) || schema.layout == Layout::Ordered;
        // Packed numbers also do without the byte that a field's length takes.
        let unpooled = values.coded_bytes
            + dictionary_bytes(&values)
            + if is_packed { staging.keys } else { 0 };
        let pooled = |pool: &PoolBuilder| match is_packed {
            true => pool.section_bytes() + staging.keys * u64::from(pool.bits()) / 8,
            false => pool.section_bytes() + pool.number_bytes(),
        };
        let pool = pool.and_then(PoolBuilder::finish).filter(|pool| pooled(pool) < unpooled);

        let all_value_bytes = u128::from(staging.value_bytes + large.len()).max(1);
        let in_line =
            u128::from(values.coded_bytes) * u128::from(staging.value_bytes) / all_value_bytes;
        let (values, field_bytes) = match (pool, values.encoder) {
            (Some(pool), _) => {
                let bytes = pool.number_bytes();
                (ValueCoder::Pool(pool), bytes)
            }
            (None, Some(encoder)) => (ValueCoder::Tokens(encoder.into()), in_line as u64),
            (None, None) => (ValueCoder::Raw, staging.value_bytes),
        };
        let is_table = matches!(values, ValueCoder::Pool(_)) && becomes_table(schema);
        let key_bytes = if keys.encoder.is_some() { keys.coded_bytes } else { staging.key_bytes };
        Ok(Self {
            keys: keys.encoder.filter(|_| !is_table).map(Arc::new),
            values,
            bytes_per_key: (key_bytes + field_bytes) / staging.keys.max(1),
            codes_whole_keys: !schema.is_front_coded(),
        })
    }

    /// Codes a batch of entries. References to large values stay as they are.
    pub fn encode(&self, batch: &[u8]) -> Vec<u8> {
        let (mut coded, mut key, mut value) =
            (Vec::with_capacity(batch.len()), Vec::new(), Vec::new());
        for entry in staging::entries(batch) {
            let mut entry: Entry<'_> = entry;
            if let Some(encoder) = self.keys.as_ref().filter(|_| self.codes_whole_keys) {
                key.clear();
                encoder.encode(entry.residue, &mut key);
                entry.residue = &key;
            }
            value.clear();
            match &self.values {
                ValueCoder::Tokens(encoder) if !entry.large => {
                    encoder.encode(entry.value, &mut value);
                    entry.value = &value;
                }
                ValueCoder::Pool(pool) => {
                    let number = pool.number_of(entry.value);
                    value.extend(&number.to_le_bytes()[..width_of(number).div_ceil(8) as usize]);
                    entry.value = &value;
                }
                _ => {}
            }
            entry.encode(&mut coded);
        }
        coded
    }

    pub fn write_sections(&self, output: &mut Output) -> Result<()> {
        if let Some(encoder) = &self.keys {
            output.begin(SectionKind::KeyTokens)?;
            output.write(encoder.stored())?;
        }
        match &self.values {
            ValueCoder::Raw => Ok(()),
            ValueCoder::Tokens(encoder) => {
                output.begin(SectionKind::ValueTokens)?;
                output.write(encoder.stored())
            }
            ValueCoder::Pool(pool) => pool.write_sections(output),
        }
    }
}

/// Codes the large value at `reference` in `raw` onto the end of `coded`, and returns its reference
/// there.
pub fn encode_large(
    encoder: &Encoder,
    reference: &[u8],
    raw: &Spool,
    coded: &mut Spool,
) -> Result<[u8; REFERENCE_BYTES]> {
    let (value, offset) = (field::decode_reference(reference), coded.len());
    let (mut length, mut codes) = (Vec::new(), Vec::new());
    for start in (value.offset..value.end()).step_by(MAX_INLINE_BYTES) {
        let end = value.end().min(start + MAX_INLINE_BYTES as u64);
        encoder.encode(&raw.to_vec(start..end)?, &mut codes);
        varint::push(&mut length, codes.len() as u64);
        for part in [&mut length, &mut codes] {
            coded.write(part)?;
            part.clear();
        }
    }
    Ok(field::encode_reference(Extent { offset, bytes: coded.len() - offset }))
}

/// Of the keys and of the values.
fn samples(schema: &Schema, staging: &Staging, large: &Spool) -> Result<[Column; 2]> {
    // Coding can add a byte, for which the length of the longest key has no room.
    let has_keys = schema.is_front_coded()
        || schema.layout == Layout::Records && staging.longest_key < MAX_KEY_BYTES;
    let value_bytes = staging.value_bytes + large.len();
    let mut keys =
        (schema.compressed && has_keys).then(|| Sample::new(staging.key_bytes, staging.keys));
    let mut values = (schema.compressed && schema.field_type() == FieldType::Bytes)
        .then(|| Sample::new(value_bytes, staging.keys));
    let mut previous = Vec::new();
    for batch in staging.batches().take_while(|_| schema.compressed) {
        let batch = batch?;
        let mut before = &previous[..];
        for entry in staging::entries(&batch) {
            if let Some(keys) = &mut keys {
                let pairs = before.iter().zip(entry.residue);
                let shared = if schema.is_front_coded() {
                    pairs.take_while(|(a, b)| a == b).count()
                } else {
                    0
                };
                keys.offer(&entry.residue[shared..]);
                before = entry.residue;
            }
            if let Some(values) = values.as_mut().filter(|_| !entry.large) {
                values.offer(entry.value);
            }
        }
        previous = before.to_vec();
    }
    if let Some(values) = &mut values {
        for start in (0..large.len()).step_by(SLICE_BYTES) {
            let end = large.len().min(start + SLICE_BYTES as u64);
            if values.wants((end - start) as usize) {
                values.add(&large.to_vec(start..end)?);
            }
        }
    }
    Ok([
        Column { sample: keys, bytes: staging.key_bytes },
        Column { sample: values, bytes: value_bytes },
    ])
}

struct Column {
    /// `None` if it is to stay as it is.
    sample: Option<Sample>,
    bytes: u64,
}

fn train(columns: [Column; 2], workspace: &Workspace) -> [Trained; 2] {
    let train = |Column { sample, bytes }| match sample {
        Some(sample) => sample.train(),
        None => Trained { encoder: None, coded_bytes: bytes },
    };
    if workspace.threads == 1 || workspace.memory < MEMORY_TO_TRAIN_BOTH {
        return columns.map(train);
    }
    let mut training = Workers::started(2, train);
    columns.into_iter().for_each(|column| training.submit(column));
    [(); 2].map(|()| training.pop().expect("both were submitted"))
}
