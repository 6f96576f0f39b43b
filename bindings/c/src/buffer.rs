//! Copying answers into the caller's memory.

use std::ptr;

use oneprobe::AnyValue;

use crate::raw::{Key, required};
use crate::status::{Failure, Status};
use crate::value::{self, Value};

/// An `oneprobe_buffer`.
#[repr(C)]
pub struct Buffer {
    data: *mut u8,
    capacity: usize,
    size: usize,
}

/// Fills a buffer. Once that is full it only counts, so that the caller learns what all would take.
pub struct Filler<'a>(&'a mut Buffer);

impl Buffer {
    /// # Safety
    ///
    /// Unless it is null, the buffer's `data` must point to `capacity` bytes that nothing else uses
    /// while the filler lives.
    pub unsafe fn fill(buffer: Option<&mut Self>) -> Result<Filler<'_>, Failure> {
        let buffer = required(buffer, "buffer")?;
        if buffer.data.is_null() && buffer.capacity > 0 {
            return Err(Failure::null("the buffer's data"));
        }
        buffer.size = 0;
        Ok(Filler(buffer))
    }
}

impl Filler<'_> {
    pub fn key(&mut self, key: &[u8]) -> Key {
        Key { data: self.append(key, 1), size: key.len() }
    }

    #[inline]
    pub fn value(&mut self, answer: Option<&AnyValue<'_>>) -> Value {
        let mut value = Value::lent(answer);
        if let Some(bytes) = answer.and_then(value::bytes) {
            let is_vector = matches!(answer, Some(AnyValue::Vector(_)));
            value.data = self.append(bytes, if is_vector { align_of::<f32>() } else { 1 });
        }
        value
    }

    /// Where the copy is, or null if there was no room.
    #[inline]
    fn append(&mut self, bytes: &[u8], alignment: usize) -> *const u8 {
        let Buffer { data, capacity, size } = self.0;
        let start = size.checked_next_multiple_of(alignment).unwrap_or(usize::MAX);
        *size = start.saturating_add(bytes.len());
        if bytes.is_empty() {
            // C's string functions must not be given null, even with a length of 0.
            return c"".as_ptr().cast();
        }
        if *size > *capacity {
            return ptr::null();
        }
        // SAFETY: the range ends within the capacity, and `bytes` lie elsewhere.
        unsafe {
            let place = data.add(start);
            place.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            place
        }
    }

    /// `status`, if everything fitted.
    #[inline]
    pub fn finish(self, status: Status) -> Result<Status, Failure> {
        let Buffer { capacity, size, .. } = *self.0;
        let problem = || format!("the buffer has {capacity} bytes and needs {size}");
        if size <= capacity { Ok(status) } else { Err(Failure(Status::BufferTooSmall, problem())) }
    }
}
