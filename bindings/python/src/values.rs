//! Values, to and from Python.

use std::borrow::Cow;
use std::fmt::Debug;

use oneprobe::{AnyValue, ValueType};
use pyo3::IntoPyObjectExt;
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyOverflowError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList, PyMemoryView, PyString};

use crate::errors::{UnsupportedError, wrong_type};
use crate::keys::in_range;

/// The type that holds `object` as it is.
pub fn infer(object: &Bound<'_, PyAny>) -> PyResult<ValueType> {
    Ok(if object.is_instance_of::<PyString>() {
        ValueType::Text
    } else if byte_string(object)?.is_some() {
        ValueType::Bytes
    } else if is_integer(object)? {
        ValueType::Int
    } else if let Ok(length) = object.len() {
        vector_type(length)?
    } else if object.hasattr("is_integer")? {
        // Floats have this method, NumPy's too. Decimals, which must not be rounded unasked, do not.
        ValueType::F64
    } else {
        return Err(wrong_type("a bytes, str, int, float or vector value", object));
    })
}

pub fn vector_type(length: usize) -> PyResult<ValueType> {
    let problem = || format!("a vector has from 1 to 65535 numbers, not {length}");
    let length = u16::try_from(length).ok().filter(|&length| length > 0);
    length.map(ValueType::Vector).ok_or_else(|| PyValueError::new_err(problem()))
}

/// Whether `object` is an `int` or stands for one, as NumPy's scalars do and its arrays do not.
pub fn is_integer(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(object.hasattr("__index__")? && !object.hasattr("__len__")?)
}

/// Text comes as bytes, which the builder checks.
pub fn encode<'a>(value_type: ValueType, object: &'a Bound<'_, PyAny>) -> PyResult<AnyValue<'a>> {
    let py = object.py();
    let refuse = || out_of_range(value_type, object);
    Ok(match value_type {
        ValueType::None => return Err(wrong_type("a key alone, as the index is a set", object)),
        ValueType::Bytes | ValueType::Text => {
            let refuse = || wrong_type("a bytes or str value", object);
            AnyValue::Bytes(byte_string(object)?.ok_or_else(refuse)?)
        }
        ValueType::Int => AnyValue::Int(in_range(py, object.extract())?.ok_or_else(refuse)?),
        ValueType::F32 => AnyValue::F32(round(object.extract()?)?),
        ValueType::F64 => AnyValue::F64(object.extract()?),
        ValueType::Vector(length) => vector(length, floats(object)?.into())?,
        _ => AnyValue::Uint(in_range(py, object.extract())?.ok_or_else(refuse)?),
    })
}

fn floats(object: &Bound<'_, PyAny>) -> PyResult<Vec<f32>> {
    if byte_string(object)?.is_some() {
        return Err(wrong_type("a vector of numbers", object));
    }
    match PyBuffer::<f32>::get(object) {
        Ok(buffer) if buffer.dimensions() == 1 && buffer.format() == c"f" => {
            buffer.to_vec(object.py())
        }
        _ => object.extract::<Vec<f64>>()?.into_iter().map(round).collect(),
    }
}

pub fn vector(length: u16, numbers: Cow<'_, [f32]>) -> PyResult<AnyValue<'_>> {
    if numbers.len() != usize::from(length) {
        let problem = format!("expected a vector of {length} numbers, got {}", numbers.len());
        return Err(PyValueError::new_err(problem));
    }
    Ok(AnyValue::Vector(numbers))
}

/// The nearest `f32`, unless the number would turn infinite.
#[inline]
pub fn round(number: f64) -> PyResult<f32> {
    match number as f32 {
        rounded if rounded.is_finite() == number.is_finite() => Ok(rounded),
        _ => Err(out_of_range(ValueType::F32, &number)),
    }
}

#[cold]
pub fn out_of_range(value_type: ValueType, value: &dyn Debug) -> PyErr {
    let help = if value_type.is_integer() { "; value_type=\"int\" has signs" } else { "" };
    PyOverflowError::new_err(format!("{value:?} is no {value_type} value{help}"))
}

/// A member of a set has the value `True`, so that `get` tells it from an absent key.
#[inline]
pub fn decode<'py>(
    py: Python<'py>,
    value: &AnyValue<'_>,
    text: bool,
) -> PyResult<Bound<'py, PyAny>> {
    match value {
        AnyValue::None => true.into_bound_py_any(py),
        AnyValue::Uint(number) => number.into_bound_py_any(py),
        AnyValue::Int(number) => number.into_bound_py_any(py),
        AnyValue::F32(number) => number.into_bound_py_any(py),
        AnyValue::F64(number) => number.into_bound_py_any(py),
        AnyValue::Bytes(bytes) => bytes_or_str(py, bytes, text),
        AnyValue::Text(text) => text.into_bound_py_any(py),
        AnyValue::Vector(numbers) => Ok(PyList::new(py, numbers.iter())?.into_any()),
        _ => Err(UnsupportedError::new_err("Python has no type for this value")),
    }
}

/// The contents of a `str`, as UTF-8, or of `bytes` and the like. Mutable ones are copied.
#[inline]
pub fn byte_string<'a>(object: &'a Bound<'_, PyAny>) -> PyResult<Option<Cow<'a, [u8]>>> {
    Ok(if let Ok(bytes) = object.cast::<PyBytes>() {
        Some(bytes.as_bytes().into())
    } else if let Ok(text) = object.cast::<PyString>() {
        Some(text.to_str()?.as_bytes().into())
    } else if object.is_instance_of::<PyByteArray>() || object.is_instance_of::<PyMemoryView>() {
        Some(PyByteArray::from(object)?.to_vec().into())
    } else {
        None
    })
}

#[inline]
pub fn bytes_or_str<'py>(py: Python<'py>, bytes: &[u8], text: bool) -> PyResult<Bound<'py, PyAny>> {
    match text {
        true => Ok(PyString::from_bytes(py, bytes)?.into_any()),
        false => Ok(PyBytes::new(py, bytes).into_any()),
    }
}

/// Whether `object` is a table, which would iterate as its columns or their names.
pub fn is_table(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(!object.is_instance_of::<PyList>() && object.get_type().hasattr("columns")?)
}
