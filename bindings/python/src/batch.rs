//! Lookups of many keys, with the GIL released.

use oneprobe::{AnyValue, ValueType};
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList, PyMemoryView, PyString};

use crate::errors::wrong_type;
use crate::keys::{self, Key};
use crate::opened::{Opened, Record};
use crate::store::{either, in_file};
use crate::values;

type Object<'py> = Bound<'py, PyAny>;

/// The keys to hand to the index at a time.
const ROUND: usize = 2048;

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    Value,
    Id,
}

pub fn ask<'py>(
    opened: &Opened,
    question: Question,
    keys: &Object<'py>,
    default: Option<Object<'py>>,
) -> PyResult<Object<'py>> {
    check_iterable(keys)?;
    let value_type =
        if question == Question::Id { ValueType::Uint } else { opened.info.value_type };
    if keys::are_integers(opened.info.key_type)
        && (value_type == ValueType::None || value_type.is_numeric())
        && let Some((bytes, format)) = integer_buffer(keys)?
    {
        let (py, numbers) = (keys.py(), Numbers { bytes: bytes.as_bytes(), format });
        let default = default.as_ref().filter(|_| value_type.is_numeric());
        let default = default.map(|number| values::encode(value_type, number)).transpose()?;
        return match value_type {
            ValueType::None => members(py, opened, numbers),
            ValueType::F32 => array::<4>(py, opened, question, numbers, default, "f"),
            ValueType::F64 => array::<8>(py, opened, question, numbers, default, "d"),
            ValueType::Int => array::<8>(py, opened, question, numbers, default, "q"),
            _ => array::<8>(py, opened, question, numbers, default, "Q"),
        };
    }
    list(opened, question, keys, default)
}

pub fn floors<'py>(opened: &Opened, keys: &Object<'py>) -> PyResult<Vec<Option<Object<'py>>>> {
    check_iterable(keys)?;
    let (py, objects) = (keys.py(), keys.try_iter()?.collect::<PyResult<Vec<_>>>()?);
    let keys = objects.iter().map(|object| keys::require(opened.info.key_type, object));
    let keys = keys.collect::<PyResult<Vec<_>>>()?;
    let keys: Vec<&[u8]> = keys.iter().map(|key| &**key).collect();
    let floors = py.detach(|| match opened.store.collection() {
        Some(collection) => opened.checked(keys.iter().map(|key| collection.floor(key)).collect()),
        None => in_file!(opened.store, "floor_many", |index| {
            let mut floors = Vec::with_capacity(keys.len());
            opened.checked(index.floor_many(&keys, |_, floor| floors.push(floor))).map(|()| floors)
        }),
    })?;
    let pair = |(key, value): Record<'_>| opened.pair(py, &key, &value);
    floors.into_iter().map(|floor| floor.map(pair).transpose()).collect()
}

/// Refuses what would iterate as its characters or the names of its columns.
fn check_iterable(keys: &Object<'_>) -> PyResult<()> {
    let is_string = keys.is_instance_of::<PyString>() || keys.is_instance_of::<PyBytes>();
    if is_string || values::is_table(keys)? {
        return Err(wrong_type("an iterable of keys", keys));
    }
    Ok(())
}

fn list<'py>(
    opened: &Opened,
    question: Question,
    keys: &Object<'py>,
    default: Option<Object<'py>>,
) -> PyResult<Object<'py>> {
    let py = keys.py();
    let objects = keys.try_iter()?.collect::<PyResult<Vec<_>>>()?;
    let keys = objects.iter().map(|object| opened.key(object)).collect::<PyResult<Vec<_>>>()?;
    let mut answers = vec![None; keys.len()];
    let found = |position: usize, value| answers[position] = Some(value);
    py.detach(|| look_up(opened, question, keys.into_iter(), found))?;
    let objects = answers.into_iter().map(|answer| match answer {
        Some(value) => opened.value_object(py, &value).map(Some),
        None => Ok(default.clone()),
    });
    Ok(PyList::new(py, objects.collect::<PyResult<Vec<_>>>()?)?.into_any())
}

/// A view of booleans that tell which of `numbers` a set has.
fn members<'py>(py: Python<'py>, opened: &Opened, numbers: Numbers<'_>) -> PyResult<Object<'py>> {
    let flags = PyByteArray::new_with(py, numbers.len(), |flags| {
        let found = |position: usize, _| flags[position] = 1;
        py.detach(|| look_up(opened, Question::Value, numbers.keys(opened), found))
    })?;
    PyMemoryView::from(&flags)?.call_method1("cast", ("?",))
}

