//! One merge: in a single pass where the inputs are in the right order, and otherwise by sorting.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;
use std::path::Path;

use super::Input;
use super::removal::{self, Removal};
use crate::builder::job::Job;
use crate::builder::plan;
use crate::error::{ErrorKind, Result};
use crate::format::MAX_VALUES;
use crate::format::field::{MAX_INLINE_BYTES, REFERENCE_BYTES};
use crate::format::header::Header;
use crate::format::kinds::{HashKind, Layout, Scheme, ValueType};
use crate::hash::KeyHasher;
use crate::index::{Index, Info};
use crate::pipeline::cardinality::{CardinalityEstimator, Count};
use crate::pipeline::options::Options;
use crate::types;
use crate::value::AnyValue;

pub fn run(
    inputs: &[Input<'_>],
    removals: &[Input<'_>],
    path: &Path,
    options: Options,
) -> Result<Info> {
    let merge = Run::new(inputs, removals, path, options)?;
    let header = merge.header()?;
    // A uniform table is in key order, which its like can keep if the result is uniform too.
    if header.layout == Layout::Table && inputs.iter().all(|input| input.info().uniform) {
        match merge.in_one_pass(Header { hash: HashKind::Identity, ..header.clone() }) {
            Err(error) if matches!(error.kind(), ErrorKind::NotUniform) => {}
            Err(error) => return Err(error),
            Ok(Some(info)) => return Ok(info),
            Ok(None) => {}
        }
    }
    match merge.in_one_pass(header.clone())? {
        Some(info) => Ok(info),
        None => merge.by_sorting(header),
    }
}

struct Run<'a> {
    inputs: &'a [Input<'a>],
    removals: &'a [Input<'a>],
    path: &'a Path,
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
        path: &'a Path,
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
            types::same_keys(first.key_type, index.header().key_type)?;
        }
        let (mut starts, mut values) = (Vec::new(), 0);
        for input in inputs {
            types::same_values(first.value_type, input.header().value_type)?;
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
        options.seed.get_or_insert(first.seed);
        let lists = inputs.iter().any(|input| input.header().repeated);
        if options.scheme.is_none() && options.fingerprint_bits.is_none() {
            let ordered = *options.ordered.get_or_insert(first.layout == Layout::Ordered);
            let may_be_table = !ordered && !plan::is_repeated(first.value_type, &options, lists);
            options.scheme = may_be_table.then_some(first.scheme);
        }
        Ok(Self { inputs, removals, path, options, lists, starts })
    }

    fn header(&self) -> Result<Header> {
        let headers = || self.inputs.iter().map(Index::header);
        let first = self.inputs[0].header();
        let same_label = headers().all(|header| header.value_type == first.value_type);
        let value_type = if same_label { first.value_type } else { ValueType::Uint };
        let mut header = plan::header(first.key_type, value_type, &self.options, self.lists)?;
        let widest = headers().map(|header| header.value_bits).max().unwrap_or(0);
        if let Some(bits) = self.options.value_bits.filter(|&bits| bits < widest) {
            let (what, limit, got) = ("an input's value width", bits.into(), widest.into());
            return Err(ErrorKind::TooLarge { what, limit, got }.into());
        }
        header.value_bits = header.value_bits.max(widest);
        Ok(header)
    }

    /// `None` if some input is not in the order that `header` calls for.
    fn in_one_pass(&self, header: Header) -> Result<Option<Info>> {
        let hasher = KeyHasher::of(&header);
        let is_in_order = |input| hasher.orders_file(input);
        if header.scheme != Scheme::Displace
            || !self.inputs.iter().map(Index::header).all(is_in_order)
        {
            return Ok(None);
        }
        let count = self.count(&header)?;
        let mut job = self.start(header, Some(count))?;
        self.visit_in_order(hasher, |key, value, input| {
            job.push(key, value, self.starts[input]).map(ControlFlow::Continue)
        })?;
        job.finish().map(Some)
    }

    fn by_sorting(&self, header: Header) -> Result<Info> {
        let mut job = self.start(header, None)?;
        let mut removals: Vec<_> = self.removals.iter().map(Removal::Lookups).collect();
        for (input, &start) in self.inputs.iter().zip(&self.starts) {
            let mut records = input.iter()?;
            for number in start.. {
                let Some((key, value)) = records.try_next()? else { break };
                if !removal::any_has(&mut removals, 0, &key)? {
                    job.push(&key, &value, number)?;
                }
            }
        }
        job.finish()
    }

    fn start(&self, header: Header, presorted: Option<Count>) -> Result<Job> {
        let mut job = Job::new(self.path, header, self.options.clone(), presorted)?;
        job.deduplicator.input_starts.clone_from(&self.starts);
        Ok(job)
    }

    /// Estimates the result's size from its first keys, which in hash order are a fair sample.
    fn count(&self, header: &Header) -> Result<Count> {
        let (hasher, mut estimator) =
            (KeyHasher::of(header), CardinalityEstimator::of_first_keys());
        self.visit_in_order(hasher, |key, value, _| {
            let value_bytes = match value {
                AnyValue::Bytes(bytes) if bytes.len() > MAX_INLINE_BYTES => REFERENCE_BYTES,
                AnyValue::Bytes(bytes) => bytes.len(),
                _ => usize::from(header.value_bits.div_ceil(8)),
            };
            estimator.observe(hasher.hash(key).order, key.len(), value_bytes);
            Ok(if estimator.is_complete() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        Ok(estimator.count(self.inputs.iter().map(Index::len).sum(), header.repeated))
    }

    /// Hands `each` the records that stay, with the position of their input: by order, by key, and
    /// then by input.
    fn visit_in_order(
        &self,
        hasher: KeyHasher,
        mut each: impl FnMut(&[u8], &AnyValue<'_>, usize) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut cursors = self.inputs.iter().map(Index::iter).collect::<Result<Vec<_>>>()?;
        let mut values = vec![AnyValue::None; cursors.len()];
        let mut advance = |input: usize, value: &mut AnyValue<'a>| -> Result<_> {
            Ok(cursors[input].try_next()?.map(|(key, next)| {
                *value = next;
                Reverse((hasher.hash(&key).order, key, input))
            }))
        };
        let removals = self.removals.iter().map(|index| Removal::new(index, hasher));
        let mut removals = removals.collect::<Result<Vec<_>>>()?;
        let mut heap = BinaryHeap::new();
        for (input, value) in values.iter_mut().enumerate() {
            heap.extend(advance(input, value)?);
        }
        while let Some(head) = heap.pop() {
            let Reverse((order, key, input)) = &head;
            if !removal::any_has(&mut removals, *order, key)?
                && each(key, &values[*input], *input)?.is_break()
            {
                break;
            }
            let next = advance(*input, &mut values[*input])?;
            // The writers rely on the order, and a file's checksums do not vouch for it.
            if next.as_ref().is_some_and(|next| *next > head) {
                return Err(self.inputs[*input].bad_record("records are out of order"));
            }
            heap.extend(next);
        }
        Ok(())
    }
}
