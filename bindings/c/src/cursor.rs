//! Iteration, over an index or over one key's values.

use std::borrow::Cow;

use oneprobe::AnyValue;

use crate::index::Handle;
use crate::ordered::{Record, joined};
use crate::raw::{self, Key, Out, required};
use crate::status::{Failure, Status, guard};
use crate::store::{either, in_file};
use crate::value::Value;

/// No flag of opening has this value, so one that is misplaced is refused.
const REVERSE: u32 = 2;

/// An `oneprobe_cursor`. The header requires that it is closed before the index that it borrows.
struct Cursor<'a> {
    /// Both are kept here so that C can borrow them.
    key: Cow<'a, [u8]>,
    value: Option<AnyValue<'a>>,
    rest: Rest<'a>,
}

enum Rest<'a> {
    Records(Box<dyn Iterator<Item = oneprobe::Result<Record<'a>>> + 'a>),
    Values(Box<dyn Iterator<Item = oneprobe::Result<AnyValue<'a>>> + 'a>),
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_iterate<'a>(
    handle: Option<&'a Handle>,
    out: Out<'_, Option<Box<Cursor<'a>>>>,
) -> Status {
    guard(|| {
        let out = raw::cleared(out, "cursor")?;
        let rest = either!(&required(handle, "index")?.store, |index| Rest::Records(Box::new(
            index.iter()?
        )));
        *out = Some(Box::new(Cursor { key: Cow::default(), value: None, rest }));
        Ok(Status::Ok)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_scan<'a>(
    handle: Option<&'a Handle>,
    prefix: Option<&Key>,
    from: Option<&Key>,
    to: Option<&Key>,
    flags: u32,
    out: Out<'_, Option<Box<Cursor<'a>>>>,
) -> Status {
    guard(|| {
        let out = raw::cleared(out, "cursor")?;
        // SAFETY: each key has its size.
        let bytes = |key: Option<&Key>| key.map(|key| unsafe { key.bytes() }).transpose();
        let rest = either!(&required(handle, "index")?.store, |index| {
            let scan = match flags {
                0 => index.scan(),
                REVERSE => index.scan().reverse(),
                _ => return Err(Failure::unknown_flags(flags)),
            };
            let scan = bytes(prefix)?.into_iter().fold(scan, |scan, prefix| scan.prefix(prefix));
            let scan = bytes(from)?.into_iter().fold(scan, |scan, key| scan.from(key));
            let scan = bytes(to)?.into_iter().fold(scan, |scan, key| scan.to(key));
            Rest::Records(Box::new(scan.iter()?))
        });
        *out = Some(Box::new(Cursor { key: Cow::default(), value: None, rest }));
        Ok(Status::Ok)
    })
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_pieces<'a>(
    handle: Option<&'a Handle>,
    out: Out<'_, Option<Box<Cursor<'a>>>>,
) -> Status {
    guard(|| {
        let out = raw::cleared(out, "cursor")?;
        let rest = in_file!(&required(handle, "index")?.store, "oneprobe_pieces", |index| {
            Rest::Records(Box::new(index.pieces()?.map(|piece| piece.map(joined))))
        })?;
        *out = Some(Box::new(Cursor { key: Cow::default(), value: None, rest }));
        Ok(Status::Ok)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_get_all<'a>(
    handle: Option<&'a Handle>,
    key: *const u8,
    size: usize,
    out: Out<'_, Option<Box<Cursor<'a>>>>,
) -> Status {
    guard(|| {
        let out = raw::cleared(out, "cursor")?;
        // SAFETY: the caller passes a key and its size.
        let key = unsafe { raw::array(key, size, "key") }?;
        let rest = either!(&required(handle, "index")?.store, |index| Rest::Values(Box::new(
            index.get_all(key)?
        )));
        *out = Some(Box::new(Cursor { key: key.to_vec().into(), value: None, rest }));
        Ok(Status::Ok)
    })
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_next(
    cursor: Option<&mut Cursor<'_>>,
    key_out: Out<'_, Key>,
    value_out: Out<'_, Value>,
) -> Status {
    guard(|| {
        let Cursor { key, value, rest } = required(cursor, "cursor")?;
        let (key_out, value_out) = (required(key_out, "key")?, required(value_out, "value")?);
        let keep_key = |(next_key, value)| {
            *key = next_key;
            value
        };
        *value = match rest {
            Rest::Values(values) => values.next().transpose()?,
            Rest::Records(records) => records.next().transpose()?.map(keep_key),
        };
        key_out.write(Key { data: key.as_ptr(), size: key.len() });
        Ok(value_out.write(Value::lent(value.as_ref())).status())
    })
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_cursor_close(cursor: Option<Box<Cursor<'_>>>) {
    drop(cursor);
}
