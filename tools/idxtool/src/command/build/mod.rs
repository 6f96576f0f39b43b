//! `idxtool build`.

mod line_map;
mod loader;
mod preflight;
mod target;

use clap::{Args, ValueEnum, ValueHint, value_parser};
use oneprobe::collection::{MAX_SHARDS, ShardedBuilder};
use oneprobe::{AnyValue, Builder, Options, Scheme};

pub use self::loader::Loader;
pub use self::target::{Target, Written};
use crate::command::InputArgs;
use crate::command::savings;
use crate::command::storage_args::StorageArgs;
use crate::command::write_args::{DuplicatePolicy, WriteArgs};
use crate::failure::{Failure, Result};
use crate::humanize::{counted, shape};
use crate::index_file::IndexFile;
use crate::input::{InputLog, InputOptions, Origin, Records, Types, ValueKind};
use crate::progress::ProgressMeter;
use crate::report;

const SHORT_HELP: &str = "\
Example:
  idxtool build vendors.csv --key id --value name -o vendors.opi

`idxtool build --help` lists every flag.";

const EXAMPLES: &str = "\
Examples:
  idxtool build /usr/share/dict/words -o words.opi
  idxtool build oui.csv --key Assignment --value 'Organization Name' \\
      --duplicates first -o vendors.opi
  idxtool build packages.tsv --ordered --compress -o packages.opi
  idxtool build networks.tsv --ranges --key-type ip -o networks.opi
  idxtool build prices.tsv --shards 64 -o prices
  zcat events.jsonl.gz | idxtool build --key id --key-type u64 -o events.opi
  idxtool build pwned.txt --delimiter : --key-type hex --value-type uint \\
      --sorted --uniform -o pwned.opi
  idxtool build aliases.cdb --duplicates all -o aliases.opi";

/// Build an index from lists, tables, JSON, Parquet or cdb files
#[derive(Args)]
#[command(after_help = SHORT_HELP, after_long_help = EXAMPLES)]
pub struct Build {
    /// The inputs, plain or compressed with gzip, zstd, bzip2, xz or zip; `-` is standard input
    #[arg(value_name = "INPUT", default_value = "-", value_hint = ValueHint::FilePath)]
    inputs: Vec<Origin>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    storage: StorageArgs,
    #[command(flatten)]
    write_args: WriteArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Index")]
struct IndexArgs {
    /// Keep BITS of a hash in place of each key. The index is then approximate: it takes an absent
    /// key for a present one with probability 2^-BITS
    #[arg(long, value_name = "BITS", value_parser = value_parser!(u8).range(..=64))]
    #[arg(conflicts_with_all = ["ordered", "ranges", "compress"], hide_short_help = true)]
    fingerprint: Option<u8>,
    /// Keep the keys in order, for scans by prefix or range, floors and ranks
    #[arg(long)]
    ordered: bool,
    /// Write a collection of N shards, which `update` can change; -o then names a folder
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_SHARDS as i64))]
    #[arg(conflicts_with_all = ["ranges", "uniform"])]
    shards: Option<u32>,
    /// How a table finds a key's slot
    #[arg(long, default_value = "displace", hide_short_help = true)]
    scheme: SchemeName,
    /// The bits that each number takes [default: what the largest needs]
    #[arg(long, value_name = "BITS", value_parser = value_parser!(u8).range(..=64))]
    #[arg(hide_short_help = true)]
    value_bits: Option<u8>,
    /// Each input is in ascending order of key: check that, and merge them
    #[arg(long, conflicts_with = "ranges", hide_short_help = true)]
    sorted: bool,
    /// The keys are sorted digests: write the table in one pass, with no scratch space
    #[arg(long, conflicts_with = "ranges", hide_short_help = true)]
    uniform: bool,
    /// The number of keys, or up to 5% more, so that --uniform need not count them first
    #[arg(long, value_name = "N", requires = "uniform", hide_short_help = true)]
    count: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum SchemeName {
    /// The smallest file
    Displace,
    /// Faster lookups in a larger file, with no ids
    Direct,
    /// Hash and displace, with a proof for any set of keys
    Universal,
    /// Cuckoo hashing, where a lookup may take two reads
    Cuckoo,
    /// The two-level scheme of Fredman, Komlós and Szemerédi
    Fks,
    /// Built without any random choice
    Deterministic,
}

