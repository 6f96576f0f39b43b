//! The flags of the commands that write an index.

use std::env;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use clap::{Args, ValueEnum};
use oneprobe::{Duplicates, Info, KeyType, Options, ValueType};

use super::resource_args::ResourceArgs;
use crate::failure::{Failure, Result};
use crate::humanize::{contents, counted, size};
use crate::input::Origin;
use crate::key_text::parse_integer;
use crate::report;

#[derive(Args)]
#[command(next_help_heading = "Writing")]
pub struct WriteArgs {
    /// The index to write. It replaces any old file whole, or not at all
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// What to do with a key that comes more than once
    #[arg(long, value_name = "POLICY", default_value = "error")]
    pub duplicates: DuplicatePolicy,
    #[command(flatten)]
    pub resources: ResourceArgs,
    /// The seed of the hash functions; pass `random` if an adversary may choose the keys
    #[arg(long, value_name = "N|random", value_parser = parse_seed)]
    #[arg(hide_short_help = true)]
    seed: Option<u64>,
    /// Store a note in the index, for `inspect` to show; may be repeated
    #[arg(long, value_name = "K=V", value_parser = parse_metadata)]
    #[arg(hide_short_help = true)]
    meta: Vec<(String, String)>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum DuplicatePolicy {
    Error,
    First,
    Last,
    All,
}

impl From<DuplicatePolicy> for Duplicates {
    fn from(policy: DuplicatePolicy) -> Self {
        match policy {
            DuplicatePolicy::Error => Self::Error,
            DuplicatePolicy::First => Self::First,
            DuplicatePolicy::Last => Self::Last,
            DuplicatePolicy::All => Self::All,
        }
    }
}

impl WriteArgs {
    /// The options that bound a build's use of the machine.
    pub fn resources(&self) -> Options {
        self.resources.options(self.scratch_directory())
    }

    pub fn options(&self) -> Options {
        let mut options = self.resources().duplicates(self.duplicates.into());
        if let Some(seed) = self.seed {
            options = options.seed(seed);
        }
        self.meta.iter().fold(options, |options, (name, value)| options.metadata(name, value))
    }

    pub fn scratch_directory(&self) -> &Path {
        static TEMPORARY: LazyLock<PathBuf> = LazyLock::new(env::temp_dir);
        match &self.resources.temp_dir {
            Some(directory) => directory,
            None if self.output.is_dir() => &self.output,
            None if self.is_output_a_descriptor() => &TEMPORARY,
            None => self.output_directory(),
        }
    }

    /// Whether the output is a name such as `/dev/stdout`, beside which no file belongs.
    fn is_output_a_descriptor(&self) -> bool {
        self.output_directory().canonicalize().is_ok_and(|directory| {
            directory.starts_with("/proc")
                || ["/dev", "/dev/fd"].map(Path::new).contains(&&*directory)
        })
    }

    fn output_directory(&self) -> &Path {
        self.output.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
    }

    /// Refuses, before any work is done, an output that cannot or must not be replaced.
    pub fn check_output(&self, inputs: &[Origin]) -> Result<()> {
        let output = &self.output;
        if output == Path::new("-") || output.metadata().is_ok_and(|old| !old.is_file()) {
            let problem = "an index can only be written to a regular file";
            return Err(Failure::new(problem).in_file(output.display()));
        }
        self.check_surroundings(inputs)
    }

    /// Likewise for a collection's folder.
    pub fn check_output_folder(&self, inputs: &[Origin]) -> Result<()> {
        let output = &self.output;
        if output == Path::new("-") || output.metadata().is_ok_and(|old| !old.is_dir()) {
            let problem = "with --shards the output is a folder, and this is not one";
            return Err(Failure::new(problem).in_file(output.display()));
        }
        self.check_surroundings(inputs)
    }

    fn check_surroundings(&self, inputs: &[Origin]) -> Result<()> {
        let output = &self.output;
        for directory in [self.output_directory(), self.scratch_directory()] {
            if !directory.is_dir() {
                return Err(Failure::new("no such directory").in_file(directory.display()));
            }
        }
        for input in inputs {
            if input.is_file_at(output)? {
                return Err(Failure::new("the output would overwrite this input")
                    .in_file(input)
                    .help("give -o another name"));
            }
        }
        Ok(())
    }

    /// Prints the warnings, and the line that says what was written from `source`.
    pub fn report(&self, verb: &str, info: &Info, source: &str, warnings: &[Failure]) {
        if self.resources.quiet {
            return;
        }
        report::warnings(warnings);
        let mut keys = match info.key_type {
            typed if info.ranges => format!("{typed} ranges in {}", contents(info)),
            KeyType::Bytes => counted(info.keys, "key"),
            typed => counted(info.keys, &format!("{typed} key")),
        };
        if !matches!(info.value_type, ValueType::None | ValueType::Bytes) {
            keys += &format!(", {} values", info.value_type);
        }
        let output = self.output.display();
        let approximate = if info.fingerprint_bits.is_some() { "approximate " } else { "" };
        let compressed = if info.compressed { "compressed " } else { "" };
        let (layout, size) = (info.layout, size(info.file_bytes));
        let kind = format!("{approximate}{compressed}{layout} layout");
        let text = format!("{output} ({keys}, {kind}, {size}) from {source}");
        report::summary(verb, &text);
    }
}

fn parse_seed(text: &str) -> std::result::Result<u64, &'static str> {
    if text == "random" {
        // The standard library keys each `RandomState` from the system's entropy.
        return Ok(RandomState::new().hash_one(()));
    }
    let seed = parse_integer(text.as_bytes(), u64::BITS);
    seed.map(|seed| seed as u64).map_err(|_| "expected `random` or a number of up to 64 bits")
}

fn parse_metadata(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.into(), value.into()))
}
