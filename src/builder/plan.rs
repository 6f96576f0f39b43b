//! From types and options to the kind of file, and its writer.

use std::sync::Arc;

use crate::codec::tokens::Encoder;
use crate::error::{ErrorKind, Result};
use crate::format::MAX_VALUES;
use crate::format::kinds::{HashKind, KeyType, Layout, Scheme, ValueType};
use crate::format::schema::Schema;
use crate::pipeline::Sink;
use crate::pipeline::cardinality::Count;
use crate::pipeline::compress::Compressor;
use crate::pipeline::options::{Duplicates, Options};
use crate::pipeline::output::Output;
use crate::pipeline::workspace::Workspace;
use crate::{filter, ordered, ranges, records, strings, table};

/// The kind of file that these types and options call for. `lists` says that
/// keys have several values whatever the policy, as those of a merge's input may.
pub fn schema(keys: KeyType, values: ValueType, options: &Options, lists: bool) -> Result<Schema> {
    let repeated = is_repeated(values, options, lists);
    let (ordered, scheme) =
        (options.ordered == Some(true) || options.ranges, options.scheme.unwrap_or_default());
    let (width, approximate) = (keys.width(), options.fingerprint_bits.is_some());
    let fits_cell = values == ValueType::None || values.is_numeric();
    let layout = if ordered {
        Layout::Ordered
    } else if (width.is_some() || approximate) && fits_cell && !repeated {
        Layout::Table
    } else {
        Layout::Records
    };
    let (has_scheme, is_proven) = (scheme != Scheme::Displace, !scheme.keeps_hash_order());
    let hash = match layout {
        Layout::Records => HashKind::Xxh3,
        Layout::Table if width.is_none() => HashKind::Xxh3Wide,
        Layout::Table if !is_proven && options.uniform.is_none() => HashKind::Permutation,
        Layout::Ordered if width.is_none_or(|width| width > 16) => HashKind::Prefix,
        Layout::Table | Layout::Ordered => HashKind::Identity,
    };

    let is_table = layout == Layout::Table;
    let at_most = |bytes| width.is_some_and(|width| width <= bytes);
    let (compressed, filter_bits) =
        (options.compress == Some(true), options.filter_bits.filter(|&bits| bits > 0));
    let is_packed =
        (is_table || ordered && at_most(16)) && fits_cell && !repeated && !options.ranges;
    let has_ranges = keys.is_integer()
        || matches!(keys, KeyType::I32 | KeyType::I64 | KeyType::Ip | KeyType::Ipv4);
    let rules = [
        (!options.ranges || has_ranges, "ranges are of integers or IP addresses"),
        (
            !options.ranges || options.duplicates != Duplicates::All,
            "a key of a range has one value, so the policy for duplicates cannot be to keep all",
        ),
        (
            !options.ranges || !options.sorted,
            "ranges are sorted by the build, and cannot be declared sorted",
        ),
        (filter_bits <= Some(filter::MAX_BITS), "a filter has at most 32 bits for each key"),
        (
            filter_bits.is_none() || !approximate && !options.ranges,
            "a filter is for exact keys, not for ranges or an approximate index",
        ),
        (
            !compressed || !is_packed,
            "fingerprints or keys of a fixed width, with one number each or no values, are packed already and cannot be compressed",
        ),
        (keys.is_valid(), "a digest has from 1 to 32 bytes"),
        (options.fingerprint_bits <= Some(64), "a fingerprint has at most 64 bits"),
        (options.value_bits <= Some(64), "a number has at most 64 bits"),
        (
            options.value_bits.is_none() || values.is_integer() || values == ValueType::Int,
            "only integers have a width in bits",
        ),
        (values.is_valid(), "a vector has at least one number"),
        (options.uniform <= Some(MAX_VALUES), "the count of uniform keys must be below 2^48"),
        (
            !approximate || is_table,
            "an approximate index is not ordered, and has one number a key or no values",
        ),
        (
            options.uniform.is_none() || is_table && width.is_some() && !has_scheme,
            "uniform keys must have a fixed width, one number each or no values, and the default scheme",
        ),
        (
            scheme != Scheme::Direct || is_table && width.is_some() && !approximate,
            "the direct scheme takes exact, unordered keys of a fixed width, with one number each or no values",
        ),
        (
            !is_proven || is_table && at_most(8) && !approximate,
            "this scheme takes exact, unordered keys of at most 64 bits, with one number each or no values",
        ),
    ];
    if let Some(&(_, problem)) = rules.iter().find(|(holds, _)| !holds) {
        return Err(ErrorKind::InvalidOptions { problem }.into());
    }
    let has_seed = layout != Layout::Ordered && scheme != Scheme::Deterministic;
    Ok(Schema {
        layout,
        scheme,
        hash,
        key_type: keys,
        value_type: values,
        value_bits: options.value_bits.unwrap_or(0),
        fingerprint_bits: options.fingerprint_bits,
        repeated,
        compressed,
        ranges: options.ranges,
        pool_bits: None,
        filter_bits,
        seed: options.seed.filter(|_| has_seed).unwrap_or(0),
    })
}

/// Whether each key of the file will have a list of values.
pub fn is_repeated(values: ValueType, options: &Options, lists: bool) -> bool {
    (lists || options.duplicates == Duplicates::All) && values != ValueType::None
}

/// The stages that the entries go through, the last of which is the layout's writer. With
/// `may_reseed`, a stage that hashes the keys anew fails as crowded if they are skewed.
pub fn sink(
    schema: &Schema,
    count: Count,
    duplicates: Duplicates,
    may_reseed: bool,
    output: &mut Output,
    workspace: &Workspace,
) -> Result<Box<dyn Sink>> {
    output.reserve_header(schema.max_sections());
    let mut sink = match schema.compressed || schema.ranges {
        true => Box::new(Compressor::new(schema, writer, may_reseed, workspace)),
        false => writer(schema, count, None, output, workspace)?,
    };
    if let Some(bits) = schema.filter_bits {
        sink = Box::new(filter::Writer::new(sink, schema, bits, workspace));
    }
    Ok(if schema.ranges {
        Box::new(ranges::Flattener::new(sink, schema, duplicates))
    } else {
        sink
    })
}

/// The layout's writer. An ordered one may be made before any key is known, so it relies on neither
/// `count` nor the schema's value width.
fn writer(
    schema: &Schema,
    count: Count,
    key_encoder: Option<Arc<Encoder>>,
    output: &mut Output,
    workspace: &Workspace,
) -> Result<Box<dyn Sink>> {
    Ok(match (schema.layout, schema.scheme) {
        (Layout::Records, _) => Box::new(records::Writer::new(schema, count, output, workspace)?),
        (Layout::Table, Scheme::Displace) => table::writer(schema, count, output, workspace)?,
        (Layout::Table, Scheme::Direct) => {
            Box::new(table::direct::Writer::new(schema, count, output)?)
        }
        (Layout::Table, _) => Box::new(table::proven::Writer::new(schema, count, workspace)?),
        _ if schema.is_front_coded() => {
            Box::new(strings::Writer::new(schema, key_encoder, output, workspace)?)
        }
        (Layout::Ordered, _) => Box::new(ordered::Writer::new(schema, output, workspace)?),
    })
}
