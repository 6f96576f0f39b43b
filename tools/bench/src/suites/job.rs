//! Builds that run in a process of their own, so that their peak memory is theirs alone.

use std::env;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, bail};
use oneprobe::{Bytes, Duplicates, Options};

use crate::contenders::ours;
use crate::data::integers::{Pairs, scattered_range, sorted_digests};
use crate::data::synthetic::Synthetic;
use crate::machine::{counters, programs, require_free_disk};
use crate::timing::seconds;

const FLAG: &str = "--job";
const BUDGET: usize = 256 << 20;

pub const HOT_KEY: &[u8] = b"hot";
pub const LARGE_VALUES: u8 = 4;

/// What to build, from input that is generated as the builder takes it.
#[derive(Clone, Copy)]
pub enum Job {
    Pairs {
        rows: usize,
    },
    WideRecords {
        rows: usize,
    },
    NarrowRecords {
        rows: usize,
        compress: bool,
    },
    Ranges {
        rows: usize,
    },
    /// A key with the numbers below `values` as its values, among ordinary records.
    HotKey {
        rows: usize,
        values: usize,
    },
    /// [`LARGE_VALUES`] values of `bytes` bytes among ordinary records. Key `[n]` has `n` repeated.
    LargeValues {
        rows: usize,
        bytes: usize,
    },
    SortedDigests {
        rows: usize,
    },
}

pub struct Outcome {
    pub seconds: f64,
    pub peak_bytes: u64,
    pub file_bytes: u64,
    /// What the process wrote besides the file.
    pub scratch_bytes: u64,
}

impl Job {
    /// Builds `path` in a child process, within 256 MiB.
    pub fn spawn(self, path: &Path) -> Result<Outcome> {
        let (kind, rows, extra, input_bytes) = match self {
            Self::Pairs { rows } => ("pairs", rows, 0, 12 * rows),
            Self::WideRecords { rows } => ("wide", rows, 0, 280 * rows),
            Self::NarrowRecords { rows, compress } => ("narrow", rows, compress.into(), 96 * rows),
            Self::Ranges { rows } => ("ranges", rows, 0, 32 * rows),
            Self::HotKey { rows, values } => ("hot", rows, values, 48 * (rows + values)),
            Self::LargeValues { rows, bytes } => ("large", rows, bytes, 48 * rows + 4 * bytes),
            Self::SortedDigests { rows } => ("digests", rows, 0, 32 * rows),
        };
        // The output, and a scratch copy of the input with its bookkeeping.
        require_free_disk(path.parent().unwrap_or(path), 3 * input_bytes as u64)?;
        let mut child = Command::new(env::current_exe()?);
        child.args([FLAG, kind, &rows.to_string(), &extra.to_string()]).arg(path);
        let report = programs::text(&mut child)?;
        let [seconds, peak, written] = report.split_whitespace().collect::<Vec<_>>()[..] else {
            bail!("the child reported {report:?}");
        };
        let file_bytes = fs::metadata(path)?.len();
        Ok(Outcome {
            seconds: seconds.parse()?,
            peak_bytes: peak.parse()?,
            file_bytes,
            scratch_bytes: written.parse::<u64>()?.saturating_sub(file_bytes),
        })
    }

    fn build(self, path: &Path) -> Result<()> {
        let options = Options::new().memory(BUDGET);
        match self {
            Self::Pairs { rows } => ours::write_pairs(path, options, Pairs { rows }.iter()),
            Self::WideRecords { rows } => {
                ours::write_records(path, options, Synthetic::wide(rows).iter())
            }
            Self::NarrowRecords { rows, compress } => ours::write_records(
                path,
                options.compress(compress),
                Synthetic::narrow(rows).iter(),
            ),
            Self::Ranges { rows } => {
                ours::build::<u64, u32>(path, options.ranges(true), |builder| {
                    let mut ranges = (0..rows).map(scattered_range);
                    ranges.try_for_each(|(keys, value)| {
                        builder.insert_range(*keys.start(), *keys.end(), value)
                    })
                })
            }
            Self::HotKey { rows, values } => {
                among_records(path, options.duplicates(Duplicates::All), rows, values, |number| {
                    (HOT_KEY.to_vec(), number.to_string().into_bytes())
                })
            }
            Self::LargeValues { rows, bytes } => {
                among_records(path, options, rows, LARGE_VALUES.into(), |number| {
                    (vec![number as u8], vec![number as u8; bytes])
                })
            }
            Self::SortedDigests { rows } => {
                ours::write_set(path, options.uniform(rows as u64), sorted_digests(rows))
            }
        }
    }
}

/// Writes `rows` ordinary records with `count` unusual ones spread evenly among them.
fn among_records(
    path: &Path,
    options: Options,
    rows: usize,
    count: usize,
    unusual: impl Fn(usize) -> (Vec<u8>, Vec<u8>),
) -> Result<()> {
    ours::build::<Bytes, Bytes>(path, options, |builder| {
        for (row, (key, value)) in Synthetic::narrow(rows).iter().enumerate() {
            builder.insert(key.as_ref(), value.as_ref())?;
            for (key, value) in (row * count / rows..(row + 1) * count / rows).map(&unusual) {
                builder.insert(&key, &value)?;
            }
        }
        Ok(())
    })
}

/// Does the job and reports on standard output, if this process was started by [`Job::spawn`].
pub fn serve() -> Option<Result<()>> {
    let mut arguments = env::args_os().skip(1);
    (arguments.next()? == FLAG).then(|| {
        let [kind, rows, extra, path] = &arguments.collect::<Vec<_>>()[..] else {
            bail!("{FLAG} is for the benchmark's own use");
        };
        let (rows, extra) = (rows.to_string_lossy().parse()?, extra.to_string_lossy().parse()?);
        let job = match &*kind.to_string_lossy() {
            "pairs" => Job::Pairs { rows },
            "wide" => Job::WideRecords { rows },
            "narrow" => Job::NarrowRecords { rows, compress: extra == 1 },
            "ranges" => Job::Ranges { rows },
            "hot" => Job::HotKey { rows, values: extra },
            "large" => Job::LargeValues { rows, bytes: extra },
            "digests" => Job::SortedDigests { rows },
            other => bail!("no job {other:?}"),
        };
        let seconds = seconds(|| job.build(path.as_ref()))?;
        println!("{seconds} {} {}", counters::peak_resident_bytes()?, counters::bytes_written()?);
        Ok(())
    })
}
