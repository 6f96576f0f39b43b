//! Chooses where a chunk ends and how it is coded, and packs it.

use super::group::{MAX_KEYS_PER_CHUNK, Shape};
use crate::format::bits::{BitWriter, width_of};
use crate::pipeline::entry::Entry;

/// The fields of a chunk of several keys stay within this, since a lookup reads them all.
const MAX_FIELD_BYTES: usize = 2 << 10;

/// A chunk ends before a key that would cost the others more bits than this. It is several times
/// what a chunk takes in the directory, whose bytes are dearer for being resident.
const CUT_BITS: usize = 512;

/// The keys that are not yet in a chunk, with their values.
#[derive(Default)]
pub struct Backlog {
    has_fields: bool,
    max_keys: usize,
    keys: Vec<u128>,
    /// Each key's number; or its field's length, above a bit that is set for a reference.
    values: Vec<u64>,
    fields: Vec<u8>,
}

pub struct EncodedChunk {
    pub first: u128,
    pub keys: u32,
    pub shape: Shape,
    pub bytes: Vec<u8>,
}

impl Backlog {
    pub fn new(has_fields: bool, max_keys: usize) -> Self {
        let max_keys = max_keys.min(MAX_KEYS_PER_CHUNK as usize);
        Self { has_fields, max_keys, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// Whether one chunk could hold the backlog and `entry` too.
    #[inline]
    pub fn has_room_for(&self, entry: &Entry<'_>) -> bool {
        let fits = self.fields.len() + entry.value.len() <= MAX_FIELD_BYTES;
        self.is_empty() || (fits && self.keys.len() < self.max_keys)
    }

    #[inline]
    pub fn push(&mut self, key: u128, entry: &Entry<'_>) {
        self.keys.push(key);
        if self.has_fields {
            self.values.push((entry.value.len() as u64) << 1 | u64::from(entry.large));
            self.fields.extend_from_slice(entry.value);
        } else {
            self.values.push(entry.uint());
        }
    }

    /// Takes a chunk off the front. There must be a key.
    pub fn pop_chunk(&mut self) -> EncodedChunk {
        let count = cut(&self.keys);
        let (keys, values) = (&self.keys[..count], &mut self.values[..count]);
        let field_bytes = if self.has_fields { lengths_to_ends(values) } else { 0 };
        let shape = shape_of(keys, values);
        let mut bytes = pack(shape, keys, values);
        bytes.extend(self.fields.drain(..field_bytes));
        let first = keys[0];
        self.keys.drain(..count);
        self.values.drain(..count);
        EncodedChunk { first, keys: count as u32, shape, bytes }
    }
}

/// How many of `keys` make the next chunk: a segment that no key at either end spoils.
fn cut(keys: &[u128]) -> usize {
    let mut count = alike(keys[0], keys.iter());
    loop {
        match count - alike(keys[count - 1], keys[..count].iter().rev()) {
            0 => return count,
            before_them => count = before_them,
        }
    }
}

/// How many of `keys`, which start at `origin`, come before one so far off or so out of step that
/// it would widen all their cells.
fn alike<'a>(origin: u128, keys: impl Iterator<Item = &'a u128>) -> usize {
    let width = |joined: u128| (joined >> (joined.trailing_zeros() % 128)).checked_ilog2();
    let (mut count, mut joined) = (0, 0);
    for key in keys {
        let wider = joined | key.abs_diff(origin);
        if wider != joined {
            let growth = width(wider).unwrap_or(0) - width(joined).unwrap_or(0);
            if count * growth as usize > CUT_BITS {
                break;
            }
        }
        (count, joined) = (count + 1, wider);
    }
    count
}

/// Turns the lengths of fields into their ends, or into nothing if all are alike. Returns their sum.
fn lengths_to_ends(values: &mut [u64]) -> usize {
    let alike = values.iter().all(|&value| value == values[0] & !1);
    let mut end = 0;
    for value in values {
        end += *value >> 1;
        *value = if alike { 0 } else { end << 1 | *value & 1 };
    }
    end as usize
}

/// The smallest coding.
fn shape_of(keys: &[u128], values: &[u64]) -> Shape {
    let value_bits = width_of(values.iter().fold(0, |joined, value| joined | value));
    let (first, later) = (keys[0], keys.len() as u128 - 1);
    if later == 0 {
        return Shape { value_bits, ..Shape::default() };
    }
    let shift = keys.iter().fold(0, |joined, key| joined | (key - first)).trailing_zeros();
    let steps = (keys[later as usize] - first) >> shift;
    // One more low bit costs a bit a key and saves half the buckets.
    let mut low_bits = steps.ilog2().saturating_sub((2 * later).ilog2());
    low_bits += u32::from(steps >> low_bits > 2 * later);
    let upper_bits = (steps >> low_bits) + later;
    let bitmap = steps < upper_bits + later * u128::from(low_bits);
    let (mark_bits, low_bits) = if bitmap { (steps + 1, 0) } else { (upper_bits, low_bits) };
    Shape { mark_bytes: mark_bits.div_ceil(8) as u32, bitmap, shift, low_bits, value_bits }
}

/// The marks and the cells.
fn pack(shape: Shape, keys: &[u128], values: &[u64]) -> Vec<u8> {
    let Shape { mark_bytes, bitmap, shift, low_bits, value_bits } = shape;
    let mut marks = vec![0; mark_bytes as usize];
    let mut cells = BitWriter::with_capacity(keys.len() as u64 * u64::from(low_bits + value_bits));
    cells.push(values[0], value_bits);
    for (earlier_marks, (key, &value)) in keys.iter().zip(values).skip(1).enumerate() {
        let steps = (key - keys[0]) >> shift;
        let bucket = steps >> low_bits;
        let mark = bucket as usize + if bitmap { 0 } else { earlier_marks };
        marks[mark / 8] |= 1 << (mark % 8);
        let low = steps - (bucket << low_bits);
        cells.push(low as u64, low_bits.min(64));
        if low_bits > 64 {
            cells.push((low >> 64) as u64, low_bits - 64);
        }
        cells.push(value, value_bits);
    }
    marks.append(&mut cells.finish());
    marks
}
