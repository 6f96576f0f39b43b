//! One build, from canonical keys and checked values to the file.

use std::path::Path;

use super::plan;
use crate::error::Result;
use crate::format::bits::width_of;
use crate::format::field::MAX_INLINE_BYTES;
use crate::format::header::Header;
use crate::format::kinds::HashKind;
use crate::format::metadata;
use crate::format::section::SectionKind;
use crate::hash::{KeyHasher, scramble};
use crate::index::Info;
use crate::pipeline::Sink;
use crate::pipeline::cardinality::{CardinalityEstimator, Count};
use crate::pipeline::deduplicate::Deduplicator;
use crate::pipeline::entry::Entry;
use crate::pipeline::options::{Duplicates, Options, Phase};
use crate::pipeline::output::Output;
use crate::pipeline::sorter::Sorter;
use crate::pipeline::workspace::Workspace;
use crate::value::AnyValue;

pub struct Job {
    pub options: Options,
    pub deduplicator: Deduplicator,
    /// The records so far.
    pub pushed: u64,
    workspace: Workspace,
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
        path: &Path,
        mut header: Header,
        options: Options,
        presorted: Option<Count>,
    ) -> Result<Self> {
        let workspace = Workspace::new(&options, path)?;
        let mut output = Output::create(path, &workspace, presorted.is_none())?;
        let route = match presorted {
            Some(count) => Route::Direct(plan::sink(&mut header, count, &mut output, &workspace)?),
            None => Route::Sorting(
                Box::new(Sorter::new(&workspace, header.hash != HashKind::Identity)),
                CardinalityEstimator::new(
                    options.duplicates != Duplicates::Error || header.repeated,
                ),
            ),
        };
        Ok(Self {
            hasher: KeyHasher::of(&header),
            deduplicator: Deduplicator::new(header, output, options.duplicates, &workspace),
            options,
            pushed: 0,
            workspace,
            route,
            number_bits: 0,
        })
    }

    /// Adds a record. Of those with one key, that with the lower `number` came first.
    #[inline(always)]
    pub fn push(&mut self, key: &[u8], value: &AnyValue<'_>, number: u64) -> Result<()> {
        let (word, reference);
        let (value, large): (&[u8], _) = match value {
            AnyValue::None => (&[], false),
            AnyValue::Uint(uint) => {
                self.number_bits |= uint;
                word = uint.to_le_bytes();
                (&word[..width_of(*uint).div_ceil(8) as usize], false)
            }
            AnyValue::Bytes(bytes) if bytes.len() <= MAX_INLINE_BYTES => (bytes, false),
            AnyValue::Bytes(bytes) => {
                reference = self.deduplicator.stash(bytes)?;
                (&reference, true)
            }
        };
        let (order, residue) = (self.hasher.hash(key).order, self.hasher.residue(key));
        let entry = Entry { order, number, residue, value, large };
        match &mut self.route {
            Route::Sorting(sorter, estimator) => {
                // The estimator samples by hash, so keys that are their own order need one.
                let unhashed = self.deduplicator.header.hash == HashKind::Identity;
                let hash = if unhashed { scramble(order) } else { order };
                estimator.observe(hash, residue.len(), value.len());
                sorter.push(entry)?;
            }
            Route::Direct(sink) => self.deduplicator.push(&mut **sink, entry, false)?,
        }
        self.pushed += 1;
        self.options.progress.tick(Phase::Reading, self.pushed, None)
    }

    pub fn finish(self) -> Result<Info> {
        let Self { options, mut deduplicator, workspace, pushed, .. } = self;
        let Deduplicator { header, output, .. } = &mut deduplicator;
        header.value_bits = header.value_bits.max(width_of(self.number_bits) as u8);
        let sink = match self.route {
            Route::Direct(sink) => sink,
            Route::Sorting(sorter, estimator) => {
                let count = estimator.count(pushed, header.repeated);
                let mut sink = plan::sink(header, count, output, &workspace)?;
                let mut done = 0;
                sorter.drain(
                    #[inline(always)]
                    |entry, alone| {
                        deduplicator.push(&mut *sink, entry, alone)?;
                        done += 1;
                        options.progress.tick(Phase::Writing, done, Some(pushed))
                    },
                )?;
                sink
            }
        };
        let (mut header, mut output) = deduplicator.finish(sink)?;
        if !options.metadata.is_empty() {
            output.begin(SectionKind::Metadata)?;
            output.write(&metadata::encode(&options.metadata))?;
        }
        output.commit(&mut header)?;
        Ok(Info::of(&header))
    }
}
