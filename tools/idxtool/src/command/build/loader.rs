//! Feeds records to the library, and traces its complaints back to the lines that caused them.

use oneprobe::{Any, Builder, Error, ErrorKind, Info, KeyType, Options};

use super::line_map::LineMap;
use super::preflight::refusal;
use crate::command::write_args::WriteArgs;
use crate::failure::{Failure, Result};
use crate::input::{InputLog, Location, Record, Types};
use crate::key_text::{is_number, quoted_key};
use crate::library_error::DUPLICATES_HELP;

const OVERLAP_HELP: &str =
    "give the keys that they share to the earlier or the later one with --duplicates first|last";

pub struct Loader<'a> {
    write_args: &'a WriteArgs,
    options: Options,
    /// Made at the first record, which may decide the types.
    builder: Option<Builder<Any, Any>>,
    /// The last two records' locations, which are all that an error in a sorted stream refers to.
    previous: Location,
    current: Location,
    line_map: Option<LineMap>,
    /// The flag that promised sorted input.
    pub sorted_flag: &'static str,
}

impl<'a> Loader<'a> {
    /// `with_line_map` keeps every record's location, for duplicates that come to light only later.
    pub fn new(write_args: &'a WriteArgs, options: Options, with_line_map: bool) -> Self {
        let line_map = with_line_map.then(|| LineMap::new(write_args.scratch_directory()));
        let (previous, current) = Default::default();
        Self {
            write_args,
            options,
            builder: None,
            previous,
            current,
            line_map,
            sorted_flag: "--sorted",
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, record: Record<'_>, log: &InputLog) -> Result<()> {
        (self.previous, self.current) = (self.current, record.location);
        if let Some(line_map) = &mut self.line_map {
            line_map
                .push(record.location)
                .map_err(|error| scratch_failure(self.write_args, error))?;
        }
        let builder = match &mut self.builder {
            Some(builder) => builder,
            None => self.builder.insert(self.create(record.types)?),
        };
        let inserted = match record.end {
            Some(end) => builder.insert_range(record.key, end, record.value),
            None => builder.insert(record.key, record.value),
        };
        inserted.map_err(|error| match error.kind() {
            ErrorKind::TooLarge { .. } => {
                let is_number = record.types.value.is_numeric();
                let failure = Failure::from(error).help_if(is_number, "raise --value-bits");
                log.locate(failure, record.location)
            }
            _ => self.explain(error, record.types, log),
        })
    }

    pub fn finish(mut self, types: Types, log: &InputLog) -> Result<Info> {
        let builder = self.builder.take().map_or_else(|| self.create(types), Ok)?;
        builder.finish().map_err(|error| self.explain(error, types, log))
    }

    fn create(&self, types: Types) -> Result<Builder<Any, Any>> {
        let (path, options) = (&self.write_args.output, self.options.clone());
        Builder::with_types(path, types.key, types.value, options)
            .map_err(|error| refusal(error, types))
    }

    /// Where the records of two inserts were read.
    fn locate(&mut self, first: u64, second: u64) -> Option<(Location, Location)> {
        match &mut self.line_map {
            Some(line_map) => line_map.find(first).ok().zip(line_map.find(second).ok()),
            None => Some((self.previous, self.current)),
        }
    }

    #[cold]
    fn explain(&mut self, error: Error, types: Types, log: &InputLog) -> Failure {
        let shown = |key: &[u8]| quoted_key(types.key, key);
        match error.kind() {
            ErrorKind::DuplicateKey { key, first, second, .. } => {
                let Some((first, second)) = self.locate(*first, *second) else {
                    return Failure::from(error).help(DUPLICATES_HELP);
                };
                let problem =
                    format!("key {} is already {}", shown(key), log.mention(first, second));
                log.locate_key(Failure::new(problem), second).help(DUPLICATES_HELP)
            }
            ErrorKind::Overlap { first, second, .. } => {
                let Some((first, second)) = self.locate(*first, *second) else {
                    return Failure::from(error).help(OVERLAP_HELP);
                };
                let there = log.mention(first, second);
                let problem = format!("this range crosses or repeats the one {there}");
                log.locate(Failure::new(problem), second).help(OVERLAP_HELP)
            }
            ErrorKind::Unsorted { previous, key, .. } => {
                let (key, previous) = (shown(key), shown(previous));
                let there = log.mention(self.previous, self.current);
                let problem = format!("key {key} is out of order: it follows {previous} {there}");
                let help = format!("{}, or drop {}", sort_help(types.key), self.sorted_flag);
                log.locate_key(Failure::new(problem), self.current).help(help)
            }
            _ => error.into(),
        }
    }
}

fn sort_help(key_type: KeyType) -> &'static str {
    match key_type {
        KeyType::Ip | KeyType::Ipv4 => "addresses must ascend as numbers",
        _ if is_number(key_type) => "sort the input with `LC_ALL=C sort -n`",
        _ => "sort the input by the key's bytes with `LC_ALL=C sort`",
    }
}

#[cold]
fn scratch_failure(write_args: &WriteArgs, error: std::io::Error) -> Failure {
    Failure::new(format_args!("cannot write a scratch file: {error}"))
        .in_file(write_args.scratch_directory().display())
        .help("put scratch files elsewhere with --temp-dir")
}
