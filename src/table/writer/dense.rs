//! The parts of a table whose keys are too dense to displace.

use super::{Form, PartKeys};
use crate::error::Result;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::pipeline::output::{Output, Reserved};
use crate::scheme::dense::{self, Geometry};
use crate::table::cell::Cells;
use crate::table::dense::parts;
use crate::table::encode::{self, EncodedPart};

pub struct Dense {
    parameters: [u64; 4],
    geometry: Geometry,
    cells: Cells,
    parts: Reserved,
}

impl Dense {
    pub fn new(schema: &Schema, hash_bits: u32, keys: u64, output: &mut Output) -> Result<Self> {
        let parameters = dense::parameters(hash_bits, keys);
        let geometry = Geometry::new(hash_bits, parameters)?;
        let parts = output.reserve(SectionKind::Parts, parts::section_bytes(geometry.parts));
        Ok(Self { parameters, geometry, cells: Cells::new(schema, geometry.quotient_bits), parts })
    }
}

impl Form for Dense {
    const IS_DENSE: bool = true;

    fn parts(&self) -> u64 {
        self.geometry.parts
    }

    fn max_keys_per_part(&self) -> u64 {
        dense::MAX_KEYS
    }

    fn encoder(&self) -> impl Fn(PartKeys) -> Option<EncodedPart> + Send + Sync + 'static {
        let (geometry, cells) = (self.geometry, self.cells);
        move |part| Some(encode::dense(&geometry, &cells, &part))
    }

    fn write_resident(&mut self, _: u64, first_id: u64, _: &EncodedPart) -> Result<()> {
        self.parts.write(&first_id.to_le_bytes())
    }

    fn finish(mut self, keys: u64) -> Result<[u64; 4]> {
        self.parts.write(&keys.to_le_bytes())?;
        self.parts.flush()?;
        Ok(self.parameters)
    }
}