impl Build {
    pub fn run(self) -> Result<()> {
        let input = self.input_options();
        self.check_flags(&input)?;
        let trial = self.options(self.index.uniform.then_some(1), None).threads(1);
        preflight::check(&trial, &input)?;
        match self.index.shards {
            Some(_) => self.write_args.check_output_folder(&self.inputs)?,
            None => self.write_args.check_output(&self.inputs)?,
        }
        let meter = ProgressMeter::for_inputs(&self.inputs, self.write_args.resources.quiet);
        let mut records = Records::new(&input);
        let written = meter.during(|| {
            let total_bytes = self.total_bytes()?;
            let (count, value_bits) = match self.index.count {
                None if self.index.uniform => self.count_keys(&meter, total_bytes)?,
                count => (count, None),
            };
            let options = self.options(count, value_bits).progress(meter.hook(false));
            let names_duplicates =
                self.write_args.duplicates == DuplicatePolicy::Error && !self.is_sorted();
            let mut create = |types| {
                self.create(types, options.clone())
                    .map_err(|error| preflight::refusal(error, types))
            };
            let mut loader =
                Loader::new(&mut create, self.write_args.scratch_directory(), names_duplicates);
            if self.index.uniform {
                loader.sorted_flag =
                    if self.index.sorted { "--sorted and --uniform" } else { "--uniform" };
            }
            meter.start_reading("reading", total_bytes);
            let open = |origin: &Origin| meter.open(origin);
            records.read(&self.inputs, open, self.is_sorted(), |record, log| {
                loader.insert(record, log)
            })?;
            loader.finish(records.types(), &records.log)
        })?;
        let (mut source, warnings) = (source_of(&records.log), &records.log.warnings);
        match written {
            Written::File(info) => {
                if self.would_gain_by_compression() {
                    source += "; --compress would shrink it by a third or more";
                }
                self.write_args.report("built", &info, &source, warnings);
            }
            Written::Collection(_) if self.write_args.resources.quiet => {}
            Written::Collection(info) => {
                let (output, keys) =
                    (self.write_args.output.display(), counted(info.base_keys, "key"));
                report::warnings(warnings);
                report::summary(
                    "built",
                    &format!("{output} ({keys}, {}) from {source}", shape(&info)),
                );
            }
        }
        Ok(())
    }

    fn create(&self, Types { key, value }: Types, options: Options) -> oneprobe::Result<Target> {
        let output = &self.write_args.output;
        match self.index.shards {
            Some(shards) => {
                ShardedBuilder::with_types(output, shards as usize, key, value, options)
                    .map(Target::Shards)
            }
            None => Builder::with_types(output, key, value, options).map(Target::File),
        }
    }

    /// This is only advice, so an output that cannot be read back is no error.
    fn would_gain_by_compression(&self) -> bool {
        let estimate = || {
            let index = IndexFile::Path(self.write_args.output.clone()).open().ok()?;
            savings::estimate(&index, self.write_args.resources())
        };
        let is_wanted = !self.write_args.resources.quiet && !self.storage.declines_compression();
        is_wanted && estimate().is_some_and(|share| share >= 1.0 / 3.0)
    }

    fn input_options(&self) -> InputOptions {
        let scratch_directory = Some(self.write_args.scratch_directory().into());
        InputOptions { scratch_directory, ..self.input.options() }
    }

    fn is_sorted(&self) -> bool {
        self.index.sorted || self.index.uniform
    }

