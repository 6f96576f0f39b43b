//! Real sets of integer keys, from Debian's packages.

use std::fs;
use std::net::Ipv6Addr;
use std::process::Command;

use anyhow::{Context, Result};

use super::download::DataFolder;
use crate::machine::programs;

/// The distinct 31-mers of E. coli 536 at two bits per base, in the order of the genome.
pub fn kmers(data: &DataFolder) -> Result<Vec<u64>> {
    const K: usize = 31;
    let path = data.debian("bowtie-examples", "doc/bowtie/examples/genomes/NC_008253.fna.gz")?;
    let text = programs::text(Command::new("zcat").arg(path))?;
    let mut seen = hashbrown::HashSet::new();
    let mut kmers = Vec::new();
    let mut kmer = 0;
    let bases = text.lines().skip(1).flat_map(str::chars).take(data.max_rows.saturating_add(K - 1));
    for (position, base) in bases.enumerate() {
        let code = "ACGT".find(base).with_context(|| format!("{base:?} is not a base"))?;
        kmer = (kmer << 2 | code as u64) & ((1 << (2 * K)) - 1);
        if position + 1 >= K && seen.insert(kmer) {
            kmers.push(kmer);
        }
    }
    Ok(kmers)
}

/// The first address of each of tor's IPv4 ranges, ascending, with its country.
pub fn geoip(data: &DataFolder) -> Result<Vec<(u32, u32)>> {
    ranges(data, "tor/geoip", |start| Ok(start.parse()?))
}

/// The same for IPv6.
pub fn geoip6(data: &DataFolder) -> Result<Vec<(u128, u32)>> {
    ranges(data, "tor/geoip6", |start| Ok(start.parse::<Ipv6Addr>()?.to_bits()))
}

fn ranges<K>(
    data: &DataFolder,
    file: &str,
    address: fn(&str) -> Result<K>,
) -> Result<Vec<(K, u32)>> {
    let text = fs::read_to_string(data.debian("tor-geoipdb", file)?)?;
    let range = |row: &str| {
        let (start, _) = row.split_once(',').context("a range has no comma")?;
        let country = row.as_bytes().last_chunk().context("a range has no country")?;
        Ok((address(start)?, u16::from_be_bytes(*country).into()))
    };
    text.lines().filter(|line| !line.starts_with('#')).take(data.max_rows).map(range).collect()
}
