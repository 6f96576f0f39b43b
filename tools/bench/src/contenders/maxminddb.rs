//! The maxminddb crate over a mapped file. It decodes only the country, and borrows it unchecked.

use std::net::IpAddr;
use std::path::Path;

use anyhow::Result;
use maxminddb::{PathElement, Reader};
use memmap2::Mmap;

use crate::lookups::{ABSENT, Contender, Mode, digest};
use crate::machine::page_cache;

pub const NAME: &str = "maxminddb";

pub fn open(path: &Path) -> Result<Reader<Mmap>> {
    Ok(Reader::from_source(page_cache::map(path)?)?)
}

impl Contender<IpAddr> for Reader<Mmap> {
    fn answer(&self, mode: Mode, keys: &[IpAddr], answers: &mut [u64]) -> Result<()> {
        mode.each(
            keys,
            answers,
            #[inline(always)]
            |address| {
                let path = [PathElement::Key("country_code")];
                let country: Option<&str> = self.lookup(address)?.decode_path(&path)?;
                Ok(country.map_or(ABSENT, |country| digest(country.as_bytes())))
            },
        )
    }
}
