//! The parts of a table under the displace scheme.

use zerocopy::IntoBytes;

use super::{Form, PartKeys};
use crate::error::Result;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::hash::KeyHasher;
use crate::pipeline::output::{Output, Reserved};
use crate::scheme::displace::{Geometry, search};
use crate::table::cell::Cells;
use crate::table::displaced::{PART_BYTES, Part, pilot_bytes};
use crate::table::encode::{Displacer, EncodedPart};

pub struct Displaced {
    parameters: [u64; 4],
    displacer: Displacer,
    parts: Reserved,
    pilots: Reserved,
}

impl Displaced {
    pub fn new(
        schema: &Schema,
        hash_bits: u32,
        parameters: [u64; 4],
        output: &mut Output,
    ) -> Result<Self> {
        let geometry = Geometry::new(hash_bits, parameters)?;
        let displacer = Displacer {
            geometry,
            cells: Cells::new(schema, geometry.quotient_bits),
            hasher: KeyHasher::of(schema),
            exact: schema.fingerprint_bits.is_none(),
        };
        let parts = output.reserve(SectionKind::Parts, geometry.parts * PART_BYTES as u64);
        let pilots = output.reserve(SectionKind::Pilots, geometry.parts * pilot_bytes(&geometry));
        Ok(Self { parameters, displacer, parts, pilots })
    }
}

impl Form for Displaced {
    const IS_DENSE: bool = false;

    fn parts(&self) -> u64 {
        self.displacer.geometry.parts
    }

    fn max_keys_per_part(&self) -> u64 {
        search::max_keys(&self.displacer.geometry)
    }

    fn encoder(&self) -> impl Fn(PartKeys) -> Option<EncodedPart> + Send + Sync + 'static {
        let displacer = self.displacer;
        move |part| displacer.encode(part)
    }

    fn write_resident(&mut self, number: u64, first_id: u64, part: &EncodedPart) -> Result<()> {
        let spare = self.displacer.geometry.spare;
        self.parts
            .write(Part::new(number, first_id, part.keys, spare, part.multiplier).as_bytes())?;
        self.pilots.write(&part.pilots)
    }

    fn finish(mut self, _: u64) -> Result<[u64; 4]> {
        self.pilots.flush()?;
        self.parts.flush()?;
        Ok(self.parameters)
    }
}
