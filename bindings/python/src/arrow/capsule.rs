//! The Arrow PyCapsule interface: C data structures, each in a capsule of an agreed name.

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::ffi_stream::{ArrayStreamReader, FFI_ArrowArrayStream};
use arrow_array::{ArrayIterator, ArrayReader, ArrayRef, make_array};
use arrow_schema::{Field, FieldRef};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::exception;

const SCHEMA: &CStr = c"arrow_schema";
const ARRAY: &CStr = c"arrow_array";
const STREAM: &CStr = c"arrow_array_stream";

pub type Capsule<'py> = Bound<'py, PyCapsule>;

/// The arrays of an object that exports a stream, or else one array.
#[allow(unsafe_code)]
pub fn import(object: &Bound<'_, PyAny>) -> PyResult<Box<dyn ArrayReader + Send>> {
    if let Some(export) = object.getattr_opt("__arrow_c_stream__")? {
        let capsule: Capsule<'_> = export.call0()?.cast_into()?;
        let stream = capsule.pointer_checked(Some(STREAM))?.cast();
        // SAFETY: a capsule of this name holds a stream, which its consumer may move out.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(stream.as_ptr()) };
        let reader = object.py().detach(|| ArrayStreamReader::try_new(stream));
        return Ok(Box::new(reader.map_err(exception)?));
    }
    let capsules: (Capsule<'_>, Capsule<'_>) =
        object.call_method0("__arrow_c_array__")?.extract()?;
    let schema = capsules.0.pointer_checked(Some(SCHEMA))?.cast::<FFI_ArrowSchema>();
    let array = capsules.1.pointer_checked(Some(ARRAY))?.cast();
    // SAFETY: the capsules outlive the borrow of the schema, and the array may be moved out.
    let (schema, array) = unsafe { (schema.as_ref(), FFI_ArrowArray::from_raw(array.as_ptr())) };
    if array.is_released() || schema.release().is_none() {
        return Err(PyValueError::new_err("the Arrow array has been consumed already"));
    }
    let field = Arc::new(Field::try_from(schema).map_err(exception)?);
    // SAFETY: the interface requires the array to be of that schema.
    let array = unsafe { from_ffi(array, schema) }.map(make_array);
    Ok(Box::new(ArrayIterator::new([array], field)))
}

pub fn export_array<'py>(
    py: Python<'py>,
    field: &FieldRef,
    array: &ArrayRef,
) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
    let schema = FFI_ArrowSchema::try_from(&**field).map_err(exception)?;
    let array = FFI_ArrowArray::new(&array.to_data());
    let schema = PyCapsule::new_with_value(py, schema, SCHEMA)?;
    Ok((schema, PyCapsule::new_with_value(py, array, ARRAY)?))
}
