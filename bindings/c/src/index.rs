//! Opening and closing an index, and what concerns all of it.

use std::ffi::{CStr, CString, c_char};
use std::fmt::Display;
use std::path::Path;

use oneprobe::{Any, KeyType, Mapped, Source, ValueType};

use crate::raw::{self, Out, required};
use crate::status::{Failure, Status, guard};

const ALLOW_APPROXIMATE: u32 = 1;

pub type Index = oneprobe::Index<Any, Any, Box<dyn Source>>;

/// An `oneprobe_index`.
pub struct Handle {
    pub index: Index,
    pub key_type: KeyType,
    /// Why its values cannot be pointed to in the file, if they cannot.
    not_in_place: Option<&'static str>,
    key_type_name: CString,
    value_type_name: CString,
}

impl Handle {
    fn open(source: Box<dyn Source>, flags: u32) -> Result<Box<Self>, Failure> {
        let index = match flags {
            0 => Index::open(source)?,
            ALLOW_APPROXIMATE => Index::open_approximate(source)?,
            _ => return Err(Failure::unknown_flags(flags)),
        };
        let info = index.info();
        let name = |kind: &dyn Display| CString::new(kind.to_string()).unwrap_or_default();
        Ok(Box::new(Self {
            index,
            key_type: info.key_type,
            not_in_place: match info.value_type {
                ValueType::Vector(_) => Some("vectors"),
                ValueType::Bytes | ValueType::Text if info.compressed => Some("compressed"),
                _ => None,
            },
            key_type_name: name(&info.key_type),
            value_type_name: name(&info.value_type),
        }))
    }

    /// The index, for a call whose values must last until it is closed.
    #[inline]
    pub fn lender(&self) -> Result<&Index, Failure> {
        self.not_in_place.map_or(Ok(&self.index), |reason| Err(Failure::not_in_place(reason)))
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
        // SAFETY: the header forbids changing the file while it is open.
        let file = unsafe { Mapped::open(native(path)?) }?;
        *out = Some(Handle::open(Box::new(file), flags)?);
        Ok(Status::Ok)
    })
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
        *out = Some(Handle::open(Box::new(bytes), flags)?);
        Ok(Status::Ok)
    })
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_close(handle: Option<Box<Handle>>) {
    drop(handle);
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_len(handle: Option<&Handle>) -> u64 {
    handle.map_or(0, |handle| handle.index.len())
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
        required(handle, "index")?.index.verify()?;
        Ok(Status::Ok)
    })
}
