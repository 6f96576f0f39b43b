//! Values as C sees them.

use std::borrow::Cow;
use std::ptr;

use oneprobe::AnyValue;
use zerocopy::IntoBytes;

use crate::status::{Failure, Status};

#[repr(C)]
pub struct Value {
    pub data: *const u8,
    size: usize,
    number: u64,
    found: bool,
}

impl Value {
    const ABSENT: Self = Self { data: ptr::null(), size: 0, number: 0, found: false };

    /// A value that points into `answer`, and so lasts no longer than its bytes.
    #[inline]
    pub fn lent(answer: Option<&AnyValue<'_>>) -> Self {
        let Some(answer) = answer else { return Self::ABSENT };
        let number = match *answer {
            AnyValue::Uint(number) => number,
            AnyValue::Int(number) => number.cast_unsigned(),
            AnyValue::F32(number) => number.to_bits().into(),
            AnyValue::F64(number) => number.to_bits(),
            _ => 0,
        };
        let (data, size) = bytes(answer).map_or((ptr::null(), 0), |it| (it.as_ptr(), it.len()));
        Self { data, size, number, found: true }
    }

    /// A value that lasts as long as its index.
    #[inline]
    pub fn borrowed(answer: Option<AnyValue<'_>>) -> Result<Self, Failure> {
        use AnyValue::{Bytes, Text, Vector};
        match answer {
            Some(Bytes(Cow::Owned(_)) | Text(Cow::Owned(_)) | Vector(_)) => {
                Err(Failure::not_in_place("encoded"))
            }
            _ => Ok(Self::lent(answer.as_ref())),
        }
    }

    #[inline]
    pub fn status(&self) -> Status {
        Status::found(self.found)
    }
}

/// What `data` points to, for a value that is no single number.
#[inline]
pub fn bytes<'a>(value: &'a AnyValue<'_>) -> Option<&'a [u8]> {
    match value {
        AnyValue::Bytes(bytes) => Some(bytes),
        AnyValue::Text(text) => Some(text.as_bytes()),
        AnyValue::Vector(numbers) => Some(numbers.as_bytes()),
        _ => None,
    }
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_value_int(value: Option<&Value>) -> i64 {
    value.map_or(0, |value| value.number.cast_signed())
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_value_f32(value: Option<&Value>) -> f32 {
    value.map_or(0.0, |value| f32::from_bits(value.number as u32))
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_value_f64(value: Option<&Value>) -> f64 {
    value.map_or(0.0, |value| f64::from_bits(value.number))
}
