//! Cuts keys, which come in hash order, into parts, and has workers encode them.

mod dense;
mod displaced;

use std::mem;

use dense::Dense;
use displaced::Displaced;

use super::cell::PADDING_BYTES;
use super::encode::{EncodedPart, PartKeys};
use crate::error::{ErrorKind, Result};
use crate::format::bits::BitWriter;
use crate::format::schema::Schema;
use crate::format::section::SectionKind;
use crate::hash::{KeyHash, KeyHasher, scale};
use crate::pipeline::cardinality::Count;
use crate::pipeline::entry::Entry;
use crate::pipeline::output::Output;
use crate::pipeline::workers::Workers;
use crate::pipeline::workspace::Workspace;
use crate::pipeline::{Sink, Written};
use crate::scheme::displace::search;

/// The writer of the form that suits this many keys.
pub fn writer(
    schema: &Schema,
    count: Count,
    output: &mut Output,
    workspace: &Workspace,
) -> Result<Box<dyn Sink>> {
    let (hash_bits, exact) = (super::hash_bits(schema)?, schema.fingerprint_bits.is_none());
    let most = count.most.min(1u64.checked_shl(hash_bits).unwrap_or(u64::MAX));
    let least = count.least.min(most);
    if exact && hash_bits - most.max(1).ilog2() < search::MIN_QUOTIENT_BITS {
        let form = Dense::new(schema, hash_bits, most, output)?;
        // These parts take less time to encode than to hand to a worker.
        return Ok(Box::new(Writer::new(schema, form, least, 0, output)?));
    }
    let max_mean = workspace.sizing.keys_per_part;
    let parameters = search::parameters(hash_bits, least, most, exact, max_mean);
    let form = Displaced::new(schema, hash_bits, parameters, output)?;
    Ok(Box::new(Writer::new(schema, form, least, workspace.workers(), output)?))
}

/// How a table encodes a part, and what it keeps resident for it.
trait Form: Send {
    const IS_DENSE: bool;

    fn parts(&self) -> u64;

    fn max_keys_per_part(&self) -> u64;

    /// It gives `None` for keys that cannot be placed.
    fn encoder(&self) -> impl Fn(PartKeys) -> Option<EncodedPart> + Send + Sync + 'static;

    fn write_resident(&mut self, number: u64, first_id: u64, part: &EncodedPart) -> Result<()>;

    /// Returns the header's parameters.
    fn finish(self, keys: u64) -> Result<[u64; 4]>;
}

struct Writer<F> {
    schema: Schema,
    form: F,
    hasher: KeyHasher,
    /// The least number of keys that a uniform stream declared, if this is one.
    uniform: Option<u64>,
    /// Whether a part could not be placed.
    crowded: bool,
    /// The part being collected.
    part: u64,
    keys: PartKeys,
    max_keys_per_part: usize,
    encoding: Workers<PartKeys, Option<EncodedPart>>,
    keys_submitted: u64,
    keys_written: u64,
    parts_written: u64,
    cells: BitWriter,
}

impl<F: Form> Writer<F> {
    fn new(
        schema: &Schema,
        form: F,
        min_keys: u64,
        workers: usize,
        output: &mut Output,
    ) -> Result<Self> {
        output.begin(SectionKind::Cells)?;
        let hasher = KeyHasher::of(schema);
        Ok(Self {
            schema: *schema,
            hasher,
            uniform: hasher.is_identity().then_some(min_keys),
            crowded: false,
            part: 0,
            keys: PartKeys::default(),
            max_keys_per_part: form.max_keys_per_part() as usize,
            encoding: Workers::new(workers, form.encoder()),
            keys_submitted: 0,
            keys_written: 0,
            parts_written: 0,
            cells: BitWriter::default(),
            form,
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
        self.form.write_resident(self.parts_written, self.keys_written, &part)?;
        self.parts_written += 1;
        self.keys_written += part.keys;
        self.cells.append(&part.cells);
        self.cells.drain(|bytes| output.write(bytes))
    }

    /// Empty parts can be encoded under some shapes, so a count far too high could fill the disk.
    fn require_pace(&self) -> Result<()> {
        /// Chance never leaves a stream behind by both half and this many keys.
        const SLACK: u64 = 1024;

        let due = self.uniform.map_or(0, |keys| keys / self.form.parts() * self.part);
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

impl<F: Form> Sink for Writer<F> {
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()> {
        let part = scale(entry.order, self.form.parts()).0;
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
        if self.schema.fingerprint_bits.is_none() && !entry.residue.is_empty() {
            self.keys.tails.extend_from_slice(entry.residue);
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, output: &mut Output) -> Result<Written> {
        self.move_to(output, self.form.parts())?;
        while let Some(encoded) = self.encoding.pop() {
            self.write(output, encoded)?;
        }
        if self.crowded {
            return Err(ErrorKind::Crowded.into());
        }
        let parameters = self.form.finish(self.keys_written)?;
        output.write(&self.cells.finish())?;
        output.write(&[0; PADDING_BYTES as usize])?;
        Ok(Written { dense: F::IS_DENSE, ..Written::new(self.schema, parameters) })
    }
}
