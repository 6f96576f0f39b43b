//! Lookups with the data out of the page cache, counted at the device.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use oneprobe::{Bytes, Key};

use super::{direct, records, table};
use crate::contenders::ours::{self, Answer};
use crate::contenders::{random_read, tinycdb};
use crate::lookups::{Contender, Mode, Queries};
use crate::machine::counters::Device;
use crate::machine::{page_cache, programs};
use crate::report::{self, Goal, Table, figure};
use crate::run::Run;
use crate::timing::{interleave, median};

/// Lookups after each eviction: so few that under 1% find a page that another has read.
const LOOKUPS: usize = 2000;

const FIO_DEPTH: u32 = 128;

pub fn main(run: &Run) -> Result<()> {
    run.report.heading("Cold lookups");
    let disk = Disk {
        device: Device::holding(run.folder())?,
        lookups: if run.settings.quick { 50 } else { LOOKUPS },
    };
    let count = disk.lookups * run.rounds() * Disk::MAX_TURNS;
    let (data, pairs) = (records::headline(run), table::headline(run));
    let (records, integers) = (records::our_file(run, data)?, table::our_file(run, pairs)?);
    let direct = run.reuse(&pairs.name(), ours::DIRECT, |path| direct::write(run, path, pairs))?;
    let cdb = run.reuse(&data.name(), tinycdb::NAME, |path| tinycdb::write(path, data.iter()))?;
    let (record_hits, pair_hits) = (data.hits(count), pairs.hits(count));
    let record_hits = record_hits.queries();
    page_cache::reload(&records)?;
    let words = random_read::open(&records)?.queries(count);

    let mut readers = Vec::new();
    readers.extend(disk.ours::<Bytes, Bytes>("Records", &records, &record_hits));
    readers.extend(disk.ours::<u64, u32>("Table", &integers, &pair_hits));
    readers.extend(disk.ours::<u64, u32>("Direct", &direct, &pair_hits));
    let our_readers = readers.len();
    if run.includes(tinycdb::NAME) {
        readers.push(disk.reader(tinycdb::NAME, &cdb, tinycdb::open, &record_hits));
    }
    readers.push(disk.reader("One random read", &records, random_read::open_cold, &words));

    let mut turns = 0..;
    let samples = interleave(run.rounds(), &readers, |_, reader| {
        let mut turn = |mode| (reader.turn)(mode, turns.next().unwrap_or_default());
        Ok((turn(Mode::Single)?.context("no single lookups")?, turn(Mode::Batched)?))
    })?;
    let (fio_single, fio_batched) = (fio(run, &records, 1)?, fio(run, &records, FIO_DEPTH)?);

    let mut table = Table::new(&["", "Single, us", "Batched, us", "Reads per hit", "KiB per hit"]);
    for (number, (Reader { name, .. }, samples)) in readers.iter().zip(&samples).enumerate() {
        let of = |figure: fn(&(Sample, Option<Sample>)) -> Option<f64>| {
            samples.iter().map(figure).collect::<Option<Vec<_>>>().map(median)
        };
        let single = of(|(single, _)| Some(single.microseconds));
        let batched = of(|(_, batched)| Some(batched.as_ref()?.microseconds));
        let (reads, kibibytes) =
            (of(|(single, _)| single.reads), of(|(single, _)| single.kibibytes));
        table.row(name, [single, batched, reads, kibibytes].map(figure));

        let Some((single, batched)) = single.zip(batched).filter(|_| number < our_readers) else {
            continue;
        };
        if name.ends_with(POSITIONED) {
            let max_reads = if name.starts_with("Direct") { 1.02 } else { 1.05 };
            run.report.target(
                &format!("{name}: device reads per cold hit"),
                reads,
                Goal::AtMost(max_reads),
            );
            // A range that crosses into a second page brings in both.
            run.report.target(&format!("{name}: KiB per cold hit"), kibibytes, Goal::AtMost(5.0));
        }
        let goal = Goal::AtLeast((single / fio_batched).min(3.0));
        run.report.target(
            &format!("{name}: cold batched rate, times single"),
            single / batched,
            goal,
        );
    }
    let fio_row = [Some(fio_single), Some(fio_batched), None, None];
    table.row(&format!("fio, depths 1 and {FIO_DEPTH}"), fio_row.map(figure));
    run.report.table(&table);
    run.report.note(
        "oneprobe has its resident sections loaded. A batch must reach three times the single rate, or fio's.",
    );
    let single = |name: &str| {
        let number = readers.iter().position(|reader| reader.name == name)?;
        Some(median(samples[number].iter().map(|(single, _)| single.microseconds)))
    };
    let ratio = single(tinycdb::NAME).zip(single("Records, mapped")).map(|(cdb, ours)| cdb / ours);
    run.report.advantage(
        &format!("{} records: cold hit", report::count(data.rows)),
        tinycdb::NAME,
        [ratio],
    );
    if disk.device.is_none() {
        run.report.note(
            "The scratch folder is on no block device, so reads were not counted; see --scratch.",
        );
    }
    Ok(())
}

