//! What is measured. A suite is one file, with a function for each of its benchmarks.

mod approximate;
mod by_set;
mod cli;
mod cold;
mod collections;
mod compress;
mod direct;
mod filter;
mod function;
pub mod job;
mod limits;
mod ordered;
mod overview;
mod ranges;
mod records;
mod scale;
mod schemes;
mod stores;
mod strings;
mod table;

use anyhow::{Result, ensure};

use crate::run::Run;

pub struct Benchmark {
    pub name: &'static str,
    pub about: &'static str,
    pub measure: fn(&Run) -> Result<()>,
    /// Whether `--prepare` has files to build for it.
    pub reuses_files: bool,
}

impl Benchmark {
    /// Whether `suite` is this benchmark's name, the name before its dot, or `published`.
    fn is_in(&self, suite: &str) -> bool {
        self.name == suite
            || self.name.split('.').next() == Some(suite)
            || suite == "published" && PUBLISHED.contains(&self.name)
    }

    const fn reusing_files(self) -> Self {
        Self { reuses_files: true, ..self }
    }
}

/// The benchmarks in any of `suites`, or all of them if none is named.
pub fn select(suites: &[String]) -> Result<Vec<&'static Benchmark>> {
    for suite in suites {
        ensure!(BENCHMARKS.iter().any(|b| b.is_in(suite)), "no suite {suite:?}; see --help");
    }
    let asked = |b: &&Benchmark| suites.is_empty() || suites.iter().any(|suite| b.is_in(suite));
    Ok(BENCHMARKS.iter().filter(asked).collect())
}

const fn bench(
    name: &'static str,
    measure: fn(&Run) -> Result<()>,
    about: &'static str,
) -> Benchmark {
    Benchmark { name, about, measure, reuses_files: false }
}

/// The benchmarks behind the docs' wins, losses and missed targets, in the order of their rows.
pub const PUBLISHED: &[&str] = &[
    "overview",
    "compress.main",
    "strings.maps",
    "strings.sets",
    "filter",
    "records.main",
    "cold",
    "table.main",
    "direct.small",
    "function.main",
    "approximate.main",
    "ordered.main",
    "ranges.main",
    "collections",
];

/// In running order: the later suites reuse files of the earlier ones.
pub const BENCHMARKS: &[Benchmark] = &[
    bench("compress.main", compress::main, "six real sets beside RocksDB and mtbl"),
    bench("compress.extremes", compress::extremes, "random bytes, and 200 labels"),
    bench("strings.maps", strings::maps, "ordered byte strings with values").reusing_files(),
    bench("strings.sets", strings::sets, "the same keys as bare sets").reusing_files(),
    bench("filter", filter::main, "misses on six real sets, behind a filter").reusing_files(),
    bench("overview", overview::main, "every store on one real set, for the chart").reusing_files(),
    bench("ranges.main", ranges::main, "address ranges beside MaxMind DB"),
    bench("records.main", records::main, "20 million records beside the peers").reusing_files(),
    bench("records.small", records::small, "the same at 1 million"),
    bench("records.wide", records::wide, "2 million values of 256 bytes"),
    bench("records.real", records::real, "Polish words, Unihan and WordNet"),
    bench("table.main", table::main, "50 million u64 to u32 beside the peers"),
    bench("table.small", table::small, "the same at 1 million"),
    bench("table.sizes", table::sizes, "bits above the bound for other keys"),
    bench("table.patterns", table::patterns, "builds of structured keys against random ones"),
    bench("direct.main", direct::main, "only the direct scheme and odht, of table.main"),
    bench("direct.small", direct::small, "the direct scheme and hashbrown at 1 million keys"),
    bench("approximate.main", approximate::main, "10 million keys beside binary fuse filters"),
    bench("approximate.rates", approximate::rates, "false-positive rates"),
    bench("function.main", function::main, "a bare perfect hash function of 50 million keys"),
    bench("function.small", function::small, "the same at 1 million, with cmph"),
    bench("ordered.main", ordered::main, "predecessors among 50 million random keys"),
    bench("ordered.clustered", ordered::clustered, "the same for clustered keys"),
    bench("ordered.sizes", ordered::sizes, "bits above the bound at each density"),
    bench("ordered.geoip", ordered::geoip, "address to country"),
    bench("collections", collections::main, "shards, and 1,000 updates beside RocksDB"),
    bench("schemes.main", schemes::main, "10 million keys by each scheme"),
    bench("schemes.growth", schemes::growth, "how the deterministic build grows"),
    bench("cli", cli::main, "idxtool beside cdb on 20 million rows"),
    bench("scale.table", scale::table, "a billion keys in 256 MiB"),
    bench("scale.records", scale::records, "5 GB of records in 256 MiB"),
    bench("scale.compressed", scale::compressed, "what compression costs a build"),
    bench("scale.ranges", scale::ranges, "50 million ranges in random order"),
    bench("scale.growth", scale::growth, "time per key at 10 and 100 million"),
    bench("scale.skew", scale::skew, "a key with 10 million values; values of 50 MiB"),
    bench("scale.sorted", scale::sorted, "sorted digests in one pass"),
    bench("scale.same", scale::same, "the same bytes for any memory and threads"),
    bench("limits.memory", limits::memory, "a lookup beside one random read of its file"),
    bench("limits.checks", limits::checks, "what checksums cost a lookup"),
    bench("limits.verify", limits::verify, "verifying checksums beside crc32fast"),
    bench("limits.open", limits::open, "opening a 1 MB and a 5 GB file"),
    bench("limits.reads", limits::reads, "read calls per lookup"),
    bench("cold", cold::main, "lookups from the disk, beside one random read and fio"),
];
