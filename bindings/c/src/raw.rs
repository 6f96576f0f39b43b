//! Keys and arrays as C passes them.

use std::mem::MaybeUninit;
use std::{ptr, slice};

use crate::status::Failure;

/// A pointer through which a function returns something.
pub type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

#[repr(C)]
pub struct Key {
    pub data: *const u8,
    pub size: usize,
}

impl Key {
    pub const ABSENT: Self = Self { data: ptr::null(), size: 0 };

    /// # Safety
    ///
    /// As for [`array`].
    #[inline]
    pub unsafe fn bytes<'a>(&self) -> Result<&'a [u8], Failure> {
        // SAFETY: the caller's promise.
        unsafe { array(self.data, self.size, "a key's data") }
    }
}

#[inline]
pub fn required<T>(pointer: Option<T>, name: &str) -> Result<T, Failure> {
    pointer.ok_or_else(|| Failure::null(name))
}

/// Clears the place for a new handle, so that it holds NULL after any failure.
pub fn cleared<'a, T>(
    out: Out<'a, Option<Box<T>>>,
    name: &str,
) -> Result<&'a mut Option<Box<T>>, Failure> {
    Ok(required(out, name)?.write(None))
}

/// # Safety
///
/// Unless it is null, `data` must point to `count` items that do not change during `'a`.
#[inline]
pub unsafe fn array<'a, T>(data: *const T, count: usize, name: &str) -> Result<&'a [T], Failure> {
    match count {
        0 => Ok(&[]),
        _ if data.is_null() => Err(Failure::null(name)),
        // SAFETY: it is not null, and the caller promises the rest.
        _ => Ok(unsafe { slice::from_raw_parts(data, count) }),
    }
}

/// # Safety
///
/// Unless it is null, `data` must point to room for `count` items that nothing else uses during `'a`.
pub unsafe fn room<'a, T>(
    data: *mut T,
    count: usize,
    name: &str,
) -> Result<&'a mut [MaybeUninit<T>], Failure> {
    match count {
        0 => Ok(&mut []),
        _ if data.is_null() => Err(Failure::null(name)),
        // SAFETY: it is not null, and the caller promises the rest.
        _ => Ok(unsafe { slice::from_raw_parts_mut(data.cast(), count) }),
    }
}
