//! The lab's dictionaries beside the format's.

use std::time::Duration;

use anyhow::{Context, Result};
use fastrand::Rng;
use oneprobe::{Options, Scheme};
use oneprobe_lab::adaptive_bit::AdaptiveBitDictionary;
use oneprobe_lab::bit_probe::BitProbeDictionary;
use oneprobe_lab::cuckoo::Cuckoo;
use oneprobe_lab::deterministic::{Amortized, Deterministic, Levelled};
use oneprobe_lab::one_probe::{DynamicOneProbe, Shape, StaticOneProbe};
use oneprobe_lab::succinct::Succinct;
use oneprobe_lab::{Dictionary, Updatable};

use crate::format::{self, Counted, CountingSource, InMemory};
use crate::measure::{Cost, Workload, built};
use crate::{Scale, header};

const COLUMNS: &str = "Dictionary | Bits a key | Above the bound | Probes, hit | Probes, miss \
                       | Hit, ns | Miss, ns | Build, ns a key";

/// The constructions that can hold a million keys of 64 bits.
pub fn large(scale: Scale) -> Result<()> {
    let workload = Workload::new(scale.of(1_000_000), 1 << 64, 1 << 32, scale.of(100_000));
    header(COLUMNS);
    for (name, scheme) in [
        ("displace", Scheme::Displace),
        ("universal", Scheme::Universal),
        ("cuckoo", Scheme::Cuckoo),
        ("fks", Scheme::Fks),
        ("deterministic", Scheme::Deterministic),
    ] {
        format_row::<8>(name, &workload, Options::new().scheme(scheme))?;
    }
    format_row::<8>("ordered", &workload, Options::new().ordered(true))?;
    scalable_rows(&workload)
}

/// Every construction, on a set and a universe that suit the most demanding.
pub fn small(scale: Scale) -> Result<()> {
    match scale {
        Scale::Full => every_construction::<3>(scale),
        Scale::Quick => every_construction::<2>(scale),
    }
}

fn every_construction<const N: usize>(scale: Scale) -> Result<()> {
    const SHAPE: Shape = Shape { degree: 16, slack: 8, spread: 5 };
    let workload = &Workload::new(scale.of(16_000), 1 << (8 * N), 1 << 32, scale.of(50_000));
    let Workload { entries, universe, .. } = workload;
    header(COLUMNS);
    format_row::<N>("displace", workload, Options::new())?;
    format_row::<N>("ordered", workload, Options::new().ordered(true))?;
    scalable_rows(workload)?;
    lab_row("Deterministic, three levels", workload, |_| {
        Ok(filled(Deterministic::<Levelled<3>>::default(), workload))
    })?;
    lab_row("Deterministic, amortized", workload, |_| {
        Ok(filled(Deterministic::<Amortized>::default(), workload))
    })?;
    lab_row("Bit probe", workload, |rng| Ok(BitProbeDictionary::new(entries, *universe, rng)))?;
    lab_row("One-probe, static", workload, |rng| {
        StaticOneProbe::attempt(entries, *universe as u64, SHAPE, rng)
            .context("the graph has no balanced assignment")
    })?;
    lab_row("One-probe, with updates", workload, |rng| {
        Ok(filled(DynamicOneProbe::new(SHAPE, entries.len(), rng.fork()), workload))
    })
}

fn scalable_rows(workload: &Workload) -> Result<()> {
    let Workload { entries, universe, value_range, .. } = workload;
    lab_row("Cuckoo, with updates", workload, |rng| {
        Ok(filled(Cuckoo::new(rng.u64(..)), workload))
    })?;
    lab_row("Succinct", workload, |rng| Ok(Succinct::new(entries, *universe, *value_range, rng)))?;
    lab_row("Adaptive bit", workload, |rng| Ok(AdaptiveBitDictionary::new(entries, rng)))
}

fn filled<D: Updatable>(mut dictionary: D, workload: &Workload) -> D {
    workload.entries.iter().for_each(|(&key, &value)| dictionary.insert(key, value));
    dictionary
}

fn lab_row<D: Dictionary>(
    name: &str,
    workload: &Workload,
    build: impl FnOnce(&mut Rng) -> Result<D>,
) -> Result<()> {
    let (dictionary, bytes, time) = built(|| build(&mut Rng::with_seed(1)));
    print_row(name, workload, bytes, workload.costs(&mut dictionary?), time);
    Ok(())
}

fn format_row<const N: usize>(name: &str, workload: &Workload, options: Options) -> Result<()> {
    let (file, time) = format::build::<N>(&workload.entries, options)?;
    let [mut hit, mut miss] = workload.costs(&mut InMemory::<N>::open(&file)?);
    let source = CountingSource::new(&file);
    [hit.probes, miss.probes] = workload.probes(&mut Counted::<N>::open(&source)?);
    print_row(&format!("`{name}`"), workload, file.len(), [hit, miss], time);
    Ok(())
}

fn print_row(
    name: &str,
    workload: &Workload,
    bytes: usize,
    [hit, miss]: [Cost; 2],
    build: Duration,
) {
    let bits = workload.bits_per_key(bytes);
    println!(
        "| {name} | {bits:.1} | {:.2} | {:.2} | {:.2} | {:.0} | {:.0} | {} |",
        bits - workload.bound_per_key(),
        hit.probes,
        miss.probes,
        hit.ns,
        miss.ns,
        build.as_nanos() / workload.entries.len() as u128,
    );
}

/// Bits a key above the bound.
pub fn densities(scale: Scale) -> Result<()> {
    header("Universe | Keys | Values | Form | Bound | Succinct | `table` | `ordered`");
    density_row::<2>(scale.of(1 << 15), 1)?;
    density_row::<3>(scale.of(1 << 21), 1)?;
    for value_range in [1, 1000] {
        density_row::<3>(scale.of(1 << 18), value_range)?;
        density_row::<4>(scale.of(1 << 18), value_range)?;
        density_row::<8>(scale.of(1 << 18), value_range)?;
    }
    Ok(())
}

fn density_row<const N: usize>(n: usize, value_range: u64) -> Result<()> {
    let workload = Workload::new(n, 1 << (8 * N), value_range, n / 32);
    let (entries, bound) = (&workload.entries, workload.bound_per_key());
    let (mut succinct, bytes, _) =
        built(|| Succinct::new(entries, workload.universe, value_range, &mut Rng::with_seed(1)));
    workload.probes(&mut succinct);

    let form = if succinct.is_sparse() { "sparse" } else { "dense" };
    let values = if value_range == 1 { "none".into() } else { format!("below {value_range}") };
    let excess = |bytes| workload.bits_per_key(bytes) - bound;
    print!("| 2^{} | {n} | {values} | {form} | {bound:.2} | {:.2} |", 8 * N, excess(bytes));
    for ordered in [false, true] {
        let (file, _) = format::build::<N>(entries, Options::new().ordered(ordered))?;
        workload.probes(&mut InMemory::<N>::open(&file)?);
        print!(" {:.2} |", excess(file.len()));
    }
    println!();
    Ok(())
}
