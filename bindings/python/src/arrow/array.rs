//! Arrow arrays and streams of them, as the Python half handles them.

use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type, UInt16Type,
    UInt32Type, UInt64Type,
};
use arrow_array::{
    Array as _, ArrayReader, ArrayRef, ArrowPrimitiveType, FixedSizeListArray, PrimitiveArray,
    new_empty_array,
};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, Field, FieldRef};
use pyo3::buffer::{Element, ElementType, PyUntypedBuffer};
use pyo3::exceptions::{PyIndexError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PySlice};

use super::capsule::{self, Capsule};
use super::{cells, exception, keys};
use crate::values;

/// An Arrow array.
#[pyclass(module = "oneprobe._native", frozen, from_py_object)]
#[derive(Clone)]
pub struct Array {
    pub field: FieldRef,
    pub rows: ArrayRef,
}

impl From<ArrayRef> for Array {
    fn from(rows: ArrayRef) -> Self {
        Self { field: Arc::new(Field::new("value", rows.data_type().clone(), true)), rows }
    }
}

/// A buffer, the `struct` module's code for its items, and its shape.
type ShapedBuffer<'py> = (Bound<'py, PyByteArray>, char, Vec<usize>);

#[pymethods]
impl Array {
    /// Copy numbers in the machine's byte order. `missing` has a byte for each row, 1 for null.
    #[staticmethod]
    fn from_buffer(numbers: &Bound<'_, PyAny>, missing: Option<&[u8]>) -> PyResult<Self> {
        use ElementType::{Float, SignedInteger, UnsignedInteger};
        let (py, buffer) = (numbers.py(), PyUntypedBuffer::get(numbers)?);
        let copy = match ElementType::from_format(buffer.format()) {
            SignedInteger { bytes: 1 } => copy::<Int8Type>,
            SignedInteger { bytes: 2 } => copy::<Int16Type>,
            SignedInteger { bytes: 4 } => copy::<Int32Type>,
            SignedInteger { bytes: 8 } => copy::<Int64Type>,
            UnsignedInteger { bytes: 1 } => copy::<UInt8Type>,
            UnsignedInteger { bytes: 2 } => copy::<UInt16Type>,
            UnsignedInteger { bytes: 4 } => copy::<UInt32Type>,
            UnsignedInteger { bytes: 8 } => copy::<UInt64Type>,
            Float { bytes: 4 } => copy::<Float32Type>,
            Float { bytes: 8 } => copy::<Float64Type>,
            _ => return Err(PyTypeError::new_err("expected numbers of at most 64 bits")),
        };
        let nulls = missing.map(|missing| missing.iter().map(|&flag| flag == 0).collect());
        let &[_, length] = buffer.shape() else { return Ok(copy(py, &buffer, nulls)?.into()) };
        values::vector_type(length)?;
        let numbers = copy(py, &buffer, None)?;
        let item = Arc::new(Field::new_list_field(numbers.data_type().clone(), false));
        let vectors = FixedSizeListArray::try_new(item, length as i32, numbers, nulls);
        Ok(Self::from(Arc::new(vectors.map_err(exception)?) as ArrayRef))
    }

    fn __len__(&self) -> usize {
        self.rows.len()
    }

    fn __getitem__(&self, rows: &Bound<'_, PySlice>) -> PyResult<Self> {
        let rows = rows.indices(self.rows.len() as isize)?;
        if rows.step != 1 {
            return Err(PyValueError::new_err("a slice of an array has no step"));
        }
        let rows = self.rows.slice(rows.start as usize, rows.slicelength);
        Ok(Self { field: self.field.clone(), rows })
    }

    /// Return a column of this batch of a table.
    fn column(&self, position: usize) -> PyResult<Self> {
        let batch = self.rows.as_struct_opt().filter(|batch| position < batch.num_columns());
        let batch = batch.ok_or_else(|| PyIndexError::new_err("no such column"))?;
        if batch.null_count() > 0 {
            return Err(PyValueError::new_err("a whole row of the table is null"));
        }
        Ok(Self { field: batch.fields()[position].clone(), rows: batch.column(position).clone() })
    }

    #[getter]
    fn null_count(&self) -> usize {
        self.rows.logical_null_count()
    }

