//! Hits on files that are out of the page cache, apart from what each reader keeps in memory.

use anyhow::{Context, Result, ensure};

use super::Member;
use crate::lookups::{Mode, Queries};
use crate::machine::counters::Device;
use crate::machine::page_cache;
use crate::run::Run;
use crate::spec::Storage;
use crate::timing::{interleave, median};

const LOOKUPS_PER_TURN: usize = 100;

/// A file is evicted again after one lookup for so many of its bytes, so that about 1% of the
/// lookups find a page that another has read.
const BYTES_PER_LOOKUP: u64 = 50 * 4096;

pub(super) fn measure<K: Copy + Sync>(
    run: &Run,
    members: &mut [Member<K>],
    hits: &Queries<K>,
) -> Result<()> {
    // A variant differs from the file's owner only once it is warm.
    let mut owners: Vec<_> = members
        .iter_mut()
        .filter(|m| matches!(m.spec.storage, Storage::Disk { owner, .. } if owner == m.spec.name))
        .collect();
    let lookups = if run.is_brief() { 2 } else { LOOKUPS_PER_TURN };
    let samples = interleave(run.rounds(), &owners, |round, member| {
        turn(member, hits, round, lookups).context(member.spec.name)
    })?;
    for (member, samples) in owners.iter_mut().zip(samples) {
        let (times, reads): (Vec<_>, Vec<_>) = samples.into_iter().unzip();
        member.row.cold_microseconds = Some(median(times));
        member.row.cold_reads = reads.into_iter().collect::<Option<Vec<_>>>().map(median);
    }
    Ok(())
}

/// Microseconds per hit, and device reads per hit if the file is on a block device.
fn turn<K: Copy + Sync>(
    member: &Member<K>,
    hits: &Queries<K>,
    round: usize,
    lookups: usize,
) -> Result<(f64, Option<f64>)> {
    let (Storage::Disk { open, .. }, Some(path)) = (&member.spec.storage, &member.row.file) else {
        unreachable!("only files are measured cold");
    };
    ensure!(member.contender.is_none(), "an open file cannot be evicted");
    let device = Device::holding(path)?;
    let requests = || device.as_ref().map_or(Ok(0), |d| d.reads_so_far().map(|r| r.requests));
    let per_eviction = ((member.row.bytes / BYTES_PER_LOOKUP) as usize).clamp(1, lookups);
    let evictions = lookups.div_ceil(per_eviction);
    let (mut nanoseconds, mut reads) = (0.0, 0);
    for eviction in 0..evictions {
        page_cache::evict(path)?;
        let contender = open(path)?;
        // Opening may have read ahead, and that is a large share of a small file.
        page_cache::evict(path)?;
        contender.preload()?;
        let before = requests()?;
        let slice = hits.slice(round * evictions + eviction, per_eviction);
        nanoseconds += slice.time_all(&*contender, Mode::Single)?;
        reads += requests()? - before;
    }
    let reads = device.is_some().then_some(reads as f64 / (evictions * per_eviction) as f64);
    Ok((nanoseconds / evictions as f64 / 1000.0, reads))
}
