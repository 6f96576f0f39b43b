//! Checks of a whole file.

use alloc::vec::Vec;

use super::reader::with_reader;
use super::{Index, Preload};
use crate::error::Result;
use crate::format::field::Field;
use crate::format::header::require;
use crate::format::kinds::Scheme;
use crate::format::section::Extent;
use crate::hash::KeyHasher;
use crate::key::Key;
use crate::layout::{LayoutReader, Record, StoredKey};
use crate::source::{Pages, Source};
use crate::value::Value;

const MAX_HELD_BYTES: u64 = 64 << 20;

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// Checks every byte against its checksum, which finds any accidental damage. Lookups in memory
    /// have nothing left to check afterwards.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Damaged`](crate::ErrorKind::Damaged), with the section and offset of the first
    /// damaged page.
    pub fn verify_checksums(&self) -> Result<()> {
        self.pages.check_all()
    }

    /// Checks the [checksums](Self::verify_checksums) and then every rule of the format: above all,
    /// that each record is found by its own key. This also finds the mistakes of a faulty or hostile
    /// writer, and takes about as long as looking up every key.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Damaged`](crate::ErrorKind::Damaged), with the section and offset of the first
    /// fault.
    pub fn verify(&self) -> Result<()> {
        self.preload(Preload::All)?;
        self.metadata()?;
        with_reader!(&self.reader, |reader| reader.verify(&self.pages))?;
        // An approximate file has no keys to list, and a proven scheme has just looked up its own.
        if self.header().fingerprint_bits.is_some() || self.header().scheme != Scheme::Displace {
            return Ok(());
        }
        let mut tally = Tally::default();
        let mut own_view = (!self.pages.is_in_memory()).then(|| self.pages.reopen()).transpose()?;
        let mut cursor = Some(0);
        while let Some(start) = cursor {
            let mut records = Vec::new();
            cursor = self.scan(start, &mut records)?;
            match &mut own_view {
                Some(pages) => self.find_each(self.holding(pages, &records)?, &records)?,
                None => self.find_each(&self.pages, &records)?,
            }
            records.into_iter().try_for_each(|record| self.count(&mut tally, record))?;
        }
        let counted = (tally.keys, tally.values) == (self.header().keys, self.header().values);
        require(counted, "its counts are not those of the records")
    }

    /// Has `pages` hold what looking up `records` will read, or each would cost the source a read.
    fn holding<'p, T: Source>(
        &self,
        pages: &'p mut Pages<T>,
        records: &[Record<'_>],
    ) -> Result<&'p Pages<T>> {
        let (mut start, mut end) = (u64::MAX, 0);
        let mut widen = |read: Extent| (start, end) = (start.min(read.offset), end.max(read.end()));
        for Record { key, .. } in records {
            with_reader!(&self.reader, |reader| reader.plan(&self.pages, key, &mut widen))?;
        }
        if start < end && end - start <= MAX_HELD_BYTES {
            pages.hold(start..end)?;
        }
        Ok(pages)
    }

    fn find_each(&self, pages: &Pages<impl Source>, records: &[Record<'_>]) -> Result<()> {
        let key = |index: usize| &*records[index].key;
        let compare = |index: usize, found: Option<Field<'_>>| match &records[index] {
            record if found.as_ref() == Some(&record.field) => Ok(()),
            record => Err(pages.damaged(record.offset, "a record is not found by its own key")),
        };
        with_reader!(&self.reader, |reader| reader.get_batch(pages, records.len(), key, compare))
    }

    fn count<'a>(&'a self, tally: &mut Tally<'a>, record: Record<'a>) -> Result<()> {
        let damaged = |problem| Err(self.pages.damaged(record.offset, problem));
        let place = Some((KeyHasher::of(self.header()).hash(&record.key).order, record.key));
        if place <= tally.last {
            return damaged("records are repeated or out of order");
        }
        // Without this rule a small file could have one large value read over and over.
        if let Field::Large(reference) = record.field {
            if reference.offset != tally.large_bytes {
                return damaged("large values do not lie end to end");
            }
            tally.large_bytes += self.large(reference)?.bytes;
        }
        for value in self.values(record.field)? {
            value?;
            tally.values += 1;
        }
        tally.keys += 1;
        tally.last = place;
        Ok(())
    }
}

/// What the records so far add up to.
#[derive(Default)]
struct Tally<'a> {
    keys: u64,
    values: u64,
    large_bytes: u64,
    /// The last one's order and key.
    last: Option<(u64, StoredKey<'a>)>,
}
