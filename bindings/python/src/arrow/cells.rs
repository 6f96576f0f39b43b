//! The rows of an Arrow array of any encoding, as the library's values.

use std::borrow::Cow;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Float16Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type,
    UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;
use oneprobe::{AnyValue, ValueType};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::values;

/// `None` for null.
pub type Cell<'a> = Option<AnyValue<'a>>;

/// Hands each row to `each`, up to the first error.
// Inlined, so that each loop knows its kind of cell and `each` need not test for it.
#[inline(always)]
pub fn for_each<'a>(
    array: &'a dyn Array,
    mut each: impl FnMut(Cell<'a>) -> PyResult<()>,
) -> PyResult<()> {
    let (rows, values) = Rows::of(array);
    macro_rules! visit {
        ($typed:expr, $cell:expr) => {{
            let typed = $typed;
            (0..array.len()).try_for_each(|row| match rows.position(row) {
                Some(position) => each(Some($cell(typed.value(position))?)),
                None => each(None),
            })
        }};
    }
    macro_rules! numbers {
        ($arrow:ty, $variant:ident) => {
            visit!(values.as_primitive::<$arrow>(), |number| {
                PyResult::Ok(AnyValue::$variant(Into::into(number)))
            })
        };
    }
    let text = |text: &'a str| PyResult::Ok(AnyValue::Text(text.into()));
    let bytes = |bytes: &'a [u8]| PyResult::Ok(AnyValue::Bytes(bytes.into()));
    match values.data_type() {
        DataType::Null => (0..array.len()).try_for_each(|_| each(None)),
        DataType::Int8 => numbers!(Int8Type, Int),
        DataType::Int16 => numbers!(Int16Type, Int),
        DataType::Int32 => numbers!(Int32Type, Int),
        DataType::Int64 => numbers!(Int64Type, Int),
        DataType::UInt8 => numbers!(UInt8Type, Uint),
        DataType::UInt16 => numbers!(UInt16Type, Uint),
        DataType::UInt32 => numbers!(UInt32Type, Uint),
        DataType::UInt64 => numbers!(UInt64Type, Uint),
        DataType::Float16 => numbers!(Float16Type, F32),
        DataType::Float32 => numbers!(Float32Type, F32),
        DataType::Float64 => numbers!(Float64Type, F64),
        DataType::Utf8 => visit!(values.as_string::<i32>(), text),
        DataType::LargeUtf8 => visit!(values.as_string::<i64>(), text),
        DataType::Utf8View => visit!(values.as_string_view(), text),
        DataType::Binary => visit!(values.as_binary::<i32>(), bytes),
        DataType::LargeBinary => visit!(values.as_binary::<i64>(), bytes),
        DataType::BinaryView => visit!(values.as_binary_view(), bytes),
        DataType::FixedSizeBinary(_) => visit!(values.as_fixed_size_binary(), bytes),
        DataType::FixedSizeList(..) => visit!(values.as_fixed_size_list(), vector),
        DataType::List(_) => visit!(values.as_list::<i32>(), vector),
        DataType::LargeList(_) => visit!(values.as_list::<i64>(), vector),
        other => Err(unsupported(other)),
    }
}

/// Where each row's value is: in the array itself, or in its dictionary.
struct Rows {
    nulls: Option<NullBuffer>,
    codes: Option<Vec<usize>>,
}

impl Rows {
    fn of(array: &dyn Array) -> (Self, &dyn Array) {
        let nulls = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
        let Some(dictionary) = array.as_any_dictionary_opt() else {
            return (Self { nulls, codes: None }, array);
        };
        let values = &**dictionary.values();
        // With an empty dictionary every row is null.
        (Self { nulls, codes: (!values.is_empty()).then(|| dictionary.normalized_keys()) }, values)
    }

    #[inline(always)]
    fn position(&self, row: usize) -> Option<usize> {
        let is_valid = self.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        is_valid.then(|| self.codes.as_ref().map_or(row, |codes| codes[row]))
    }
}

#[inline(never)]
fn vector(numbers: ArrayRef) -> PyResult<AnyValue<'static>> {
    if numbers.logical_null_count() > 0 {
        return Err(PyValueError::new_err("a vector holds a null"));
    }
    if let Some(floats) = numbers.as_primitive_opt::<Float32Type>() {
        return Ok(AnyValue::Vector(floats.values().to_vec().into()));
    }
    let mut floats = Vec::with_capacity(numbers.len());
    for_each(&*numbers, |cell| {
        floats.push(cell.map_or(Ok(f32::NAN), to_f32)?);
        Ok(())
    })?;
    Ok(AnyValue::Vector(floats.into()))
}