    fn check_flags(&self, input: &InputOptions) -> Result<()> {
        let has_numbers = input.value_type.is_some_and(ValueKind::is_integer);
        check_inputs(&self.inputs, input)?;
        if input.ranges && self.write_args.duplicates == DuplicatePolicy::All {
            Err(Failure::new("--duplicates all does not apply to --ranges: a key has one value")
                .help("settle ranges that cross or are equal with --duplicates first|last"))
        } else if self.index.value_bits.is_some() && !has_numbers {
            Err(Failure::new("--value-bits needs --value-type uint, int, position, line or offset"))
        } else {
            Ok(())
        }
    }

    /// The size of the inputs, if all are regular files.
    fn total_bytes(&self) -> Result<Option<u64>> {
        let lengths = self.inputs.iter().map(Origin::len).collect::<Result<Vec<_>>>()?;
        Ok(lengths.into_iter().sum())
    }

    /// `count` is that of uniform keys, and `value_bits` their values' width, if it was measured.
    fn options(&self, count: Option<u64>, value_bits: Option<u8>) -> Options {
        let index = &self.index;
        let mut options = self.storage.apply(self.write_args.options());
        options = options.ranges(self.input.ranges);
        options = options.ordered(index.ordered).sorted(self.is_sorted());
        options = options.scheme(match index.scheme {
            SchemeName::Displace => Scheme::Displace,
            SchemeName::Direct => Scheme::Direct,
            SchemeName::Universal => Scheme::Universal,
            SchemeName::Cuckoo => Scheme::Cuckoo,
            SchemeName::Fks => Scheme::Fks,
            SchemeName::Deterministic => Scheme::Deterministic,
        });
        if let Some(bits) = index.fingerprint {
            options = options.fingerprint_bits(bits);
        }
        options = count.into_iter().fold(options, Options::uniform);
        index.value_bits.or(value_bits).into_iter().fold(options, Options::value_bits)
    }

    /// Reads the inputs once ahead, for the number of distinct keys and the largest value's width.
    fn count_keys(
        &self,
        meter: &ProgressMeter,
        total_bytes: Option<u64>,
    ) -> Result<(Option<u64>, Option<u8>)> {
        if total_bytes.is_none() {
            return Err(Failure::new(
                "--uniform counts the keys first, but a pipe can be read once",
            )
            .help("give their number with --count N, and the values' width with --value-bits"));
        }
        meter.start_reading("counting", total_bytes);
        let (mut count, mut largest, mut previous) = (0, None, Vec::new());
        Origin::rewinding(&self.inputs, || {
            let open = |origin: &Origin| meter.open(origin);
            Records::new(&self.input_options()).read(&self.inputs, open, true, |record, _| {
                if record.key != previous {
                    record.key.clone_into(&mut previous);
                    count += 1;
                }
                largest = largest.max(match record.value {
                    AnyValue::Uint(number) => Some(number),
                    // A signed number takes one bit more than its magnitude.
                    AnyValue::Int(number) => Some((number << 1 ^ number >> 63) as u64),
                    _ => None,
                });
                Ok(())
            })
        })?;
        Ok((Some(count), largest.map(|number| (u64::BITS - number.leading_zeros()) as u8)))
    }
}

/// Refuses inputs that cannot be read as the flags say.
pub fn check_inputs(origins: &[Origin], input: &InputOptions) -> Result<()> {
    if origins.iter().filter(|origin| **origin == Origin::Stdin).count() > 1 {
        Err(Failure::new("standard input can be read only once"))
    } else if input.value.is_some() && !input.reads_values() {
        Err(Failure::new("--value names a column, but this --value-type reads none"))
    } else {
        Ok(())
    }
}

/// "3 records in a.tsv", for a summary.
pub fn source_of(log: &InputLog) -> String {
    let source = format!("{} in {}", counted(log.records, "record"), log.describe());
    match log.nulls {
        0 => source,
        nulls => format!("{source}, leaving out {}", counted(nulls, "null")),
    }
}
