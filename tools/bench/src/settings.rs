//! The command line.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use lexopt::prelude::*;

use crate::data::named::NamedSet;

pub const USAGE: &str = "\
Usage: oneprobe-bench [OPTION]... [SUITE]...

Measures oneprobe beside its peers and prints Markdown tables. A SUITE is one of the benchmarks
below, the name before its dot for all that share it, or `published` for those behind the docs.
The default is everything.

  --quick          tiny sizes: checks the answers, but the figures mean nothing
  --keys N         this many keys in place of each benchmark's own number (5000, 200K, 20M, 1G)
  --only NAME,...  only these contenders, each in all its settings
  --sets NAME,...  only these real data sets
  --rounds N       rounds of lookups behind each median [default: 5]
  --memory MIB     oneprobe's build budget, where a benchmark sets none [default: the library's]
  --cache DIR      keep the contenders' files here, and reuse those whose build is not compared
  --prepare        only fetch the data and fill the cache; the machine need not be idle
  --results DIR    save each benchmark's results here
  --publish        measure nothing: rewrite the tables and the chart in the docs from --results
  --docs DIR       the folder that --publish rewrites [default: the repository's docs]
  --data DIR       where the real data is, or will be, unpacked
  --scratch DIR    a folder on the disk to measure; everything takes about 60 GB
  --idxtool FILE   the program for the cli suite [default: build it]";

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Measure,
    Prepare,
    Publish,
    Help,
}

/// What the user asked for. An empty list selects everything.
pub struct Settings {
    pub action: Action,
    pub suites: Vec<String>,
    pub only: Vec<String>,
    pub sets: Vec<NamedSet>,
    pub quick: bool,
    pub keys: Option<usize>,
    pub rounds: usize,
    pub memory: Option<usize>,
    pub cache: Option<PathBuf>,
    pub results: Option<PathBuf>,
    pub docs: Option<PathBuf>,
    pub data: PathBuf,
    pub scratch: PathBuf,
    pub idxtool: Option<PathBuf>,
}

impl Settings {
    pub fn from_arguments() -> Result<Self> {
        let target = Path::new(env!("CARGO_MANIFEST_DIR")).join("target");
        let mut settings = Self {
            action: Action::Measure,
            suites: Vec::new(),
            only: Vec::new(),
            sets: Vec::new(),
            quick: false,
            keys: None,
            rounds: 5,
            memory: None,
            cache: None,
            results: None,
            docs: None,
            data: target.join("data"),
            scratch: target,
            idxtool: None,
        };
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("quick") => settings.quick = true,
                Long("keys") => settings.keys = Some(parser.value()?.parse_with(count)?),
                Long("only") => {
                    settings.only = parser.value()?.string()?.split(',').map(Into::into).collect()
                }
                Long("sets") => settings.sets = parser.value()?.parse_with(sets)?,
                Long("rounds") => settings.rounds = parser.value()?.parse_with(count)?,
                Long("memory") => settings.memory = Some(parser.value()?.parse_with(count)? << 20),
                Long("cache") => settings.cache = Some(parser.value()?.into()),
                Long("prepare") => settings.action = Action::Prepare,
                Long("results") => settings.results = Some(parser.value()?.into()),
                Long("publish") => settings.action = Action::Publish,
                Long("docs") => settings.docs = Some(parser.value()?.into()),
                Long("data") => settings.data = parser.value()?.into(),
                Long("scratch") => settings.scratch = parser.value()?.into(),
                Long("idxtool") => settings.idxtool = Some(parser.value()?.into()),
                Short('h') | Long("help") => return Ok(Self { action: Action::Help, ..settings }),
                Value(suite) => settings.suites.push(suite.string()?),
                _ => return Err(argument.unexpected().into()),
            }
        }

        ensure!(settings.keys.is_none_or(|keys| keys >= 1000), "--keys must be at least 1000");
        ensure!(
            settings.action != Action::Prepare || settings.cache.is_some(),
            "--prepare fills a cache; name one with --cache"
        );
        ensure!(
            settings.quick || settings.action == Action::Publish || !cfg!(debug_assertions),
            "this build is not optimised; add --release, or --quick to check only the answers"
        );
        Ok(settings)
    }

    /// Whether every benchmark runs at its own size, with all its sets and contenders.
    pub fn is_full(&self) -> bool {
        let resized = self.quick || self.keys.is_some() || self.memory.is_some();
        !resized && self.only.is_empty() && self.sets.is_empty()
    }
}

fn count(text: &str) -> Result<usize, &'static str> {
    let (digits, scale) = [("K", 1_000), ("M", 1_000_000), ("G", 1_000_000_000)]
        .into_iter()
        .find_map(|(suffix, scale)| Some((text.strip_suffix(suffix)?, scale)))
        .unwrap_or((text, 1));
    match digits.parse::<u32>() {
        Ok(number @ 1..) => Ok(number as usize * scale),
        _ => Err("expected a positive whole number"),
    }
}

fn sets(list: &str) -> Result<Vec<NamedSet>, String> {
    let find = |name: &str| {
        let set = NamedSet::ALL.into_iter().find(|set| set.name().eq_ignore_ascii_case(name));
        set.ok_or(format!("expected some of {}", NamedSet::ALL.map(NamedSet::name).join(",")))
    };
    list.split(',').map(find).collect()
}
