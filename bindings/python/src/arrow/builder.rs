//! Values of one type, gathered into an Arrow array.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, FixedSizeListArray, Float32Array, Float64Array, Int64Array,
    LargeBinaryArray, LargeStringArray, UInt64Array,
};
use arrow_buffer::ScalarBuffer;
use arrow_buffer::{BooleanBuffer, BooleanBufferBuilder, Buffer, NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field};
use oneprobe::{AnyValue, ValueType};
use pyo3::prelude::*;

use super::exception;

pub struct ValueArrayBuilder {
    value_type: ValueType,
    /// 64-bit numbers of any kind, or where each string starts and the last one ends.
    words: Vec<u64>,
    /// `f32` values, or the numbers of vectors.
    floats: Vec<f32>,
    bytes: Vec<u8>,
    rows: usize,
    /// Only as far as the last null, so that a value costs nothing here.
    validity: BooleanBufferBuilder,
}

impl ValueArrayBuilder {
    pub fn new(value_type: ValueType) -> Self {
        let is_string = matches!(value_type, ValueType::Bytes | ValueType::Text);
        let (words, floats, bytes) = (vec![0; is_string.into()], Vec::new(), Vec::new());
        Self { value_type, words, floats, bytes, rows: 0, validity: BooleanBufferBuilder::new(0) }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn reserve(&mut self, rows: usize) {
        match self.value_type {
            ValueType::None => {}
            ValueType::F32 => self.floats.reserve(rows),
            ValueType::Vector(length) => self.floats.reserve(rows * usize::from(length)),
            _ => self.words.reserve(rows),
        }
    }

    /// `value` must be of the builder's type, or bytes for text.
    #[inline(always)]
    pub fn push(&mut self, value: Option<&AnyValue<'_>>) {
        match value {
            None => self.push_null(),
            Some(AnyValue::Uint(number)) => self.words.push(*number),
            Some(AnyValue::Int(number)) => self.words.push(number.cast_unsigned()),
            Some(AnyValue::F64(number)) => self.words.push(number.to_bits()),
            Some(AnyValue::F32(number)) => self.floats.push(*number),
            Some(AnyValue::Bytes(bytes)) => self.push_string(bytes),
            Some(AnyValue::Text(text)) => self.push_string(text.as_bytes()),
            Some(AnyValue::Vector(numbers)) => self.floats.extend_from_slice(numbers),
            Some(_) => {}
        }
        self.rows += 1;
    }

    #[inline(always)]
    fn push_string(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.words.push(self.bytes.len() as u64);
    }

    /// NaN lies under a null float, so that NumPy can take the numbers as they are.
    fn push_null(&mut self) {
        self.validity.append_n(self.rows - self.validity.len(), true);
        self.validity.append(false);
        match self.value_type {
            ValueType::None => {}
            ValueType::Bytes | ValueType::Text => self.push_string(&[]),
            ValueType::F32 => self.floats.push(f32::NAN),
            ValueType::F64 => self.words.push(f64::NAN.to_bits()),
            ValueType::Vector(length) => {
                self.floats.resize(self.floats.len() + usize::from(length), f32::NAN);
            }
            _ => self.words.push(0),
        }
    }

    /// With `text`, byte strings must be UTF-8 and make an array of strings.
    pub fn finish(mut self, text: bool) -> PyResult<ArrayRef> {
        let nulls = (!self.validity.is_empty()).then(|| {
            self.validity.append_n(self.rows - self.validity.len(), true);
            NullBuffer::new(self.validity.finish())
        });
        let (words, floats) = (Buffer::from_vec(self.words), ScalarBuffer::from(self.floats));
        Ok(match self.value_type {
            ValueType::None => {
                let members = nulls.as_ref().map(|nulls| nulls.inner().clone());
                let members = members.unwrap_or_else(|| BooleanBuffer::new_set(self.rows));
                Arc::new(BooleanArray::new(members, nulls))
            }
            ValueType::Bytes | ValueType::Text => {
                let offsets = OffsetBuffer::new(words.into());
                let strings = LargeBinaryArray::new(offsets, self.bytes.into(), nulls);
                match text {
                    true => {
                        Arc::new(LargeStringArray::try_from_binary(strings).map_err(exception)?)
                    }
                    false => Arc::new(strings),
                }
            }
            ValueType::Int => Arc::new(Int64Array::new(words.into(), nulls)),
            ValueType::F32 => Arc::new(Float32Array::new(floats, nulls)),
            ValueType::F64 => Arc::new(Float64Array::new(words.into(), nulls)),
            ValueType::Vector(length) => {
                let item = Arc::new(Field::new_list_field(DataType::Float32, true));
                let numbers = Arc::new(Float32Array::new(floats, None));
                Arc::new(FixedSizeListArray::new(item, length.into(), numbers, nulls))
            }
            _ => Arc::new(UInt64Array::new(words.into(), nulls)),
        })
    }
}
