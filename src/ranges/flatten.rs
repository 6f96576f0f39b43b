//! Cuts ranges into disjoint pieces in one sweep, holding only those around the current key.

use super::PIECE;
use crate::error::{ErrorKind, Result};
use crate::format::field::MAX_INLINE_BYTES;
use crate::format::schema::Schema;
use crate::hash::{FixedKey, HEAD_BYTES, KeyHasher};
use crate::layout::number;
use crate::pipeline::entry::Entry;
use crate::pipeline::options::Duplicates;
use crate::pipeline::output::Output;
use crate::pipeline::{Sink, Written};

/// The ranges that hold one key, and the bytes of their values, are all in memory.
const MAX_DEPTH: usize = 65_535;
const MAX_HELD_BYTES: usize = 16 << 20;

/// The key by which a range is sorted: its start, and then the number of keys after that, unless
/// there are none. A single key is thus a range as it is.
pub fn sort_key(start: &[u8], end: &[u8]) -> FixedKey {
    let (width, span) = (start.len(), number(end) - number(start));
    let mut bytes = [0; 32];
    bytes[..width].copy_from_slice(start);
    bytes[width..2 * width].copy_from_slice(&span.to_be_bytes()[16 - width..]);
    FixedKey::first(bytes, if span == 0 { width } else { 2 * width })
}

/// A piece's field must stay in line, since several pieces may share one range's value.
pub fn check_value_length(bytes: usize) -> Result<()> {
    let (what, limit) = ("the length of a range's value", MAX_INLINE_BYTES as u64 - 1);
    match bytes as u64 {
        got if got > limit => Err(ErrorKind::TooLarge { what, limit, got }.into()),
        _ => Ok(()),
    }
}

pub struct Flattener {
    next: Box<dyn Sink>,
    hasher: KeyHasher,
    width: usize,
    duplicates: Duplicates,
    /// The least key whose piece is not settled.
    position: u128,
    /// The ranges that hold it, by start and then from the widest to the narrowest.
    holders: Vec<Holder>,
    held_bytes: usize,
    /// Whether some of them may cross. If not, each lies within the one before.
    has_crossings: bool,
    last_field: Vec<u8>,
    starts: u64,
}

struct Holder {
    start: u128,
    end: u128,
    number: u64,
    field: Vec<u8>,
}

impl Flattener {
    pub fn new(next: Box<dyn Sink>, schema: &Schema, duplicates: Duplicates) -> Self {
        Self {
            next,
            hasher: KeyHasher::of(schema),
            width: schema.key_type.width().expect("ranges have keys of a fixed width"),
            duplicates,
            position: 0,
            holders: Vec::new(),
            held_bytes: 0,
            has_crossings: false,
            last_field: Vec::new(),
            starts: 0,
        }
    }

    fn holder_of(&self, entry: &Entry<'_>) -> Holder {
        let mut key = [0; 32];
        key[..HEAD_BYTES].copy_from_slice(&entry.order.to_be_bytes());
        key[HEAD_BYTES..][..entry.residue.len()].copy_from_slice(entry.residue);
        let (start, span) = (number(&key[..self.width]), number(&key[self.width..2 * self.width]));
        let field = [entry.value, &[PIECE]].concat();
        Holder { start, end: start + span, number: entry.number, field }
    }

    /// Settles every key below `limit`, or every key.
    fn sweep(&mut self, output: &mut Output, limit: Option<u128>) -> Result<()> {
        let greatest = u128::MAX >> (128 - 8 * self.width);
        while Some(self.position) != limit {
            self.start_piece(output)?;
            let first_end = match self.has_crossings {
                true => self.holders.iter().map(|holder| holder.end).min(),
                false => self.holders.last().map(|holder| holder.end),
            };
            let Some(end) = first_end.filter(|&end| end < limit.unwrap_or(greatest)) else {
                self.position = limit.unwrap_or(greatest);
                break;
            };
            self.position = end + 1;
            self.release(end);
        }
        Ok(())
    }

    fn release(&mut self, end: u128) {
        let has_ended = |holder: &mut Holder| holder.end == end;
        while let Some(holder) = self.holders.pop_if(has_ended) {
            self.held_bytes -= holder.field.len();
        }
        if self.has_crossings {
            let ended = self.holders.extract_if(.., has_ended);
            self.held_bytes -= ended.map(|holder| holder.field.len()).sum::<usize>();
            self.has_crossings = !self.holders.is_sorted_by(|a, b| a.end >= b.end);
        }
    }

    /// Starts a piece or a gap at the current key, unless that would only continue the last.
    fn start_piece(&mut self, output: &mut Output) -> Result<()> {
        let field = self.winner().map_or(&[][..], |winner| &self.holders[winner].field);
        if *field == *self.last_field {
            return Ok(());
        }
        field.clone_into(&mut self.last_field);
        self.starts += 1;
        let key = &self.position.to_be_bytes()[16 - self.width..];
        let (order, residue) = (self.hasher.hash(key).order, self.hasher.residue(key));
        self.next.push(output, Entry { order, number: 0, residue, value: field, large: false })
    }

    /// Of the holders that have no other within them, the one that the policy prefers.
    fn winner(&self) -> Option<usize> {
        if !self.has_crossings {
            return self.holders.len().checked_sub(1);
        }
        let mut least_end = None;
        let innermost = self.holders.iter().enumerate().rev().filter(|(_, holder)| {
            let is_innermost = least_end.is_none_or(|end| holder.end < end);
            least_end = if is_innermost { Some(holder.end) } else { least_end };
            is_innermost
        });
        let numbers = innermost.map(|(index, holder)| (holder.number, index));
        let winner =
            if self.duplicates == Duplicates::First { numbers.min() } else { numbers.max() };
        winner.map(|(_, index)| index)
    }
}

impl Sink for Flattener {
    fn push(&mut self, output: &mut Output, entry: Entry<'_>) -> Result<()> {
        let length = if entry.large {
            crate::format::field::decode_reference(entry.value).bytes as usize
        } else {
            entry.value.len()
        };
        check_value_length(length)?;
        let range = self.holder_of(&entry);
        self.sweep(output, Some(range.start))?;
        // Of ranges with one start the narrower come first, so this one goes beneath them.
        let place = self.holders.partition_point(|holder| holder.start < range.start);
        if let Some(crossed) = self.holders[..place].last().filter(|outer| outer.end < range.end) {
            if self.duplicates == Duplicates::Error {
                let (first, second) =
                    (crossed.number.min(range.number), crossed.number.max(range.number));
                return Err(ErrorKind::Overlap { first, second }.into());
            }
            self.has_crossings = true;
        }
        self.held_bytes += range.field.len();
        self.holders.insert(place, range);
        for (what, limit, got) in [
            ("the number of ranges that hold one key", MAX_DEPTH, self.holders.len()),
            (
                "the length of the values of the ranges that hold one key",
                MAX_HELD_BYTES,
                self.held_bytes,
            ),
        ] {
            if got > limit {
                return Err(
                    ErrorKind::TooLarge { what, limit: limit as u64, got: got as u64 }.into()
                );
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, output: &mut Output) -> Result<Written> {
        self.sweep(output, None)?;
        Ok(Written { keys: Some(self.starts), ..self.next.finish(output)? })
    }
}
