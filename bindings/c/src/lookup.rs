//! Lookups.

use std::cell::Cell;
use std::ops::ControlFlow;

use oneprobe::{AnyValue, KeyType};

use crate::buffer::Buffer;
use crate::index::Handle;
use crate::raw::{self, Key, Out, required};
use crate::status::{Failure, Status, guard};
use crate::store::{either, in_file};
use crate::value::Value;

/// The keys of a batch to hold on the stack at a time.
const ROUND: usize = 512;

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_get(
    handle: Option<&Handle>,
    key: *const u8,
    size: usize,
    out: Out<'_, Value>,
) -> Status {
    guard(|| {
        // SAFETY: the caller passes a key and its size.
        let key = unsafe { raw::array(key, size, "key") }?;
        let answer = either!(required(handle, "index")?.lender()?, |index| index.get(key))?;
        Ok(required(out, "value")?.write(Value::borrowed(answer)?).status())
    })
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_get_u64(handle: Option<&Handle>, key: u64, out: Out<'_, Value>) -> Status {
    guard(|| get_integer(required(handle, "index")?, key.into(), out))
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_get_i64(handle: Option<&Handle>, key: i64, out: Out<'_, Value>) -> Status {
    guard(|| get_integer(required(handle, "index")?, key.into(), out))
}

#[inline]
fn get_integer(handle: &Handle, key: i128, out: Out<'_, Value>) -> Result<Status, Failure> {
    let (store, key_type) = (handle.lender()?, handle.key_type);
    // Canonical bytes count up from the type's least number.
    let (width, least) = match (key_type, key_type.width()) {
        (KeyType::I32, _) => (4, i32::MIN.into()),
        (KeyType::I64, _) => (8, i64::MIN.into()),
        (_, Some(width)) if key_type.is_integer() => (width, 0),
        _ => {
            let problem = format!("the index has {key_type} keys, not integers");
            return Err(Failure(Status::InvalidArgument, problem));
        }
    };
    let bytes = (key - least).to_be_bytes();
    let (excess, canonical) = bytes.split_at(bytes.len() - width);
    let fits = key >= least && excess.iter().all(|&byte| byte == 0);
    let answer = if fits { either!(store, |index| index.get(canonical))? } else { None };
    Ok(required(out, "value")?.write(Value::borrowed(answer)?).status())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_get_many(
    handle: Option<&Handle>,
    keys: *const Key,
    count: usize,
    values: *mut Value,
) -> Status {
    guard(|| {
        let store = required(handle, "index")?.lender()?;
        // SAFETY: the caller passes room for `count` values.
        let values = unsafe { raw::room(values, count, "values") }?;
        let mut failure = None;
        let look_up = |first: usize, keys: &[&[u8]]| {
            let each = |position: usize, answer| match Value::borrowed(answer) {
                Ok(value) => _ = values[first + position].write(value),
                Err(error) => failure = Some(error),
            };
            either!(store, |index| index.get_many(keys, each))
        };
        // SAFETY: and as many keys.
        unsafe { in_rounds(keys, count, look_up) }?;
        failure.map_or(Ok(Status::Ok), Err)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_get_into(
    handle: Option<&Handle>,
    key: *const u8,
    size: usize,
    buffer: Option<&mut Buffer>,
    out: Out<'_, Value>,
) -> Status {
    guard(|| {
        let (store, out) = (&required(handle, "index")?.store, required(out, "value")?);
        // SAFETY: the caller passes a key and its size, and a buffer of its capacity.
        let (key, mut filler) = unsafe { (raw::array(key, size, "key")?, Buffer::fill(buffer)?) };
        let value = with_scratch(|scratch| {
            either!(store, |index| index.get_into(key, scratch))
                .map(|answer| filler.value(answer.as_ref()))
        })?;
        filler.finish(out.write(value).status())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_get_many_into(
    handle: Option<&Handle>,
    keys: *const Key,
    count: usize,
    buffer: Option<&mut Buffer>,
    values: *mut Value,
) -> Status {
    guard(|| {
        let store = &required(handle, "index")?.store;
        // SAFETY: the caller passes room for `count` values, and a buffer of its capacity.
        let (values, mut filler) =
            unsafe { (raw::room(values, count, "values")?, Buffer::fill(buffer)?) };
        let look_up = |first: usize, keys: &[&[u8]]| {
            with_scratch(|scratch| {
                let each = |position: usize, answer: Option<AnyValue<'_>>| {
                    values[first + position].write(filler.value(answer.as_ref()));
                    ControlFlow::Continue(())
                };
                either!(store, |index| index.get_each(keys.iter().copied(), scratch, each))
            })
        };
        // SAFETY: and as many keys.
        unsafe { in_rounds(keys, count, look_up) }?;
        filler.finish(Status::Ok)
    })
}

/// Hands `look_up` some of the keys at a time, with the position of the first.
///
/// # Safety
///
/// Unless it is null, `keys` must point to `count` keys, each of which has its size.
pub unsafe fn in_rounds(
    keys: *const Key,
    count: usize,
    mut look_up: impl FnMut(usize, &[&[u8]]) -> oneprobe::Result<()>,
) -> Result<(), Failure> {
    let mut round: [&[u8]; ROUND] = [&[]; ROUND];
    // SAFETY: the caller's promise.
    for (number, keys) in unsafe { raw::array(keys, count, "keys") }?.chunks(ROUND).enumerate() {
        for (bytes, key) in round.iter_mut().zip(keys) {
            // SAFETY: the caller's promise.
            *bytes = unsafe { key.bytes() }?;
        }
        look_up(number * ROUND, &round[..keys.len()])?;
    }
    Ok(())
}

/// Lends this thread's room for decompressing, which spares each lookup an allocation.
#[inline]
fn with_scratch<T>(body: impl FnOnce(&mut Vec<u8>) -> T) -> T {
    const MAX_KEPT_BYTES: usize = 1 << 20;
    thread_local!(static SCRATCH: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });

    // A thread that is ending may have lost its storage already.
    let mut scratch = SCRATCH.try_with(Cell::take).unwrap_or_default();
    let result = body(&mut scratch);
    if scratch.capacity() <= MAX_KEPT_BYTES {
        let _ = SCRATCH.try_with(|kept| kept.set(scratch));
    }
    result
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_id(
    handle: Option<&Handle>,
    key: *const u8,
    size: usize,
    out: Out<'_, u64>,
) -> Status {
    guard(|| {
        // SAFETY: the caller passes a key and its size.
        let key = unsafe { raw::array(key, size, "key") }?;
        let id =
            in_file!(&required(handle, "index")?.store, "oneprobe_id", |index| index.id(key)?)?;
        required(out, "id")?.write(id.unwrap_or(0));
        Ok(Status::found(id.is_some()))
    })
}
