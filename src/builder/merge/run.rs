//! One merge: without sorting where the inputs are in the right order and the budget allows.

use super::Input;
use super::scan::{self, Scan};
use crate::builder::job::{self, Built, Job};
use crate::builder::plan;
use crate::codec::StoredValue;
use crate::error::{ErrorKind, Result};
use crate::format::MAX_VALUES;
use crate::format::kinds::{HashKind, Layout, Scheme, ValueType};
use crate::format::schema::Schema;
use crate::hash::KeyHasher;
use crate::index::Index;
use crate::pipeline::cardinality::{CardinalityEstimator, Count};
use crate::pipeline::destination::Destination;
use crate::pipeline::options::Options;
use crate::pipeline::workspace::Workspace;
use crate::types;

pub fn run(
    inputs: &[Input<'_>],
    removals: &[Input<'_>],
    destination: &Destination,
    options: Options,
) -> Result<Built> {
    let merge = Run::new(inputs, removals, destination, options)?;
    let schema = merge.schema()?;
    // A uniform table is in key order, which its like can keep if the result is uniform too.
    let is_displaced = schema.layout == Layout::Table && schema.scheme == Scheme::Displace;
    if is_displaced && inputs.iter().all(|input| input.info().uniform) {
        match merge.write(Schema { hash: HashKind::Identity, ..schema }) {
            Err(error) if matches!(error.kind(), ErrorKind::NotUniform) => {}
            result => return result,
        }
    }
    merge.write(schema)
}

struct Run<'a> {
    inputs: &'a [Input<'a>],
    removals: &'a [Input<'a>],
    destination: &'a Destination,
    options: Options,
    /// Whether the keys of some input have several values.
    lists: bool,
    /// The number of each input's first value.
    starts: Vec<u64>,
}

