//! One build, from canonical keys and checked values to the file.

use std::io::Write;

use super::plan;
use crate::codec::StoredValue;
use crate::error::Result;
use crate::format::bits::width_of;
use crate::format::field::MAX_INLINE_BYTES;
use crate::format::kinds::HashKind;
use crate::format::metadata;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::hash::{KeyHasher, scramble};
use crate::index::Info;
use crate::pipeline::Sink;
use crate::pipeline::cardinality::{CardinalityEstimator, Count};
use crate::pipeline::deduplicate::Deduplicator;
use crate::pipeline::destination::Destination;
use crate::pipeline::draft::Draft;
use crate::pipeline::entry::Entry;
use crate::pipeline::options::{Duplicates, Options, Phase};
use crate::pipeline::output::Output;
use crate::pipeline::sorter::Sorter;
use crate::pipeline::workspace::Workspace;

pub struct Job {
    pub schema: Schema,
    pub options: Options,
    pub deduplicator: Deduplicator,
    /// The records so far.
    pub pushed: u64,
    workspace: Workspace,
    output: Output,
    pub draft: Draft,
    hasher: KeyHasher,
    route: Route,
    /// All the numbers so far, joined by OR.
    number_bits: u64,
}

enum Route {
    Sorting(Box<Sorter>, CardinalityEstimator),
    /// Keys come in the file's order.
    Direct(Box<dyn Sink>),
}

impl Job {
    /// `presorted` has the count of keys that will come in the file's order, if they will.
    pub fn new(
        destination: &Destination,
        schema: Schema,
        options: Options,
        presorted: Option<Count>,
    ) -> Result<Self> {
        let workspace = Workspace::new(&options, destination)?;
        let draft = Draft::create(destination, &workspace)?;
        let mut output = Output::new(&draft.disk, &workspace, presorted.is_none());
        let route = match presorted {
            Some(count) => Route::Direct(plan::sink(&schema, count, &mut output, &workspace)?),
            None => Route::Sorting(
                Box::new(Sorter::new(&workspace, schema.hash != HashKind::Identity)),
                CardinalityEstimator::new(
                    options.duplicates != Duplicates::Error || schema.repeated,
                ),
            ),
        };
        Ok(Self {
            hasher: KeyHasher::of(&schema),
            schema,
            output,
            draft,
            deduplicator: Deduplicator::new(schema, options.duplicates, &workspace),
            options,
            pushed: 0,
            workspace,
            route,
            number_bits: 0,
        })
    }

    /// Adds a record. Of those with one key, that with the lower `number` came first.
    #[inline(always)]
    pub fn push(&mut self, key: &[u8], value: &StoredValue<'_>, number: u64) -> Result<()> {
        let (word, reference);
        let (value, large): (&[u8], _) = match value {
            StoredValue::None => (&[], false),
            StoredValue::Number(uint) => {
                self.number_bits |= uint;
                word = uint.to_le_bytes();
                (&word[..width_of(*uint).div_ceil(8) as usize], false)
            }
            StoredValue::Bytes(bytes) if bytes.len() <= MAX_INLINE_BYTES => (bytes, false),
            StoredValue::Bytes(bytes) => {
                reference = self.deduplicator.stash(bytes)?;
                (&reference, true)
            }
        };
        let (order, residue) = (self.hasher.hash(key).order, self.hasher.residue(key));
        let entry = Entry { order, number, residue, value, large };
        match &mut self.route {
            Route::Sorting(sorter, estimator) => {
                // The estimator samples by hash, so keys that are their own order need one.
                let unhashed = self.schema.hash == HashKind::Identity;
                let hash = if unhashed { scramble(order) } else { order };
                estimator.observe(hash, residue.len(), value.len());
                sorter.push(entry)?;
            }
            Route::Direct(sink) => {
                self.deduplicator.push(&mut **sink, &mut self.output, entry, false)?
            }
        }
        self.pushed += 1;
        self.options.progress.tick(Phase::Reading, self.pushed, None)
    }

    pub fn finish(self) -> Result<Built> {
        let Self { options, mut deduplicator, mut output, draft, workspace, pushed, .. } = self;
        let value_bits = self.schema.value_bits.max(width_of(self.number_bits) as u8);
        let sink = match self.route {
            Route::Direct(sink) => sink,
            Route::Sorting(sorter, estimator) => {
                let schema = Schema { value_bits, ..self.schema };
                let count = estimator.count(pushed, schema.repeated);
                let mut sink = plan::sink(&schema, count, &mut output, &workspace)?;
                let mut done = 0;
                sorter.drain(
                    #[inline(always)]
                    |entry, alone| {
                        deduplicator.push(&mut *sink, &mut output, entry, alone)?;
                        done += 1;
                        options.progress.tick(Phase::Writing, done, Some(pushed))
                    },
                )?;
                sink
            }
        };
        let mut written = deduplicator.finish(sink, &mut output)?;
        // A sink that took the keys as they came was made before the widest number was known.
        written.schema.value_bits = value_bits;
        if !options.metadata.is_empty() {
            output.begin(SectionKind::Metadata)?;
            output.write(&metadata::encode(&options.metadata))?;
        }
        let header = output.finish(written, deduplicator.keys, deduplicator.values)?;
        Ok(Built { draft, info: Info::of(&header) })
    }
}

/// A whole file that is yet to be delivered.
pub struct Built {
    draft: Draft,
    info: Info,
}

impl Built {
    pub fn commit(self) -> Result<Info> {
        self.draft.commit(self.info.file_bytes).map(|()| self.info)
    }

    pub fn send(self, writer: &mut dyn Write) -> Result<Info> {
        self.draft.send(self.info.file_bytes, writer, "the index").map(|()| self.info)
    }
}
