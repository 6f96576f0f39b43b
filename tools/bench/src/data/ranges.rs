//! Address ranges with their countries, from the ip-location-db project, as CSV and as MaxMind DB.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::path::PathBuf;
use std::{fs, mem};

use anyhow::{Context, Result, bail, ensure};

use super::download::DataFolder;
use super::random::Random;
use crate::lookups::{ABSENT, Queries, digest};

const PACKAGE: &str = "@ip-location-db/geo-whois-asn-country";

/// Both packages must be of one day.
const VERSION: &str = "2.3.2026061719";

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    V4,
    V6,
}

impl Family {
    pub fn name(self) -> &'static str {
        match self {
            Self::V4 => "IPv4",
            Self::V6 => "IPv6",
        }
    }

    /// The address with these bits. For IPv4 only the low 32 count.
    pub fn address(self, bits: u128) -> IpAddr {
        match self {
            Self::V4 => Ipv4Addr::from_bits(bits as u32).into(),
            Self::V6 => Ipv6Addr::from_bits(bits).into(),
        }
    }
}

fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

/// A range with both its ends included.
pub struct CountryRange {
    pub first: u128,
    pub last: u128,
    pub country: [u8; 2],
}

pub struct CountryRanges {
    pub family: Family,
    /// In the order of their starts. Some nest and a few cross; the MaxMind DB file gives an
    /// address to the last range that holds it.
    pub ranges: Vec<CountryRange>,
    /// For each range, the greatest address in it or in any before it.
    reach: Vec<u128>,
    /// How many rows are left out because a later and wider one covers them. The MaxMind DB file
    /// has lost those, while oneprobe would answer with them, as the narrowest.
    pub hidden: usize,
    /// The same ranges as a MaxMind DB file.
    pub mmdb: PathBuf,
}

impl CountryRanges {
    /// Always the whole set, since the MaxMind DB file has all of it.
    pub fn load(data: &DataFolder, family: Family) -> Result<Self> {
        let stem = format!("geo-whois-asn-country-{}", family.name().to_lowercase());
        let csv = data.npm(&format!("{PACKAGE}@{VERSION}"), &format!("{stem}.csv"))?;
        let mmdb = data.npm(&format!("{PACKAGE}-mmdb@{VERSION}"), &format!("{stem}.mmdb"))?;
        let range = |row: &str| {
            let [first, last, country] = row.split(',').collect::<Vec<_>>()[..] else {
                bail!("expected three columns");
            };
            let (first, last) = (bits(first.parse()?), bits(last.parse()?));
            Ok(CountryRange { first, last, country: country.as_bytes().try_into()? })
        };
        let ranges = fs::read_to_string(&csv)?.lines().map(range).collect::<Result<Vec<_>>>();
        let mut ranges = ranges.with_context(|| format!("in {csv:?}"))?;
        ensure!(ranges.is_sorted_by_key(|range| range.first), "{csv:?} is not in order");
        let rows = ranges.len();
        ranges.dedup_by(|later, earlier| {
            let hides = later.first == earlier.first && later.last > earlier.last;
            if hides {
                mem::swap(later, earlier);
            }
            hides
        });
        let hidden = rows - ranges.len();
        let mut reach: Vec<u128> = ranges.iter().map(|range| range.last).collect();
        (1..reach.len()).for_each(|row| reach[row] = reach[row].max(reach[row - 1]));
        Ok(Self { family, ranges, reach, hidden, mmdb })
    }

    /// Both ends of every `step`th range, and their neighbours on each side.
    pub fn ends(&self, step: usize) -> Queries<IpAddr> {
        let ends = self.ranges.iter().step_by(step).flat_map(|range| [range.first, range.last]);
        self.queries(ends.flat_map(|end| [end.wrapping_sub(1), end, end.wrapping_add(1)]))
    }

    /// Addresses drawn evenly from all of IPv4, or from IPv6's global unicast space, 2000::/3.
    pub fn anywhere(&self, count: usize) -> Queries<IpAddr> {
        let mut random = Random::new(5);
        self.queries((0..count).map(|_| 1 << 125 | random.double_word() >> 3))
    }

    /// Addresses within a range, each range being as likely as any other.
    pub fn inside(&self, count: usize) -> Queries<IpAddr> {
        let mut random = Random::new(6);
        self.queries((0..count).map(|_| {
            let range = &self.ranges[random.below(self.ranges.len() as u64) as usize];
            range.first + random.double_word() % (range.last - range.first + 1)
        }))
    }

    fn queries(&self, numbers: impl Iterator<Item = u128>) -> Queries<IpAddr> {
        let answer = |number: u128| {
            let started = self.ranges.partition_point(|range| range.first <= number);
            let candidates = (0..started).rev().take_while(|&row| self.reach[row] >= number);
            let holder = candidates.map(|row| &self.ranges[row]).find(|range| range.last >= number);
            holder.map_or(ABSENT, |range| digest(&range.country))
        };
        let addresses = numbers.map(|number| self.family.address(number));
        addresses.map(|address| (address, answer(bits(address)))).collect()
    }
}
