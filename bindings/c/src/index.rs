//! Opening and closing an index, and what concerns all of it.

use std::ffi::{CStr, CString, c_char};
use std::fmt::Display;
use std::mem::MaybeUninit;
use std::path::Path;

use oneprobe::collection::OpenOptions;
use oneprobe::{Any, Collection, Index, KeyType, ValueType};

use crate::raw::{self, Out, required};
use crate::status::{Failure, Status, guard};
use crate::store::{Store, either};

const ALLOW_APPROXIMATE: u32 = 1;

/// An `oneprobe_index`.
pub struct Handle {
    pub store: Store,
    pub key_type: KeyType,
    is_remote: bool,
    /// Why its values cannot be pointed to in the file, if they cannot.
    not_in_place: Option<&'static str>,
    key_type_name: CString,
    value_type_name: CString,
}

impl Handle {
    fn new(store: Store, is_remote: bool) -> Box<Self> {
        let (key_type, value_type, compressed) = either!(&store, |index| {
            let info = index.info();
            (info.key_type, info.value_type, info.compressed)
        });
        let name = |kind: &dyn Display| CString::new(kind.to_string()).unwrap_or_default();
        Box::new(Self {
            store,
            key_type,
            is_remote,
            not_in_place: match value_type {
                ValueType::Vector(_) => Some("vectors"),
                ValueType::Bytes | ValueType::Text if compressed => Some("compressed"),
                ValueType::Bytes | ValueType::Text if is_remote => Some("remote"),
                _ => None,
            },
            key_type_name: name(&key_type),
            value_type_name: name(&value_type),
        })
    }

    /// The index, for a call whose values must last until it is closed.
    #[inline]
    pub fn lender(&self) -> Result<&Store, Failure> {
        self.not_in_place.map_or(Ok(&self.store), |reason| Err(Failure::not_in_place(reason)))
    }
}

fn allows_approximate(flags: u32) -> Result<bool, Failure> {
    match flags {
        0 | ALLOW_APPROXIMATE => Ok(flags != 0),
        _ => Err(Failure::unknown_flags(flags)),
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_open(
    path: *const c_char,
    flags: u32,
    out: Out<'_, Option<Box<Handle>>>,
) -> Status {
    guard(|| {
        let out = raw::cleared(out, "index")?;
        // SAFETY: a path that is not null is a C string.
        let path = required((!path.is_null()).then(|| unsafe { CStr::from_ptr(path) }), "path")?;
        // SAFETY: the header forbids changing a file while it is open.
        let options =
            unsafe { OpenOptions::new().mapped() }.approximate(allows_approximate(flags)?);
        *out = Some(Handle::new(Store::Named(Box::new(options.open_path(native(path)?)?)), false));
        Ok(Status::Ok)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_open_url(
    url: *const c_char,
    flags: u32,
    out: Out<'_, Option<Box<Handle>>>,
) -> Status {
    guard(|| {
        let out = raw::cleared(out, "index")?;
        // SAFETY: a URL that is not null is a C string.
        let url = required((!url.is_null()).then(|| unsafe { CStr::from_ptr(url) }), "url")?;
        let refuse = |_| Failure(Status::InvalidArgument, "url is not UTF-8".into());
        let options = OpenOptions::new().approximate(allows_approximate(flags)?);
        let collection = open_url(options, url.to_str().map_err(refuse)?)?;
        *out = Some(Handle::new(Store::Named(Box::new(collection)), true));
        Ok(Status::Ok)
    })
}

#[cfg(feature = "http")]
fn open_url(options: OpenOptions, url: &str) -> Result<Collection<Any, Any>, Failure> {
    Ok(options.open_url(url)?)
}

#[cfg(not(feature = "http"))]
fn open_url(_: OpenOptions, _: &str) -> Result<Collection<Any, Any>, Failure> {
    Err(Failure(Status::Unsupported, "this library was built without its http feature".into()))
}

#[cfg(unix)]
fn native(path: &CStr) -> Result<&Path, Failure> {
    use std::os::unix::ffi::OsStrExt;
    Ok(Path::new(std::ffi::OsStr::from_bytes(path.to_bytes())))
}

#[cfg(not(unix))]
fn native(path: &CStr) -> Result<&Path, Failure> {
    let refuse = |_| Failure(Status::InvalidArgument, "path is not UTF-8".into());
    path.to_str().map(Path::new).map_err(refuse)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn oneprobe_open_memory(
    data: *const u8,
    size: usize,
    flags: u32,
    out: Out<'_, Option<Box<Handle>>>,
) -> Status {
    guard(|| {
        let out = raw::cleared(out, "index")?;
        // SAFETY: the header requires the bytes to stay as they are until the handle is dropped.
        let bytes = unsafe { raw::array(data, size, "data") }?;
        let open = if allows_approximate(flags)? { Index::open_approximate } else { Index::open };
        *out = Some(Handle::new(Store::Memory(Box::new(open(bytes)?)), false));
        Ok(Status::Ok)
    })
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_refresh(
    handle: Option<&Handle>,
    out: Out<'_, Option<Box<Handle>>>,
) -> Status {
    guard(|| {
        let (out, handle) = (raw::cleared(out, "newest")?, required(handle, "index")?);
        if let Store::Named(collection) = &handle.store {
            let newest = collection.refresh()?.map(|newest| Store::Named(Box::new(newest)));
            *out = newest.map(|store| Handle::new(store, handle.is_remote));
        }
        Ok(Status::found(out.is_some()))
    })
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_close(handle: Option<Box<Handle>>) {
    drop(handle);
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_len(handle: Option<&Handle>) -> u64 {
    let mut count = MaybeUninit::new(0);
    if handle.is_some() {
        oneprobe_count(handle, Some(&mut count));
    }
    // SAFETY: it began as 0, and is only ever given a number.
    unsafe { count.assume_init() }
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_count(handle: Option<&Handle>, out: Out<'_, u64>) -> Status {
    guard(|| {
        required(out, "count")?.write(required(handle, "index")?.store.len()?);
        Ok(Status::Ok)
    })
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_key_type(handle: Option<&Handle>) -> *const c_char {
    handle.map_or(c"", |handle| &handle.key_type_name).as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_value_type(handle: Option<&Handle>) -> *const c_char {
    handle.map_or(c"", |handle| &handle.value_type_name).as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_verify(handle: Option<&Handle>) -> Status {
    guard(|| {
        either!(&required(handle, "index")?.store, |index| index.verify())?;
        Ok(Status::Ok)
    })
}