const POSITIONED: &str = "positioned";

/// The mean cost of a lookup in one turn.
struct Sample {
    microseconds: f64,
    reads: Option<f64>,
    kibibytes: Option<f64>,
}

/// Evicts a file, opens it, and asks one slice of the queries, unless the mode is not offered.
type Turn<'a> = Box<dyn Fn(Mode, usize) -> Result<Option<Sample>> + 'a>;

struct Reader<'a> {
    name: String,
    turn: Turn<'a>,
}

struct Disk {
    device: Option<Device>,
    lookups: usize,
}

impl Disk {
    /// Turns in a round. Each has fresh keys, since a disk may have a cache of its own.
    const MAX_TURNS: usize = 16;

    fn ours<'a, 'k, K: Key<In<'k>: Sync> + Sync + 'a, V: Answer + Sync + 'a>(
        &'a self,
        layout: &str,
        path: &'a Path,
        hits: &'a Queries<K::In<'k>>,
    ) -> [Reader<'a>; 2] {
        let mapped = |path: &Path| ours::preloaded(ours::mapped::<K, V>(path)?);
        [
            self.reader(&format!("{layout}, {POSITIONED}"), path, ours::positioned::<K, V>, hits),
            self.reader(&format!("{layout}, mapped"), path, mapped, hits),
        ]
    }

    fn reader<'a, K: Copy + Sync, C: Contender<K>>(
        &'a self,
        name: &str,
        path: &'a Path,
        open: impl Fn(&Path) -> Result<C> + 'a,
        queries: &'a Queries<K>,
    ) -> Reader<'a> {
        let turn = move |mode, slice| {
            page_cache::evict(path)?;
            let contender = open(path)?;
            if mode == Mode::Batched && !contender.has_batches() {
                return Ok(None);
            }
            let reads_so_far = || self.device.as_ref().map(Device::reads_so_far).transpose();
            let before = reads_so_far()?;
            let nanoseconds = queries.slice(slice, self.lookups).time_all(&contender, mode)?;
            let counts = before.zip(reads_so_far()?);
            let mean = |total: u64| total as f64 / self.lookups as f64;
            Ok(Some(Sample {
                microseconds: nanoseconds / 1000.0,
                reads: counts.map(|(before, after)| mean(after.requests - before.requests)),
                kibibytes: counts.map(|(before, after)| mean(after.bytes - before.bytes) / 1024.0),
            }))
        };
        Reader { name: name.into(), turn: Box::new(turn) }
    }
}

/// Microseconds between direct random reads of 4 KiB, with `depth` of them in flight.
fn fio(run: &Run, path: &Path, depth: u32) -> Result<f64> {
    const READS_PER_SECOND: usize = 7;
    let mut fio = Command::new("fio");
    fio.args(["--name=cold", "--readonly", "--rw=randread", "--bs=4k", "--direct=1"])
        .args(["--ioengine=libaio", "--time_based", "--output-format=terse"])
        .arg(if run.settings.quick { "--runtime=100ms" } else { "--runtime=1" })
        .arg(format!("--iodepth={depth}"))
        .arg("--filename")
        .arg(path);
    let report = programs::text(&mut fio)?;
    let rate: f64 = report.split(';').nth(READS_PER_SECOND).context("fio gave no rate")?.parse()?;
    Ok(1e6 / rate)
}
