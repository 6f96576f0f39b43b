//! Ranges of keys, from Python to the canonical bytes of their ends, and pieces back.

use std::borrow::Cow;
use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::sync::Arc;

use oneprobe::{AnyValue, KeyType};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};

use crate::keys::{self, Key};
use crate::opened::Opened;
use crate::store::in_file;

type Object<'py> = Bound<'py, PyAny>;
/// The first key of a range, and its last.
type Ends = [Vec<u8>; 2];

/// The type of key that `range` is of, if it can be a range. Text is taken for addresses.
pub fn infer(range: &Object<'_>) -> PyResult<Option<KeyType>> {
    match range.cast::<PyTuple>() {
        Ok(ends) => infer(&ends.get_item(0)?),
        _ if is_written(range)? => Ok(Some(KeyType::Ip)),
        _ => keys::infer(range),
    }
}

/// Whether `range` is text, or a network, which prints as such.
pub fn is_written(range: &Object<'_>) -> PyResult<bool> {
    Ok(range.is_instance_of::<PyString>() || range.hasattr("prefixlen")?)
}

/// Reads a tuple of two keys, a network, text, or one key.
pub fn encode(key_type: KeyType, range: &Object<'_>) -> PyResult<Ends> {
    let key = |key: &Object<'_>| keys::require(key_type, key).map(|key| key.to_vec());
    if let Ok(ends) = range.cast::<PyTuple>() {
        let (start, end) = ends.extract()?;
        Ok([key(&start)?, key(&end)?])
    } else if is_written(range)? {
        parse(key_type, range.str()?.to_str()?.trim())
    } else {
        key(range).map(|key| [key.clone(), key])
    }
}

/// Reads `10.0.0.0/8`, `A-B` or one key.
fn parse(key_type: KeyType, text: &str) -> PyResult<Ends> {
    let refuse = |problem| PyValueError::new_err(format!("{text:?} {problem}"));
    let key = |text: &str| {
        let key = match keys::are_integers(key_type) {
            true => text.trim().parse().ok().and_then(|number| Key::integer(key_type, number)),
            false => keys::parse(key_type, text.trim())?,
        };
        key.map(|key| key.to_vec()).ok_or_else(|| refuse(format!("is no range of {key_type} keys")))
    };
    let Some((address, prefix)) = text.split_once('/') else {
        // A first `-` is a sign.
        let dash = text.match_indices('-').map(|(at, _)| at).find(|&at| at > 0);
        let (start, end) = dash.map_or((text, text), |at| (&text[..at], &text[at + 1..]));
        return Ok([key(start)?, key(end)?]);
    };
    let malformed = || refuse("is not a network".into());
    let bits: u32 = match address.parse().map_err(|_| malformed())? {
        IpAddr::V4(_) => 32,
        IpAddr::V6(_) => 128,
    };
    let host_bits = prefix.parse().ok().and_then(|prefix| bits.checked_sub(prefix));
    let mask = u128::MAX.unbounded_shr(128 - host_bits.ok_or_else(malformed)?);
    let start = key(address)?;
    let mut end = start.clone();
    for (byte, mask) in end.iter_mut().rev().zip(mask.to_le_bytes()) {
        if *byte & mask != 0 {
            return Err(refuse("has host bits set".into()));
        }
        *byte |= mask;
    }
    Ok([start, end])
}

/// `((start, end), value)`, which `build` takes as an item.
pub fn decode<'py>(
    py: Python<'py>,
    opened: &Opened,
    (keys, value): (RangeInclusive<impl AsRef<[u8]>>, AnyValue<'_>),
) -> PyResult<Object<'py>> {
    let [start, end] = [keys.start(), keys.end()].map(|key| opened.key_object(py, key.as_ref()));
    ((start?, end?), opened.value_object(py, &value)?).into_bound_py_any(py)
}

type Piece<'a> = (RangeInclusive<Cow<'a, [u8]>>, AnyValue<'a>);
type Walk<'a> = Box<dyn Iterator<Item = oneprobe::Result<Piece<'a>>> + Send + Sync + 'a>;

self_cell::self_cell! {
    struct Cursor {
        owner: Arc<Opened>,
        #[not_covariant]
        dependent: Walk,
    }
}

/// An iterator over the pieces of an index of ranges.
#[pyclass(module = "oneprobe._native")]
pub struct Pieces(Cursor);

impl Pieces {
    pub fn new(opened: Arc<Opened>) -> PyResult<Self> {
        let cursor = Cursor::try_new(opened, |opened| {
            in_file!(opened.store, "pieces", |index| {
                Ok(Box::new(opened.checked(index.pieces())?) as Walk<'_>)
            })
        });
        cursor.map(Self)
    }
}

#[pymethods]
impl Pieces {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Object<'py>>> {
        self.0.with_dependent_mut(|opened, pieces| {
            let next = opened.ask(py, || pieces.next().transpose())?;
            next.map(|piece| decode(py, opened, piece)).transpose()
        })
    }
}