    /// Return a byte for each row, 0 for null.
    fn validity<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, self.rows.len(), |flags| {
            flags.iter_mut().enumerate().for_each(|(row, flag)| {
                *flag = self.rows.is_valid(row).into();
            });
            Ok(())
        })
    }

    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Vec<Option<Bound<'py, PyAny>>>> {
        if let Some(members) = self.rows.as_boolean_opt() {
            let member = || values::decode(py, &oneprobe::AnyValue::None, false);
            return members.iter().map(|row| row.map(|_| member()).transpose()).collect();
        }
        let mut objects = Vec::with_capacity(self.rows.len());
        cells::for_each(&*self.rows, |cell| {
            objects.push(cell.map(|value| values::decode(py, &value, false)).transpose()?);
            Ok(())
        })?;
        Ok(objects)
    }

    /// Copy the answers of `get_column`, unless they are strings or integers among nulls.
    fn to_buffer<'py>(&self, py: Python<'py>) -> PyResult<Option<ShapedBuffer<'py>>> {
        let (rows, mut shape) = (&self.rows, vec![self.rows.len()]);
        let is_whole = rows.null_count() == 0;
        let (bytes, code) = match rows.data_type() {
            DataType::Boolean => {
                return Ok(Some((PyByteArray::from(self.validity(py)?.as_any())?, '?', shape)));
            }
            DataType::UInt64 if is_whole => (bytes_of::<UInt64Type>(rows), 'Q'),
            DataType::Int64 if is_whole => (bytes_of::<Int64Type>(rows), 'q'),
            DataType::Float32 => (bytes_of::<Float32Type>(rows), 'f'),
            DataType::Float64 => (bytes_of::<Float64Type>(rows), 'd'),
            DataType::FixedSizeList(item, length) if item.data_type() == &DataType::Float32 => {
                shape.push(*length as usize);
                (bytes_of::<Float32Type>(rows.as_fixed_size_list().values()), 'f')
            }
            _ => return Ok(None),
        };
        Ok(Some((PyByteArray::new(py, bytes), code, shape)))
    }

    fn export_array<'py>(&self, py: Python<'py>) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
        capsule::export_array(py, &self.field, &self.rows)
    }
}

fn copy<T: ArrowPrimitiveType<Native: Element>>(
    py: Python<'_>,
    buffer: &PyUntypedBuffer,
    nulls: Option<NullBuffer>,
) -> PyResult<ArrayRef> {
    let numbers = buffer.as_typed::<T::Native>()?.to_vec(py)?;
    Ok(Arc::new(PrimitiveArray::<T>::try_new(numbers.into(), nulls).map_err(exception)?))
}

fn bytes_of<T: ArrowPrimitiveType>(array: &ArrayRef) -> &[u8] {
    array.as_primitive::<T>().values().inner()
}

/// The arrays of an object that exports Arrow. A table's are batches of all its columns.
#[pyclass(module = "oneprobe._native")]
pub struct Stream {
    /// In a mutex only to be `Sync`.
    reader: Mutex<Box<dyn ArrayReader + Send>>,
    field: FieldRef,
    has_begun: bool,
}

#[pymethods]
impl Stream {
    #[new]
    fn new(exporter: &Bound<'_, PyAny>) -> PyResult<Self> {
        let reader = capsule::import(exporter)?;
        Ok(Self { field: reader.field().clone(), reader: Mutex::new(reader), has_begun: false })
    }

    /// The names of the columns, or None if this is one column.
    #[getter]
    fn names(&self) -> Option<Vec<&String>> {
        let DataType::Struct(fields) = self.field.data_type() else { return None };
        Some(fields.iter().map(|field| field.name()).collect())
    }

    /// Whether this is a column of a type that keys can have.
    #[getter]
    fn holds_keys(&self) -> bool {
        keys::natural_type(&self.field).is_some()
    }

    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    /// A stream without arrays gives an empty one, which carries its types.
    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Array>> {
        let reader = self.reader.get_mut().unwrap_or_else(PoisonError::into_inner);
        let next = py.detach(|| reader.next()).transpose().map_err(exception)?;
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        let next = next.or_else(|| is_first.then(|| new_empty_array(self.field.data_type())));
        Ok(next.map(|rows| Array { field: self.field.clone(), rows }))
    }
}
