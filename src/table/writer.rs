//! Cuts keys, which come in hash order, into parts, and has workers encode them.

use std::mem;

use zerocopy::IntoBytes;

use super::cell::{Cells, PADDING_BYTES};
use super::encode::{self, Displacer, EncodedPart, PartKeys};
use super::{dense::parts, displaced};
use crate::error::{ErrorKind, Result};
use crate::format::bits::BitWriter;
use crate::format::header::Header;
use crate::format::kinds::HashKind;
use crate::format::section::SectionKind;
use crate::hash::{KeyHash, KeyHasher, scale};
use crate::pipeline::Sink;
use crate::pipeline::cardinality::Count;
use crate::pipeline::entry::Entry;
use crate::pipeline::output::{Output, Reserved};
use crate::pipeline::workers::Workers;
use crate::pipeline::workspace::Workspace;
use crate::scheme::dense;
use crate::scheme::displace::{self, search};

pub struct Writer {
    hasher: KeyHasher,
    /// The least number of keys that a uniform stream declared, if this is one.
    uniform: Option<u64>,
    /// Whether a part could not be placed.
    crowded: bool,
    has_tails: bool,
    part_count: u64,
    max_keys_per_part: usize,
    /// The part being collected.
    part: u64,
    keys: PartKeys,
    encoding: Workers<PartKeys, Option<EncodedPart>>,
    keys_submitted: u64,
    keys_written: u64,
    parts_written: u64,
    parts: Reserved,
    /// The pilots section, and a part's spare slots. A dense table has neither.
    pilots: Option<(Reserved, u64)>,
    cells: BitWriter,
}

impl Writer {
    /// Chooses the table's shape, and notes it in `header`.
    pub fn new(
        header: &mut Header,
        count: Count,
        output: &mut Output,
        workspace: &Workspace,
    ) -> Result<Self> {
        let (hasher, hash_bits) = (KeyHasher::of(header), super::hash_bits(header)?);
        let exact = header.fingerprint_bits.is_none();
        let most = count.most.min(1u64.checked_shl(hash_bits).unwrap_or(u64::MAX));
        header.dense = exact && hash_bits - most.max(1).ilog2() < search::MIN_QUOTIENT_BITS;

        let (part_count, max_keys_per_part, parts, pilots, cells, encoding);
        if header.dense {
            header.parameters = dense::parameters(hash_bits, most);
            let geometry = dense::Geometry::new(hash_bits, header.parameters)?;
            (part_count, max_keys_per_part, pilots) = (geometry.parts, dense::MAX_KEYS, None);
            parts = output.reserve(SectionKind::Parts, parts::section_bytes(part_count));
            cells = Cells::new(header, geometry.quotient_bits);
            // These parts take less time to encode than to hand to a worker.
            encoding = Workers::new(0, move |part| Some(encode::dense(&geometry, &cells, &part)));
        } else {
            let least = count.least.min(most);
            header.parameters =
                search::parameters(hash_bits, least, most, exact, workspace.shrunken);
            let geometry = displace::Geometry::new(hash_bits, header.parameters)?;
            part_count = geometry.parts;
            max_keys_per_part = search::max_keys(&geometry);
            parts = output.reserve(SectionKind::Parts, part_count * displaced::PART_BYTES as u64);
            let pilot_bytes = part_count * displaced::pilot_bytes(&geometry);
            pilots = Some((output.reserve(SectionKind::Pilots, pilot_bytes), geometry.spare));
            cells = Cells::new(header, geometry.quotient_bits);
            let displacer = Displacer { geometry, cells, hasher, exact };
            encoding = Workers::new(workspace.workers(), move |part| displacer.encode(part));
        }

        output.begin(SectionKind::Cells)?;
        Ok(Self {
            hasher,
            uniform: (header.hash == HashKind::Identity).then_some(count.least.min(most)),
            crowded: false,
            has_tails: cells.tail_bytes > 0,
            part_count,
            max_keys_per_part: max_keys_per_part as usize,
            part: 0,
            keys: PartKeys::default(),
            encoding,
            keys_submitted: 0,
            keys_written: 0,
            parts_written: 0,
            parts,
            pilots,
            cells: BitWriter::default(),
        })
    }

    /// Submits every part before `part`.
    fn move_to(&mut self, output: &mut Output, part: u64) -> Result<()> {
        while self.part < part && !self.crowded {
            self.keys_submitted += self.keys.hashes.len() as u64;
            let next = self.keys.with_like_capacity();
            self.encoding.submit(mem::replace(&mut self.keys, next));
            self.part += 1;
            self.require_pace()?;
            if let Some(encoded) = self.encoding.make_room() {
                self.write(output, encoded)?;
            }
        }
        Ok(())
    }

    fn write(&mut self, output: &mut Output, encoded: Option<EncodedPart>) -> Result<()> {
        let Some(part) = encoded else { return self.refuse() };
        let (number, first) = (self.parts_written, self.keys_written);
        if let Some((pilots, spare)) = &mut self.pilots {
            let entry = displaced::Part::new(number, first, part.keys, *spare, part.multiplier);
            self.parts.write(entry.as_bytes())?;
            pilots.write(&part.pilots)?;
        } else {
            self.parts.write(&first.to_le_bytes())?;
        }
        (self.parts_written, self.keys_written) = (number + 1, first + part.keys);
        self.cells.append(&part.cells);
        self.cells.drain(|bytes| output.write(bytes))
    }

    /// Empty parts can be encoded under some shapes, so a count far too high could fill the disk.
    fn require_pace(&self) -> Result<()> {
        /// Chance never leaves a stream behind by both half and this many keys.
        const SLACK: u64 = 1024;

        let due = self.uniform.map_or(0, |keys| keys / self.part_count * self.part);
        if due > 2 * self.keys_submitted + SLACK {
            Err(ErrorKind::NotUniform.into())
        } else {
            Ok(())
        }
    }

    /// Crowding is reported only at the end. The table was sized for every insert, so its likeliest
    /// cause is a key that repeats very often, and the error that names that key is yet to come.
    fn refuse(&mut self) -> Result<()> {
        self.crowded = true;
        self.uniform.map_or(Ok(()), |_| Err(ErrorKind::NotUniform.into()))
    }
}

impl Sink for Writer {
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()> {
        let part = scale(entry.order, self.part_count).0;
        if part != self.part {
            self.move_to(output, part)?;
        }
        if self.crowded || self.keys.hashes.len() == self.max_keys_per_part {
            return self.refuse();
        }
        self.keys
            .hashes
            .push(KeyHash { order: entry.order, extra: self.hasher.extra(entry.residue) });
        self.keys.values.push(entry.uint());
        if self.has_tails {
            self.keys.tails.extend_from_slice(entry.residue);
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, output: &mut Output, _: &mut Header) -> Result<()> {
        self.move_to(output, self.part_count)?;
        while let Some(encoded) = self.encoding.pop() {
            self.write(output, encoded)?;
        }
        if self.crowded {
            return Err(ErrorKind::Crowded.into());
        }
        match &mut self.pilots {
            Some((pilots, _)) => pilots.flush()?,
            None => self.parts.write(&self.keys_written.to_le_bytes())?,
        }
        self.parts.flush()?;
        output.write(&self.cells.finish())?;
        output.write(&[0; PADDING_BYTES as usize])
    }
}
