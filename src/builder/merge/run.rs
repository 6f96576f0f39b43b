//! One merge: in a single pass where the inputs are in the right order, and otherwise by sorting.

use std::ops::ControlFlow;

use super::Input;
use super::removal::Removals;
use crate::builder::job::{Built, Job};
use crate::builder::plan;
use crate::codec::StoredValue;
use crate::error::{ErrorKind, Result};
use crate::format::MAX_VALUES;
use crate::format::field::{MAX_INLINE_BYTES, REFERENCE_BYTES};
use crate::format::kinds::{HashKind, Layout, ValueType};
use crate::format::schema::Schema;
use crate::hash::KeyHasher;
use crate::index::Index;
use crate::index::cursor::Cursor;
use crate::kway::{CursorRun, KWayMerge};
use crate::pipeline::cardinality::{CardinalityEstimator, Count};
use crate::pipeline::destination::Destination;
use crate::pipeline::options::Options;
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
    if schema.layout == Layout::Table && inputs.iter().all(|input| input.info().uniform) {
        match merge.in_one_pass(Schema { hash: HashKind::Identity, ..schema }) {
            Err(error) if matches!(error.kind(), ErrorKind::NotUniform) => {}
            Err(error) => return Err(error),
            Ok(Some(built)) => return Ok(built),
            Ok(None) => {}
        }
    }
    match merge.in_one_pass(schema)? {
        Some(built) => Ok(built),
        None => merge.by_sorting(schema),
    }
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
        for index in inputs.iter().chain(removals) {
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
            for (name, value) in input.metadata()? {
                options.metadata.entry(name).or_insert(value);
            }
        }
        options.seed.get_or_insert(first.schema.seed);
        let lists = inputs.iter().any(|input| input.header().schema.repeated);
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
        let mut schema =
            plan::schema(first.schema.key_type, value_type, &self.options, self.lists)?;
        let widest = headers().map(|header| header.schema.value_bits).max().unwrap_or(0);
        if let Some(bits) = self.options.value_bits.filter(|&bits| bits < widest) {
            let (what, limit, got) = ("an input's value width", bits.into(), widest.into());
            return Err(ErrorKind::TooLarge { what, limit, got }.into());
        }
        schema.value_bits = schema.value_bits.max(widest);
        Ok(schema)
    }

    /// `None` if some input is not in the order that `schema` calls for.
    fn in_one_pass(&self, schema: Schema) -> Result<Option<Built>> {
        let hasher = KeyHasher::of(&schema);
        let is_in_order = |input: &Input<'_>| hasher.orders_file(&input.header().schema);
        if !schema.scheme.keeps_hash_order() || !self.inputs.iter().all(is_in_order) {
            return Ok(None);
        }
        let count = self.count(&schema)?;
        let mut job = self.start(schema, Some(count))?;
        self.visit_in_order(hasher, |key, value, input| {
            job.push(key, value, self.starts[input]).map(ControlFlow::Continue)
        })?;
        job.finish().map(Some)
    }

    fn by_sorting(&self, schema: Schema) -> Result<Built> {
        let mut job = self.start(schema, None)?;
        let mut removals = Removals::new(self.removals.iter().collect(), Vec::new())?;
        for (input, &start) in self.inputs.iter().zip(&self.starts) {
            let (mut cursor, mut number, mut buffer) = (Cursor::new(&input.raw), start, Vec::new());
            while cursor.advance()? {
                if !removals.contains(0, cursor.key())? {
                    input.raw.codec.for_each(
                        &input.raw.pages,
                        cursor.field(),
                        &mut buffer,
                        |value| {
                            number += 1;
                            job.push(cursor.key(), value, number - 1)
                        },
                    )?;
                }
            }
        }
        job.finish()
    }

    fn start(&self, schema: Schema, presorted: Option<Count>) -> Result<Job> {
        let mut job = Job::new(self.destination, schema, self.options.clone(), presorted)?;
        job.deduplicator.input_starts.clone_from(&self.starts);
        Ok(job)
    }

    /// Estimates the result's size from its first keys, which in hash order are a fair sample.
    fn count(&self, schema: &Schema) -> Result<Count> {
        let (hasher, mut estimator) =
            (KeyHasher::of(schema), CardinalityEstimator::of_first_keys());
        self.visit_in_order(hasher, |key, value, _| {
            let value_bytes = match value {
                StoredValue::Bytes(bytes) if bytes.len() > MAX_INLINE_BYTES => REFERENCE_BYTES,
                StoredValue::Bytes(bytes) => bytes.len(),
                _ => usize::from(schema.value_bits.div_ceil(8)),
            };
            estimator.observe(hasher.hash(key).order, key.len(), value_bytes);
            Ok(if estimator.is_complete() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        Ok(estimator.count(self.inputs.iter().map(Index::len).sum(), schema.repeated))
    }

    /// Hands `each` the records that stay, with the position of their input: by order, by key, and
    /// then by input.
    fn visit_in_order(
        &self,
        hasher: KeyHasher,
        mut each: impl FnMut(&[u8], &StoredValue<'_>, usize) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let run = |index: &'a Input<'a>| CursorRun::new(Cursor::new(&index.raw));
        let (scanned, looked_up): (Vec<_>, _) =
            self.removals.iter().partition(|index| hasher.orders_file(&index.header().schema));
        let mut removals = Removals::new(looked_up, scanned.into_iter().map(run).collect())?;
        let mut merge = KWayMerge::new(self.inputs.iter().map(run));
        let (mut buffer, mut has_stopped) = (Vec::new(), false);
        while !has_stopped && merge.advance()? {
            let (cursor, input) = (merge.run().cursor(), merge.run_number());
            if !removals.contains(merge.order(), cursor.key())? {
                let index = cursor.index();
                index.codec.for_each(&index.pages, cursor.field(), &mut buffer, |value| {
                    has_stopped |= each(cursor.key(), value, input)?.is_break();
                    Ok(())
                })?;
            }
        }
        Ok(())
    }
}