impl<'a> Run<'a> {
    fn new(
        inputs: &'a [Input<'a>],
        removals: &'a [Input<'a>],
        destination: &'a Destination,
        mut options: Options,
    ) -> Result<Self> {
        let problem = "a merge needs at least one input";
        let first = inputs.first().ok_or(ErrorKind::InvalidOptions { problem })?.header();
        if options.sorted || options.uniform.is_some() {
            let problem =
                "`sorted` and `uniform` describe a stream of keys, and do not apply to a merge";
            return Err(ErrorKind::InvalidOptions { problem }.into());
        }
        if options.ranges {
            return Err(crate::ranges::refusal());
        }
        for index in inputs.iter().chain(removals) {
            index.raw.require_keys()?;
            types::same_keys(first.schema.key_type, index.header().schema.key_type)?;
        }
        let (mut starts, mut values) = (Vec::new(), 0);
        for input in inputs {
            types::same_values(first.schema.value_type, input.header().schema.value_type)?;
            starts.push(values);
            values += input.header().values;
            if values > MAX_VALUES {
                let what = "the number of records";
                return Err(ErrorKind::TooLarge { what, limit: MAX_VALUES, got: values }.into());
            }
        }
        for input in inputs.iter().rev() {
            for (name, value) in scan::reopen(input)?.metadata()? {
                options.metadata.entry(name).or_insert(value);
            }
        }
        let lists = inputs.iter().any(|input| input.header().schema.repeated);
        if options.fingerprint_bits.is_none() {
            options.compress.get_or_insert(first.schema.compressed);
            options.filter_bits = options.filter_bits.or(first.schema.filter_bits);
        }
        if options.scheme.is_none() && options.fingerprint_bits.is_none() {
            let ordered = *options.ordered.get_or_insert(first.schema.layout == Layout::Ordered);
            let may_be_table =
                !ordered && !plan::is_repeated(first.schema.value_type, &options, lists);
            options.scheme = may_be_table.then_some(first.schema.scheme);
        }
        Ok(Self { inputs, removals, destination, options, lists, starts })
    }

    fn schema(&self) -> Result<Schema> {
        let headers = || self.inputs.iter().map(Index::header);
        let first = self.inputs[0].header();
        let same_label =
            headers().all(|header| header.schema.value_type == first.schema.value_type);
        let value_type = if same_label { first.schema.value_type } else { ValueType::Uint };
        // Only a seed that the options name is binding, so they are not given this one.
        let seeded = self.options.clone().seed(self.options.seed.unwrap_or(first.schema.seed));
        let mut schema = plan::schema(first.schema.key_type, value_type, &seeded, self.lists)?;
        let widest = headers().map(|header| header.schema.value_bits).max().unwrap_or(0);
        if let Some(bits) = self.options.value_bits.filter(|&bits| bits < widest) {
            let (what, limit, got) = ("an input's value width", bits.into(), widest.into());
            return Err(ErrorKind::TooLarge { what, limit, got }.into());
        }
        schema.value_bits = schema.value_bits.max(widest);
        Ok(schema)
    }

    fn write(&self, schema: Schema) -> Result<Built> {
        if self.can_skip_sorting(&schema)? {
            let may_reseed = job::may_reseed(&schema, &self.options);
            match self.in_order(schema) {
                // Another seed means another order.
                Err(error) if may_reseed && matches!(error.kind(), ErrorKind::Crowded) => {}
                result => return result,
            }
        }
        self.by_sorting(schema)
    }

    fn can_skip_sorting(&self, schema: &Schema) -> Result<bool> {
        let is_in_order =
            |index: &Input<'_>| KeyHasher::of(schema).orders_file(&index.header().schema);
        if !schema.scheme.keeps_hash_order() || !self.inputs.iter().all(is_in_order) {
            return Ok(false);
        }
        let scanned = self.inputs.iter().chain(self.removals.iter().filter(|set| is_in_order(set)));
        let sizes = || scanned.clone().map(scan::bytes_to_scan);
        // Sorting would need room for the largest too.
        let extra = sizes().fold(0, u64::saturating_add) - sizes().max().unwrap_or(0);
        Ok(extra <= Workspace::new(&self.options, self.destination)?.cursor_bytes() as u64)
    }

    fn in_order(&self, schema: Schema) -> Result<Built> {
        let estimator = CardinalityEstimator::new(&schema, self.options.duplicates);
        let known = self.known_count(&schema, &estimator);
        let mut scan = self.scan(if known.is_some() { 1 } else { 2 });
        let count = known.map_or_else(|| self.count(&schema, estimator, &mut scan), Ok)?;
        let mut job = self.start(schema, Some(count))?;
        scan.in_order(KeyHasher::of(&schema), |key, value, input| {
            job.push(key, value, self.starts[input])
        })?;
        job.finish()
    }

    fn by_sorting(&self, schema: Schema) -> Result<Built> {
        let (mut job, mut numbers) = (self.start(schema, None)?, self.starts.clone());
        self.scan(1).in_turn(|key, value, input| {
            numbers[input] += 1;
            job.push(key, value, numbers[input] - 1)
        })?;
        job.finish()
    }

    fn scan(&self, passes: u64) -> Scan<'_> {
        Scan::new(self.inputs, self.removals, &self.options.progress, passes)
    }

    fn start(&self, schema: Schema, presorted: Option<Count>) -> Result<Job> {
        let mut job = Job::new(self.destination, schema, self.options.clone(), presorted)?;
        job.deduplicator.input_starts.clone_from(&self.starts);
        Ok(job)
    }

    /// As much of the count as the layout uses, if the headers tell it.
    fn known_count(&self, schema: &Schema, estimator: &CardinalityEstimator) -> Option<Count> {
        let keys = self.inputs.iter().map(Index::len).sum();
        match schema.layout {
            Layout::Ordered => Some(Count::default()),
            Layout::Table if !estimator.is_sampling() && self.removals.is_empty() => {
                Some(Count { least: keys, most: keys, bytes_per_key: 0 })
            }
            _ => None,
        }
    }

    /// The count that sorting would arrive at. The first keys would be no fair sample, since the
    /// inputs or the removals may cover only part of the hashes.
    fn count(
        &self,
        schema: &Schema,
        mut estimator: CardinalityEstimator,
        scan: &mut Scan<'_>,
    ) -> Result<Count> {
        let hasher = KeyHasher::of(schema);
        let observe = |key: &[u8], value: &StoredValue<'_>, _| {
            let (order, residue) = (hasher.hash(key).order, hasher.residue(key));
            estimator.observe(order, residue.len(), job::entry_bytes(value));
            Ok(())
        };
        match self.removals {
            [] => scan.in_turn(observe),
            _ => scan.in_order(hasher, observe),
        }?;
        Ok(estimator.count())
    }
}
