//! One build, from canonical keys and checked values to the file.

use std::io::Write;
use std::mem;

use super::plan;
use crate::codec::StoredValue;
use crate::error::{ErrorKind, Result};
use crate::format::bits::width_of;
use crate::format::field::{MAX_INLINE_BYTES, REFERENCE_BYTES};
use crate::format::metadata;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::hash::KeyHasher;
use crate::index::Info;
use crate::pipeline::cardinality::{CardinalityEstimator, Count};
use crate::pipeline::deduplicate::Deduplicator;
use crate::pipeline::destination::Destination;
use crate::pipeline::draft::Draft;
use crate::pipeline::entry::Entry;
use crate::pipeline::options::{Options, Phase};
use crate::pipeline::output::Output;
use crate::pipeline::skew::SkewDetector;
use crate::pipeline::sorter::{Snapshot, Sorter};
use crate::pipeline::workspace::Workspace;
use crate::pipeline::{Sink, Written};

/// How often a build whose seed is its own to choose tries another.
const MAX_RESEEDS: u32 = 3;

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
    reseeds_left: u32,
    /// All the numbers so far, joined by OR.
    number_bits: u64,
}

enum Route {
    Sorting(Box<Sorter>, CardinalityEstimator),
    /// Keys come in the file's order. If they are skewed, the job fails as crowded.
    Direct(Box<dyn Sink>, Box<SkewDetector>),
    Ended,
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
        let mut job = Self {
            hasher: KeyHasher::of(&schema),
            schema,
            output: Output::new(&draft.disk, &workspace, presorted.is_none()),
            draft,
            deduplicator: Deduplicator::new(schema, options.duplicates, &workspace),
            reseeds_left: if may_reseed(&schema, &options) { MAX_RESEEDS } else { 0 },
            options,
            pushed: 0,
            workspace,
            route: Route::Ended,
            number_bits: 0,
        };
        job.route = match presorted {
            Some(count) => Route::Direct(job.sink(count)?, Box::new(job.skew_detector(count))),
            None => Route::Sorting(Box::new(job.sorter()), job.estimator()),
        };
        Ok(job)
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
                (&word[..entry_bytes(value)], false)
            }
            StoredValue::Bytes(bytes) if bytes.len() <= MAX_INLINE_BYTES => (bytes, false),
            StoredValue::Bytes(bytes) => {
                reference = self.deduplicator.stash(bytes)?;
                (&reference, true)
            }
        };
        let (order, residue) = (self.hasher.hash(key).order, self.hasher.residue(key));
        let entry = Entry { order, number, residue, value, large };
        self.pushed += 1;
        match &mut self.route {
            Route::Sorting(sorter, estimator) => {
                estimator.observe(order, residue.len(), value.len());
                sorter.push(entry)
            }
            Route::Direct(sink, detector) => {
                detector.observe(order)?;
                self.deduplicator.push(&mut **sink, &mut self.output, entry, false)
            }
            Route::Ended => Err(ErrorKind::BuildEnded.into()),
        }
    }

    pub fn finish(mut self) -> Result<Built> {
        self.schema.value_bits = self.schema.value_bits.max(width_of(self.number_bits) as u8);
        let mut written = match mem::replace(&mut self.route, Route::Ended) {
            Route::Direct(sink, _) => self.deduplicator.finish(sink, &mut self.output)?,
            Route::Sorting(sorter, estimator) => self.write_reseeding(*sorter, estimator)?,
            Route::Ended => return Err(ErrorKind::BuildEnded.into()),
        };
        // A sink that took the keys as they came was made before the widest number was known.
        written.schema.value_bits = self.schema.value_bits;
        let Self { options, deduplicator, mut output, draft, .. } = self;
        if !options.metadata.is_empty() {
            output.begin(SectionKind::Metadata)?;
            output.write(&metadata::encode(&options.metadata))?;
        }
        let header = output.finish(written, deduplicator.keys, deduplicator.values)?;
        Ok(Built { draft, info: Info::of(&header) })
    }

    /// Whether a seed is given up depends only on the set of hashes, so the file is the same for any
    /// order of input, budget and threads.
    fn write_reseeding(
        &mut self,
        mut sorter: Sorter,
        mut estimator: CardinalityEstimator,
    ) -> Result<Written> {
        while self.reseeds_left > 0 {
            let entries = sorter.snapshot()?;
            match self.write_sorted(sorter, estimator.count()) {
                Err(error) if matches!(error.kind(), ErrorKind::Crowded) => {}
                result => return result,
            }
            (sorter, estimator) = self.reseed(estimator.next_seed(self.schema.seed), entries)?;
        }
        self.write_sorted(sorter, estimator.count())
    }

    fn write_sorted(&mut self, sorter: Sorter, count: Count) -> Result<Written> {
        let (mut sink, mut detector, mut done) = (self.sink(count)?, self.skew_detector(count), 0);
        let Self { options, deduplicator, output, pushed, .. } = self;
        sorter.drain(
            #[inline(always)]
            |entry, alone| {
                detector.observe(entry.order)?;
                deduplicator.push(&mut *sink, output, entry, alone)?;
                done += 1;
                options.progress.tick(Phase::Writing, done, Some(*pushed))
            },
        )?;
        deduplicator.finish(sink, output)
    }

    /// Throws away what was written, and hashes the entries anew.
    #[cold]
    fn reseed(&mut self, seed: u64, entries: Snapshot) -> Result<(Sorter, CardinalityEstimator)> {
        let old_hasher = self.hasher;
        self.reseeds_left -= 1;
        self.schema.seed = seed;
        self.hasher = KeyHasher::of(&self.schema);
        self.draft = self.draft.blank()?;
        self.output = Output::new(&self.draft.disk, &self.workspace, true);
        self.deduplicator.restart(self.schema);
        let (mut sorter, mut estimator, mut done) = (self.sorter(), self.estimator(), 0);
        entries.drain(|entry| {
            let rehash = |key: &[u8]| self.hasher.hash(key).order;
            let order =
                old_hasher.with_key(entry.order, entry.residue, self.schema.key_type, rehash);
            estimator.observe(order, entry.residue.len(), entry.value.len());
            sorter.push(Entry { order, ..entry })?;
            done += 1;
            self.options.progress.tick(Phase::Writing, done, Some(self.pushed))
        })?;
        Ok((sorter, estimator))
    }

    fn sink(&mut self, count: Count) -> Result<Box<dyn Sink>> {
        let (duplicates, may_reseed) = (self.options.duplicates, self.reseeds_left > 0);
        plan::sink(&self.schema, count, duplicates, may_reseed, &mut self.output, &self.workspace)
    }

    fn sorter(&self) -> Sorter {
        Sorter::new(&self.workspace, self.schema.hash.is_seeded())
    }

    fn estimator(&self) -> CardinalityEstimator {
        CardinalityEstimator::new(&self.schema, self.options.duplicates)
    }

    /// The last seed stays, skewed or not.
    fn skew_detector(&self, count: Count) -> SkewDetector {
        if self.reseeds_left > 0 { SkewDetector::new(count.most) } else { SkewDetector::default() }
    }
}

/// Whether the seed decides where keys lie, and is the build's to choose.
pub fn may_reseed(schema: &Schema, options: &Options) -> bool {
    options.seed.is_none() && schema.hash.is_seeded()
}

/// The bytes that `value` takes in its entry.
#[inline(always)]
pub fn entry_bytes(value: &StoredValue<'_>) -> usize {
    match value {
        StoredValue::None => 0,
        StoredValue::Number(uint) => width_of(*uint).div_ceil(8) as usize,
        StoredValue::Bytes(bytes) if bytes.len() <= MAX_INLINE_BYTES => bytes.len(),
        StoredValue::Bytes(_) => REFERENCE_BYTES,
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
