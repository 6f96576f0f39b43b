//! The two ways through a merge's inputs: all at once in the result's order, or one after another.

use super::Input;
use super::removal::Removals;
use crate::codec::StoredValue;
use crate::error::Result;
use crate::format::section::resident_bytes;
use crate::hash::KeyHasher;
use crate::index::cursor::Cursor;
use crate::kway::{CursorRun, KWayMerge};
use crate::pipeline::options::{Phase, ProgressHook};
use crate::source::Source;

/// Hands on the records that stay, each with the position of its input, and reports progress.
pub struct Scan<'a> {
    inputs: &'a [Input<'a>],
    removals: &'a [Input<'a>],
    progress: &'a ProgressHook,
    done: u64,
    total: u64,
    buffer: Vec<u8>,
}

impl<'a> Scan<'a> {
    /// One that will go through the inputs `passes` times.
    pub fn new(
        inputs: &'a [Input<'a>],
        removals: &'a [Input<'a>],
        progress: &'a ProgressHook,
        passes: u64,
    ) -> Self {
        let total = passes * inputs.iter().map(|input| input.header().values).sum::<u64>();
        Self { inputs, removals, progress, done: 0, total, buffer: Vec::new() }
    }

    /// By order, by key, and then by input. `hasher` must order every input.
    pub fn in_order(
        &mut self,
        hasher: KeyHasher,
        mut each: impl FnMut(&[u8], &StoredValue<'_>, usize) -> Result<()>,
    ) -> Result<()> {
        let reopen_all =
            |indexes: &[Input<'a>]| indexes.iter().map(reopen).collect::<Result<Vec<_>>>();
        let (inputs, removals) = (reopen_all(self.inputs)?, reopen_all(self.removals)?);
        let (scanned, looked_up): (Vec<_>, _) =
            removals.iter().partition(|index| hasher.orders_file(&index.header().schema));
        let scanned = scanned.iter().map(|index| CursorRun::new(Cursor::new(&index.raw)));
        let mut removals = Removals::new(looked_up, scanned.collect())?;
        let mut merge =
            KWayMerge::new(inputs.iter().map(|input| CursorRun::new(Cursor::new(&input.raw))));
        while merge.advance()? {
            let (cursor, input) = (merge.run().cursor(), merge.run_number());
            let stays = !removals.contains(merge.order(), cursor.key())?;
            self.visit(
                cursor,
                |value| if stays { each(cursor.key(), value, input) } else { Ok(()) },
            )?;
        }
        Ok(())
    }

    /// With one input open at a time.
    pub fn in_turn(
        &mut self,
        mut each: impl FnMut(&[u8], &StoredValue<'_>, usize) -> Result<()>,
    ) -> Result<()> {
        let mut removals = Removals::new(self.removals.iter().collect(), Vec::new())?;
        for (input, index) in self.inputs.iter().enumerate() {
            let index = reopen(index)?;
            let mut cursor = Cursor::new(&index.raw);
            while cursor.advance()? {
                let (key, stays) = (cursor.key(), !removals.contains(0, cursor.key())?);
                self.visit(&cursor, |value| if stays { each(key, value, input) } else { Ok(()) })?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn visit<S: Source>(
        &mut self,
        cursor: &Cursor<'_, S>,
        mut each: impl FnMut(&StoredValue<'_>) -> Result<()>,
    ) -> Result<()> {
        let index = cursor.index();
        let values =
            index.codec.for_each(&index.pages, cursor.field(), &mut self.buffer, |value| {
                each(value)?;
                self.done += 1;
                self.progress.tick(Phase::Reading, self.done, Some(self.total))
            });
        values.map(drop)
    }
}

/// A second view of the file, so that what reading it keeps in memory goes when that view does.
pub fn reopen<'a>(input: &Input<'a>) -> Result<Input<'a>> {
    let reopened = Input::open(*input.source())?;
    if reopened.info() != input.info() {
        return Err(input.raw.pages.bad_record("the file has changed since it was opened"));
    }
    Ok(reopened)
}

/// About the most that a scan of `input` holds in memory.
pub fn bytes_to_scan(input: &Input<'_>) -> u64 {
    let is_copied = !input.raw.pages.is_in_memory();
    let resident = if is_copied { resident_bytes(&input.header().sections) } else { 0 };
    resident.saturating_add(Cursor::heap_bytes(&input.raw))
}