/// A view of the answers to `numbers`, which are numbers of `WIDTH` bytes in the format `code`.
fn array<'py, const WIDTH: usize>(
    py: Python<'py>,
    opened: &Opened,
    question: Question,
    numbers: Numbers<'_>,
    default: Option<AnyValue<'_>>,
    code: &str,
) -> PyResult<Object<'py>> {
    // Answers come in order, so this stops at the first key that has none.
    let mut unbroken = 0;
    let bytes = PyByteArray::new_with(py, numbers.len() * WIDTH, |bytes| {
        let (answers, _) = bytes.as_chunks_mut::<WIDTH>();
        answers.fill(default.as_ref().map_or([0; WIDTH], native_bytes));
        let found = |position: usize, value| {
            answers[position] = native_bytes(&value);
            unbroken += usize::from(position == unbroken);
        };
        py.detach(|| look_up(opened, question, numbers.keys(opened), found))
    })?;
    if default.is_none() && unbroken < numbers.len() {
        return Err(PyKeyError::new_err(numbers.get(unbroken)));
    }
    PyMemoryView::from(&bytes)?.call_method1("cast", (code,))
}

#[inline]
fn native_bytes<const WIDTH: usize>(number: &AnyValue<'_>) -> [u8; WIDTH] {
    let bytes: &[u8] = match number {
        AnyValue::Uint(number) => &number.to_ne_bytes(),
        AnyValue::Int(number) => &number.to_ne_bytes(),
        AnyValue::F32(number) => &number.to_ne_bytes(),
        AnyValue::F64(number) => &number.to_ne_bytes(),
        _ => &[],
    };
    bytes.try_into().expect("the width follows from the value type")
}

/// Hands the position and answer of each key that is present to `found`, in order.
fn look_up<'a, 'k>(
    opened: &'a Opened,
    question: Question,
    keys: impl Iterator<Item = Option<Key<'k>>>,
    mut found: impl FnMut(usize, AnyValue<'a>),
) -> PyResult<()> {
    let mut possible = keys.enumerate().filter_map(|(position, key)| Some((position, key?)));
    loop {
        let round: Vec<_> = possible.by_ref().take(ROUND).collect();
        if round.is_empty() {
            return Ok(());
        }
        let keys: Vec<&[u8]> = round.iter().map(|(_, key)| &**key).collect();
        let mut answer = |place: usize, value: Option<_>| {
            if let Some(value) = value {
                found(round[place].0, value);
            }
        };
        match question {
            Question::Value => {
                opened.checked(either!(opened.store, |index| index.get_many(&keys, answer)))
            }
            Question::Id => in_file!(opened.store, "id_many", |index| {
                let found = |place, id: Option<u64>| answer(place, id.map(AnyValue::Uint));
                opened.checked(index.id_many(&keys, found))
            }),
        }?;
    }
}

/// How a buffer stores its integers.
#[derive(Clone, Copy)]
struct Format {
    width: usize,
    signed: bool,
    big_endian: bool,
}

/// A contiguous copy of `object` if it is a buffer of integers. Other threads cannot change a copy.
fn integer_buffer<'py>(object: &Object<'py>) -> PyResult<Option<(Bound<'py, PyBytes>, Format)>> {
    let Ok(view) = PyMemoryView::from(object) else { return Ok(None) };
    let format: String = view.getattr("format")?.extract()?;
    let (big_endian, code) = match format.as_bytes() {
        [b'>' | b'!', code] => (true, code),
        [b'<', code] => (false, code),
        [b'@' | b'=', code] | [code] => (cfg!(target_endian = "big"), code),
        _ => return Ok(None),
    };
    let width = view.getattr("itemsize")?.extract()?;
    if !b"bhilqn".contains(&code.to_ascii_lowercase()) || !(1..=8).contains(&width) {
        return Ok(None);
    }
    if view.getattr("ndim")?.extract::<usize>()? != 1 {
        return Err(PyValueError::new_err("a buffer of keys must have one dimension"));
    }
    let format = Format { width, signed: code.is_ascii_lowercase(), big_endian };
    Ok(Some((view.call_method0("tobytes")?.cast_into()?, format)))
}

#[derive(Clone, Copy)]
struct Numbers<'a> {
    bytes: &'a [u8],
    format: Format,
}

impl Numbers<'_> {
    fn len(self) -> usize {
        self.bytes.len() / self.format.width
    }

    #[inline]
    fn get(self, position: usize) -> i128 {
        let Format { width, signed, big_endian } = self.format;
        let mut word = [0; 8];
        word[..width].copy_from_slice(&self.bytes[position * width..][..width]);
        let spare = 64 - 8 * width;
        let high =
            if big_endian { u64::from_be_bytes(word) } else { u64::from_le_bytes(word) << spare };
        if signed { (high.cast_signed() >> spare).into() } else { (high >> spare).into() }
    }

    fn keys(self, opened: &Opened) -> impl Iterator<Item = Option<Key<'static>>> {
        let key_type = opened.info.key_type;
        (0..self.len()).map(move |at| Key::integer(key_type, self.get(at)))
    }
}
