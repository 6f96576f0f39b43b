//! Decoding whole blocks. A scan checks that the keys ascend; lookups check only what they must.

use alloc::vec::Vec;
use core::ops::Range;

use super::block::{Block, Run};
use super::directory::Fences;
use super::fields::Fields;
use super::suffix::Coding;
use super::{FANOUT, MAX_DECODED_BYTES};
use crate::format::MAX_KEY_BYTES;
use crate::format::schema::FieldType;
use crate::layout::{FieldAt, RecordBatch};

/// Most prefixes and suffixes are copied as this many bytes, which takes no call. The excess lands
/// where later keys will go.
const COPY_BYTES: usize = 32;
/// The most text that a byte of codes stands for.
const MAX_EXPANSION: usize = 15;
/// The buffer of keys grows by this much more than it must.
const GROWTH_BYTES: usize = 2048;

/// Adds the records of a block to `batch`, which is empty. `None` means damage.
pub fn decode(
    block: &Block<'_>,
    field_type: FieldType,
    coding: Coding<'_>,
    batch: &mut RecordBatch,
) -> Option<()> {
    batch.with_keys(|batch, keys| {
        // The separator stands in for the key before the block, once it has lost its last byte.
        block.separator(0, keys)?;
        keys.pop();
        let limit = keys.len() + MAX_DECODED_BYTES;
        let mut decoder = Decoder { last: 0..keys.len(), keys, batch, coding };
        for run in 0..block.runs() {
            decoder.run(&block.run(run)?, field_type, limit)?;
        }
        Some(())
    })
}

struct Decoder<'a> {
    batch: &'a mut RecordBatch,
    /// The keys end to end, then room for more.
    keys: &'a mut Vec<u8>,
    last: Range<usize>,
    coding: Coding<'a>,
}

impl Decoder<'_> {
    /// No key may end past `limit`.
    #[inline(always)]
    fn run(&mut self, run: &Run<'_>, field_type: FieldType, limit: usize) -> Option<()> {
        match run.fields(field_type)? {
            Fields::None => self.records(run, limit, |_| Some(FieldAt::Number(0))),
            Fields::Numbers(numbers) => {
                self.records(run, limit, |index| numbers.get(index).map(FieldAt::Number))
            }
            Fields::Strings(strings) => {
                let mut end = strings.start;
                self.records(run, limit, |index| {
                    let length = strings.lengths.get(index);
                    end += length;
                    Some(FieldAt::bytes(end - length..end, strings.is_large(index, length)?))
                })
            }
        }
    }

    #[inline(always)]
    fn records(
        &mut self,
        run: &Run<'_>,
        limit: usize,
        mut field: impl FnMut(usize) -> Option<FieldAt>,
    ) -> Option<()> {
        let (mut last, mut suffixes) = (self.last.clone(), run.keys.suffixes);
        let (mut keys, coding) = (&mut self.keys[..], self.coding);
        for index in 0..run.count {
            let (shared, stored) = (run.keys.shared.get(index), run.keys.lengths.get(index));
            // Where the two keys first differ.
            let (old, new) = (last.start + shared, last.end + shared);
            (old <= last.end).then_some(())?;
            let needed = new + (MAX_EXPANSION * stored).min(MAX_KEY_BYTES) + COPY_BYTES;
            if keys.len() < needed {
                self.keys.resize(needed + GROWTH_BYTES, 0);
                keys = &mut self.keys[..];
            }
            match shared {
                ..=COPY_BYTES => keys.copy_within(last.start..last.start + COPY_BYTES, last.end),
                _ => keys.copy_within(last.start..old, last.end),
            }
            let end = new + write_suffix(suffixes, stored, coding, &mut keys[new..])?;
            suffixes = suffixes.get(stored..)?;
            let ascends = end > new && (old == last.end || keys[new] > keys[old]);
            last = last.end..end;
            let fits = last.len() <= MAX_KEY_BYTES && end <= limit;
            (fits && (ascends || self.batch.len() == 0)).then_some(())?;
            self.batch.push_in_place(last.clone(), field(index)?);
        }
        self.last = last;
        Some(())
    }
}

/// Writes the suffix that the first `stored` bytes of `suffixes` hold, and gives its length.
#[inline(always)]
fn write_suffix(
    suffixes: &[u8],
    stored: usize,
    coding: Coding<'_>,
    room: &mut [u8],
) -> Option<usize> {
    match (coding, suffixes.first_chunk::<COPY_BYTES>()) {
        (Coding::Tokens(dictionary), _) => {
            return dictionary.decode_to(suffixes.get(..stored)?, room);
        }
        (Coding::Plain, Some(bytes)) if stored <= COPY_BYTES => *room.first_chunk_mut()? = *bytes,
        (Coding::Plain, _) => room.get_mut(..stored)?.copy_from_slice(suffixes.get(..stored)?),
    }
    Some(stored)
}

/// Checks a block's separators against its fences, and against the keys that it decodes to.
pub fn verify<'k>(
    block: &Block<'_>,
    (lower, upper): &Fences,
    key: impl Fn(usize) -> &'k [u8],
) -> Option<()> {
    let (prefix, tails) = block.prefix_and_tails()?;
    block.node.verify(tails, lower, upper.as_deref())?;
    lower.starts_with(prefix).then_some(())?;
    let mut separator = Vec::new();
    for run in 0..block.runs() {
        block.separator(run, &mut separator)?;
        let is_shortest = block.run(run)?.keys.shared.get(0) == separator.len().saturating_sub(1);
        (is_shortest && key(run * FANOUT).starts_with(&separator)).then_some(())?;
    }
    Some(())
}
