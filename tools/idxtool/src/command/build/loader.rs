//! Feeds records to the library, and traces its complaints back to the lines that caused them.

use std::path::Path;

use oneprobe::{Error, ErrorKind, KeyType};

use super::line_map::LineMap;
use super::target::{Target, Written};
use crate::failure::{Failure, Result};
use crate::input::{InputLog, Location, Record, Types};
use crate::key_text::{is_number, quoted_key};
use crate::library_error::DUPLICATES_HELP;

const OVERLAP_HELP: &str =
    "give the keys that they share to the earlier or the later one with --duplicates first|last";

pub struct Loader<'a> {
    create: &'a mut dyn FnMut(Types) -> Result<Target>,
    scratch_directory: &'a Path,
    /// Made at the first record, which may decide the types.
    target: Option<Target>,
    /// The last two records' locations, which are all that an error in a sorted stream refers to.
    previous: Location,
    current: Location,
    line_map: Option<LineMap>,
    /// The flag that promised sorted input.
    pub sorted_flag: &'static str,
}

impl<'a> Loader<'a> {
    /// `with_line_map` keeps every record's location, for duplicates that come to light only later.
    pub fn new(
        create: &'a mut dyn FnMut(Types) -> Result<Target>,
        scratch_directory: &'a Path,
        with_line_map: bool,
    ) -> Self {
        let line_map = with_line_map.then(|| LineMap::new(scratch_directory));
        let (previous, current) = Default::default();
        Self {
            create,
            scratch_directory,
            target: None,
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
                .map_err(|error| scratch_failure(self.scratch_directory, error))?;
        }
        let (types, location) = (record.types, record.location);
        let target = match &mut self.target {
            Some(target) => target,
            vacant => vacant.insert((self.create)(types)?),
        };
        target.insert(record).map_err(|error| match error.kind() {
            // Only an update can meet these, whose input decides a digest's or a vector's length.
            ErrorKind::KeyWidth { .. } | ErrorKind::WrongType { .. } => {
                log.locate(error.into(), location)
            }
            ErrorKind::TooLarge { .. } => {
                let is_number = types.value.is_numeric();
                let failure = Failure::from(error).help_if(is_number, "raise --value-bits");
                log.locate(failure, location)
            }
            _ => self.explain(error, types, log),
        })
    }

    pub fn finish(mut self, types: Types, log: &InputLog) -> Result<Written> {
        let target = self.target.take().map_or_else(|| (self.create)(types), Ok)?;
        target.finish().map_err(|error| self.explain(error, types, log))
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
fn scratch_failure(directory: &Path, error: std::io::Error) -> Failure {
    Failure::new(format_args!("cannot write a scratch file: {error}"))
        .in_file(directory.display())
        .help("put scratch files elsewhere with --temp-dir")
}