#[inline]
fn to_f32(value: AnyValue<'_>) -> PyResult<f32> {
    match value {
        AnyValue::F32(number) => Ok(number),
        AnyValue::F64(number) => values::round(number),
        AnyValue::Int(number) => Ok(number as f32),
        AnyValue::Uint(number) => Ok(number as f32),
        other => Err(mismatch("numbers", &other)),
    }
}

/// The type that holds the array's values as they are; `None` if only a value could tell.
pub fn natural_type(array: &ArrayRef) -> PyResult<Option<ValueType>> {
    use DataType::*;
    Ok(Some(match decoded(array.data_type()) {
        Int8 | Int16 | Int32 | Int64 => ValueType::Int,
        UInt8 | UInt16 | UInt32 | UInt64 => ValueType::Uint,
        Float16 | Float32 => ValueType::F32,
        Float64 => ValueType::F64,
        Utf8 | LargeUtf8 | Utf8View => ValueType::Text,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => ValueType::Bytes,
        FixedSizeList(_, length) => values::vector_type(*length as usize)?,
        Null | List(_) | LargeList(_) => match first(array)? {
            Some(AnyValue::Vector(numbers)) => values::vector_type(numbers.len())?,
            _ => return Ok(None),
        },
        other => return Err(unsupported(other)),
    }))
}

/// The type of a dictionary's values, or else the type itself.
pub fn decoded(data_type: &DataType) -> &DataType {
    if let DataType::Dictionary(_, values) = data_type { values } else { data_type }
}

/// The first value that is not null, if it is a string or a vector.
pub fn first(array: &ArrayRef) -> PyResult<Cell<'static>> {
    let row = array.logical_nulls().map_or(Some(0), |nulls| nulls.valid_indices().next());
    let Some(row) = row.filter(|&row| row < array.len()) else { return Ok(None) };
    let mut first = None;
    for_each(&*array.slice(row, 1), |cell| {
        first = match cell {
            Some(AnyValue::Text(text)) => Some(AnyValue::Text(text.into_owned().into())),
            Some(AnyValue::Bytes(bytes)) => Some(AnyValue::Bytes(bytes.into_owned().into())),
            Some(AnyValue::Vector(numbers)) => Some(AnyValue::Vector(numbers.into_owned().into())),
            _ => None,
        };
        Ok(())
    })?;
    Ok(first)
}

/// `value` as one of `value_type`. Text comes as bytes, which the builder checks.
#[inline(always)]
pub fn convert(value: AnyValue<'_>, value_type: ValueType) -> PyResult<AnyValue<'_>> {
    use AnyValue::{Bytes, F32, F64, Int, Text, Uint, Vector};
    Ok(match (value, value_type) {
        (Text(Cow::Borrowed(text)), ValueType::Text | ValueType::Bytes) => {
            Bytes(text.as_bytes().into())
        }
        (Bytes(bytes), ValueType::Text | ValueType::Bytes) => Bytes(bytes),
        (Uint(number), _) if value_type.is_integer() => Uint(number),
        (Int(number), _) if value_type.is_integer() => {
            Uint(number.try_into().map_err(|_| values::out_of_range(value_type, &number))?)
        }
        (Int(number), ValueType::Int) => Int(number),
        (Uint(number), ValueType::Int) => {
            Int(number.try_into().map_err(|_| values::out_of_range(value_type, &number))?)
        }
        (number, ValueType::F32) => F32(to_f32(number)?),
        (F64(number), ValueType::F64) => F64(number),
        (F32(number), ValueType::F64) => F64(number.into()),
        (Int(number), ValueType::F64) => F64(number as f64),
        (Uint(number), ValueType::F64) => F64(number as f64),
        (Vector(numbers), ValueType::Vector(length)) => values::vector(length, numbers)?,
        (other, _) => return Err(mismatch(&format!("{value_type} values"), &other)),
    })
}

#[cold]
pub fn mismatch(expected: &str, got: &AnyValue<'_>) -> PyErr {
    let got = match got {
        AnyValue::Int(_) | AnyValue::Uint(_) => "integers",
        AnyValue::F32(_) | AnyValue::F64(_) => "floats",
        AnyValue::Text(_) => "text",
        AnyValue::Vector(_) => "vectors",
        _ => "bytes",
    };
    PyTypeError::new_err(format!("expected {expected}, got a column of {got}"))
}

#[cold]
fn unsupported(data_type: &DataType) -> PyErr {
    let help = "cast it to numbers or text";
    PyTypeError::new_err(format!("a column of {data_type} is not supported; {help}"))
}
