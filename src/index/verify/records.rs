//! The rules that records must keep, checked for a run of segments at a time.

use alloc::vec::Vec;
use core::ops::Range;

use super::View;
use crate::error::Result;
use crate::format::field::Field;
use crate::hash::KeyHasher;
use crate::index::cursor::Cursor;
use crate::layout::RecordBatch;
use crate::ranges;

/// What some records add up to, and what those next to them must agree with.
#[derive(Default)]
pub struct Summary {
    pub keys: u64,
    pub values: u64,
    /// The part of the large section that they fill, if any.
    large: Option<Range<u64>>,
    /// The order and key of the first and of the last, where the file keeps an order.
    ends: Option<[(u64, Vec<u8>); 2]>,
}

const OUT_OF_ORDER: &str = "records are repeated or out of order";
/// Without this rule a small file could have one large value read over and over.
const LARGE_APART: &str = "large values do not lie end to end";

pub fn check(view: &View<'_>, segments: Range<u64>) -> Result<Summary> {
    let (mut cursor, mut summary) = (Cursor::over(view, segments), Summary::default());
    let mut buffer = Vec::new();
    while cursor.next_segment(true)? {
        let (batch, bytes) = cursor.segment();
        // Any other scheme has just looked up its own cells.
        if view.header().schema.scheme.keeps_hash_order() && batch.len() > 0 {
            find_each(view, batch, bytes)?;
            summary.extend_order(view, check_order(view, batch, bytes)?)?;
        }
        summary.keys += batch.len() as u64;
        for field in (0..batch.len()).map(|row| batch.field(row, bytes)) {
            if let Field::Large(value) = field {
                summary.extend_large(view, value.offset..value.end())?;
            }
            summary.values += view.codec.verify(&view.pages, field, &mut buffer)?;
        }
    }
    Ok(summary)
}

fn find_each(view: &View<'_>, batch: &RecordBatch, bytes: &[u8]) -> Result<()> {
    let key = |row| batch.key(row, bytes);
    // The start of a gap is found as one.
    let is_absent = |row| view.header().schema.ranges && ranges::is_gap(&batch.field(row, bytes));
    view.get_batch(
        batch.len(),
        key,
        #[inline(always)]
        |row, found| match found
            .map_or_else(|| is_absent(row), |found| found == batch.field(row, bytes))
        {
            true => Ok(()),
            false => Err(view.pages.bad_record("a record is not found by its own key")),
        },
    )
}

fn check_order(view: &View<'_>, batch: &RecordBatch, bytes: &[u8]) -> Result<[(u64, Vec<u8>); 2]> {
    let hasher = KeyHasher::of(&view.header().schema);
    let mut places =
        (0..batch.len()).map(|row| batch.key(row, bytes)).map(|key| (hasher.hash(key).order, key));
    let first = places.next().expect("the batch has a record");
    let last = places.try_fold(first, |previous, place| (previous < place).then_some(place));
    let last = last.ok_or_else(|| view.pages.bad_record(OUT_OF_ORDER))?;
    Ok([first, last].map(|(order, key)| (order, key.to_vec())))
}

impl Summary {
    /// Adds the records that come next. This one must start with the file's first.
    pub fn append(&mut self, view: &View<'_>, next: Self) -> Result<()> {
        self.keys += next.keys;
        self.values += next.values;
        self.large.get_or_insert(0..0);
        next.large.map_or(Ok(()), |large| self.extend_large(view, large))?;
        next.ends.map_or(Ok(()), |ends| self.extend_order(view, ends))
    }

    fn extend_large(&mut self, view: &View<'_>, next: Range<u64>) -> Result<()> {
        let large = self.large.get_or_insert(next.start..next.start);
        if large.end != next.start {
            return Err(view.pages.bad_record(LARGE_APART));
        }
        large.end = next.end;
        Ok(())
    }

    fn extend_order(&mut self, view: &View<'_>, [first, last]: [(u64, Vec<u8>); 2]) -> Result<()> {
        match &mut self.ends {
            Some([_, previous]) if *previous < first => *previous = last,
            Some(_) => return Err(view.pages.bad_record(OUT_OF_ORDER)),
            None => self.ends = Some([first, last]),
        }
        Ok(())
    }
}
