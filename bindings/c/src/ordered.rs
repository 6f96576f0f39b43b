//! The questions that only an ordered index, or one of ranges, can answer.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use oneprobe::AnyValue;

use crate::buffer::{Buffer, Filler};
use crate::index::{Handle, Index};
use crate::lookup::in_rounds;
use crate::raw::{self, Key, Out, required};
use crate::status::{Failure, Status, guard};
use crate::value::Value;

type Record<'a> = (Cow<'a, [u8]>, AnyValue<'a>);

fn copy(filler: &mut Filler<'_>, record: Option<Record<'_>>) -> (Key, Value) {
    let key = record.as_ref().map_or(Key::ABSENT, |(key, _)| filler.key(key));
    (key, filler.value(record.as_ref().map(|(_, value)| value)))
}

/// Copies out the record that `search` finds.
///
/// # Safety
///
/// As for [`Buffer::fill`].
unsafe fn find<'a>(
    handle: Option<&'a Handle>,
    (buffer, found, value): (Option<&mut Buffer>, Out<'_, Key>, Out<'_, Value>),
    search: impl FnOnce(&'a Index) -> Result<Option<Record<'a>>, Failure>,
) -> Status {
    guard(|| {
        let (key_out, value_out) = (required(found, "found")?, required(value, "value")?);
        // SAFETY: the caller's promise.
        let mut filler = unsafe { Buffer::fill(buffer) }?;
        let (key, value) = copy(&mut filler, search(&required(handle, "index")?.index)?);
        key_out.write(key);
        filler.finish(value_out.write(value).status())
    })
}

macro_rules! searches_by_key {
    ($($function:ident = $method:ident),*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $function(
            handle: Option<&Handle>,
            key: *const u8,
            size: usize,
            buffer: Option<&mut Buffer>,
            found: Out<'_, Key>,
            value: Out<'_, Value>,
        ) -> Status {
            // SAFETY: the caller passes a key and its size, and a buffer of its capacity.
            unsafe {
                let key = raw::array(key, size, "key");
                find(handle, (buffer, found, value), |index| Ok(index.$method(key?)?))
            }
        }
    )*};
}

searches_by_key!(
    oneprobe_floor = floor,
    oneprobe_ceiling = ceiling,
    oneprobe_longest_prefix = longest_prefix
);

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_select(
    handle: Option<&Handle>,
    rank: u64,
    buffer: Option<&mut Buffer>,
    found: Out<'_, Key>,
    value: Out<'_, Value>,
) -> Status {
    // SAFETY: the caller passes a buffer of its capacity.
    unsafe { find(handle, (buffer, found, value), |index| Ok(index.select(rank)?)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_floor_many(
    handle: Option<&Handle>,
    keys: *const Key,
    count: usize,
    buffer: Option<&mut Buffer>,
    found: *mut Key,
    values: *mut Value,
) -> Status {
    guard(|| {
        let index = &required(handle, "index")?.index;
        // SAFETY: the caller passes room for `count` keys and values.
        let (found, values) =
            unsafe { (raw::room(found, count, "found")?, raw::room(values, count, "values")?) };
        // SAFETY: and a buffer of its capacity.
        let mut filler = unsafe { Buffer::fill(buffer) }?;
        let look_up = |first: usize, keys: &[&[u8]]| {
            index.floor_many(keys, |position, floor| {
                let (key, value) = copy(&mut filler, floor);
                found[first + position].write(key);
                values[first + position].write(value);
            })
        };
        // SAFETY: and `count` keys.
        unsafe { in_rounds(keys, count, look_up) }?;
        filler.finish(Status::Ok)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_piece(
    handle: Option<&Handle>,
    key: *const u8,
    size: usize,
    buffer: Option<&mut Buffer>,
    found: Out<'_, Key>,
    value: Out<'_, Value>,
) -> Status {
    // SAFETY: the caller passes a key and its size, and a buffer of its capacity.
    unsafe {
        let key = raw::array(key, size, "key");
        find(handle, (buffer, found, value), |index| Ok(index.piece(key?)?.map(joined)))
    }
}

/// A piece as C sees it: a record whose key is its first key followed by its last.
pub fn joined<'a>((keys, value): (RangeInclusive<Cow<'a, [u8]>>, AnyValue<'a>)) -> Record<'a> {
    ([&**keys.start(), &**keys.end()].concat().into(), value)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_rank(
    handle: Option<&Handle>,
    key: *const u8,
    size: usize,
    out: Out<'_, u64>,
) -> Status {
    guard(|| {
        // SAFETY: the caller passes a key and its size.
        let key = unsafe { raw::array(key, size, "key") }?;
        required(out, "rank")?.write(required(handle, "index")?.index.rank(key)?);
        Ok(Status::Ok)
    })
}
