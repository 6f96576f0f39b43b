//! Values, to and from Python.

use std::borrow::Cow;

use oneprobe::{AnyValue, ValueType};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyMemoryView, PyString};

use crate::errors::{UnsupportedError, wrong_type};

/// The type for an index whose first value is `object`.
pub fn infer(object: &Bound<'_, PyAny>) -> PyResult<ValueType> {
    Ok(if is_integer(object)? { ValueType::Uint } else { ValueType::Bytes })
}

/// Whether `object` is an `int` or stands for one, as NumPy's scalars do and its arrays do not.
pub fn is_integer(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(object.hasattr("__index__")? && !object.hasattr("__len__")?)
}

pub fn encode<'a>(value_type: ValueType, object: &'a Bound<'_, PyAny>) -> PyResult<AnyValue<'a>> {
    if value_type != ValueType::Bytes {
        return object.extract().map(AnyValue::Uint);
    }
    let bytes = byte_string(object)?.ok_or_else(|| wrong_type("a bytes or str value", object))?;
    Ok(AnyValue::Bytes(bytes))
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
        AnyValue::Bytes(bytes) => bytes_or_str(py, bytes, text),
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
