//! Where each record was read, by the number of its insert.
//!
//! Records mostly stand at even steps, so a whole file is often one run. Input that breaks its
//! step all the time spills to a scratch file that has no name.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use crate::input::Location;

const BUFFERED_BYTES: usize = 4 << 20;

pub struct LineMap {
    /// The closed runs, each as three little-endian `u64`s.
    runs: BufWriter<SpooledTempFile>,
    run: Run,
    last: Location,
}

/// Records that each move on by the same numbers of inputs and of lines.
#[derive(Clone, Copy, Default)]
struct Run {
    records: u64,
    /// A move to another input counts lines from that input's start.
    step: (u64, u64),
}

impl LineMap {
    pub fn new(scratch_directory: &Path) -> Self {
        let runs = BufWriter::new(tempfile::spooled_tempfile_in(BUFFERED_BYTES, scratch_directory));
        Self { runs, run: Run::default(), last: Location::default() }
    }

    /// Notes the next record's location. Locations must ascend.
    #[inline]
    pub fn push(&mut self, location: Location) -> io::Result<()> {
        let step = match (location.input - self.last.input) as u64 {
            0 => (0, location.number - self.last.number),
            inputs => (inputs, location.number),
        };
        if step != self.run.step {
            self.close_run()?;
            self.run.step = step;
        }
        self.run.records += 1;
        self.last = location;
        Ok(())
    }

    /// The location of insert number `wanted`, from 0. Nothing may be pushed afterwards.
    pub fn find(&mut self, wanted: u64) -> io::Result<Location> {
        self.close_run()?;
        self.runs.rewind()?;
        let mut runs = BufReader::new(self.runs.get_mut());
        let (mut location, mut left) = (Location::default(), wanted + 1);
        while left > 0 {
            let records = read_number(&mut runs)?.min(left);
            match (read_number(&mut runs)?, read_number(&mut runs)?) {
                (0, lines) => location.number += records * lines,
                (inputs, number) => {
                    location =
                        Location { input: location.input + (records * inputs) as usize, number };
                }
            }
            left -= records;
        }
        Ok(location)
    }

    fn close_run(&mut self) -> io::Result<()> {
        let Run { records, step: (inputs, lines) } = std::mem::take(&mut self.run);
        if records == 0 {
            return Ok(());
        }
        self.runs.write_all([records, inputs, lines].map(u64::to_le_bytes).as_flattened())
    }
}

fn read_number(bytes: &mut impl Read) -> io::Result<u64> {
    let mut number = [0; 8];
    bytes.read_exact(&mut number).map(|()| u64::from_le_bytes(number))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line_map_of(locations: &[Location]) -> LineMap {
        let mut line_map = LineMap::new(&std::env::temp_dir());
        locations.iter().for_each(|&location| line_map.push(location).unwrap());
        line_map
    }

    #[test]
    fn every_location_is_found_again() {
        let lines: [&[u64]; 6] = [&[], &[2, 3, 4, 6, 8, 9, 1 << 40], &[1], &[1], &[], &[300, 301]];
        let locations: Vec<Location> = (lines.iter().enumerate())
            .flat_map(|(input, lines)| lines.iter().map(move |&number| Location { input, number }))
            .collect();
        let mut line_map = line_map_of(&locations);
        for (insert, location) in locations.iter().enumerate() {
            assert_eq!(line_map.find(insert as u64).unwrap(), *location);
        }
    }

    #[test]
    fn only_uneven_steps_spill_to_disk() {
        let locations = |line: fn(u64) -> u64| -> Vec<Location> {
            (1..1_500_000).map(|i| Location { input: 0, number: line(i) }).collect()
        };
        assert!(!line_map_of(&locations(|i| 2 * i)).runs.get_ref().is_rolled());
        let uneven = locations(|i| i + i / 2);
        let mut line_map = line_map_of(&uneven);
        assert!(line_map.runs.get_ref().is_rolled());
        assert_eq!(line_map.find(1_499_998).unwrap(), uneven[1_499_998]);
    }
}
