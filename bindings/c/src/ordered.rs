//! The questions that only an ordered index, or one of ranges, can answer.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use oneprobe::AnyValue;

use crate::buffer::{Buffer, Filler};
use crate::index::Handle;
use crate::lookup::in_rounds;
use crate::raw::{self, Key, Out, required};
use crate::status::{Failure, Status, guard};
use crate::store::{Store, either, in_file};
use crate::value::Value;

pub type Record<'a> = (Cow<'a, [u8]>, AnyValue<'a>);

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
    search: impl FnOnce(&'a Store) -> Result<Option<Record<'a>>, Failure>,
) -> Status {
    guard(|| {
        let (key_out, value_out) = (required(found, "found")?, required(value, "value")?);
        // SAFETY: the caller's promise.
        let mut filler = unsafe { Buffer::fill(buffer) }?;
        let (key, value) = copy(&mut filler, search(&required(handle, "index")?.store)?);
        key_out.write(key);
        filler.finish(value_out.write(value).status())
    })
}

macro_rules! searches_by_key {
    ($($function:ident = |$store:ident, $key:ident| $search:expr),*) => {$(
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
                find(handle, (buffer, found, value), |$store| {
                    let $key = key?;
                    $search
                })
            }
        }
    )*};
}

searches_by_key!(
    oneprobe_floor = |store, key| Ok(either!(store, |index| index.floor(key))?),
    oneprobe_ceiling = |store, key| Ok(either!(store, |index| index.ceiling(key))?),
    oneprobe_longest_prefix =
        |store, key| in_file!(store, "oneprobe_longest_prefix", |index| index
            .longest_prefix(key)?),
    oneprobe_piece =
        |store, key| in_file!(store, "oneprobe_piece", |index| index.piece(key)?.map(joined))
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
    unsafe {
        find(handle, (buffer, found, value), |store| {
            in_file!(store, "oneprobe_select", |index| index.select(rank)?)
        })
    }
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
        let store = &required(handle, "index")?.store;
        // SAFETY: the caller passes room for `count` keys and values.
        let (found, values) =
            unsafe { (raw::room(found, count, "found")?, raw::room(values, count, "values")?) };
        // SAFETY: and a buffer of its capacity.
        let mut filler = unsafe { Buffer::fill(buffer) }?;
        let look_up = |first: usize, keys: &[&[u8]]| {
            let mut each = |position: usize, floor| {
                let (key, value) = copy(&mut filler, floor);
                found[first + position].write(key);
                values[first + position].write(value);
            };
            match store {
                Store::Memory(index) => index.floor_many(keys, each),
                Store::Named(collection) => match collection.as_index() {
                    Some(index) => index.floor_many(keys, each),
                    None => keys.iter().enumerate().try_for_each(|(position, key)| {
                        collection.floor(key).map(|floor| each(position, floor))
                    }),
                },
            }
        };
        // SAFETY: and `count` keys.
        unsafe { in_rounds(keys, count, look_up) }?;
        filler.finish(Status::Ok)
    })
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
        let store = &required(handle, "index")?.store;
        required(out, "rank")?.write(in_file!(store, "oneprobe_rank", |index| index.rank(key)?)?);
        Ok(Status::Ok)
    })
}
