//! Keys, from Python to their canonical bytes and back.

use std::borrow::Cow;
use std::fmt::Debug;
use std::net::{IpAddr, Ipv6Addr};
use std::ops::Deref;

use oneprobe::KeyType::{
    self, Bytes, Digest, I32, I64, Ip, Ipv4, Text, U8, U16, U32, U64, U128, Uuid,
};
use pyo3::exceptions::{PyOverflowError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyString, PyType};
use pyo3::{IntoPyObjectExt, intern};

use crate::errors::wrong_type;
use crate::values::{byte_string, bytes_or_str, is_integer};

/// A key's canonical bytes.
pub enum Key<'a> {
    Bytes(Cow<'a, [u8]>),
    /// The last `width` of these big-endian bytes.
    Number {
        bytes: [u8; 16],
        width: usize,
    },
}

impl Key<'_> {
    /// `None` if the number lies outside the range of the type, which must be one of integers.
    #[inline]
    pub fn integer(key_type: KeyType, number: i128) -> Option<Self> {
        Self::number(key_type, number.checked_add(bias(key_type))?.try_into().ok()?)
    }

    /// `None` if the number is too wide for the type.
    #[inline]
    fn number(key_type: KeyType, number: u128) -> Option<Self> {
        let width = key_type.width()?;
        let fits = number.leading_zeros() as usize >= 128 - 8 * width;
        fits.then(|| Self::Number { bytes: number.to_be_bytes(), width })
    }

    /// `None` for an IPv6 address among IPv4 keys.
    fn address(key_type: KeyType, address: IpAddr) -> Option<Self> {
        let number = match (key_type, address.to_canonical()) {
            (Ipv4, IpAddr::V4(address)) => address.to_bits().into(),
            (Ipv4, IpAddr::V6(_)) => return None,
            (_, IpAddr::V4(address)) => address.to_ipv6_mapped().to_bits(),
            (_, IpAddr::V6(address)) => address.to_bits(),
        };
        Self::number(key_type, number)
    }
}

impl Deref for Key<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Number { bytes, width } => &bytes[16 - width..],
        }
    }
}

/// Whether the keys are integers, signed or not.
#[inline]
pub fn are_integers(key_type: KeyType) -> bool {
    key_type.is_integer() || matches!(key_type, I32 | I64)
}

/// What canonical bytes add to an integer, so that negative ones come first.
#[inline]
pub fn bias(key_type: KeyType) -> i128 {
    match key_type {
        I32 => 1 << 31,
        I64 => 1 << 63,
        _ => 0,
    }
}

/// The type that holds `object` as it is, if that can be a key.
pub fn infer(object: &Bound<'_, PyAny>) -> PyResult<Option<KeyType>> {
    Ok(if object.is_instance_of::<PyString>() {
        Some(Text)
    } else if byte_string(object)?.is_some() {
        Some(Bytes)
    } else if is_integer(object)? {
        Some(I64)
    } else if object.is_instance(uuid_class(object.py())?)? {
        Some(Uuid)
    } else {
        object.hasattr("packed")?.then_some(Ip)
    })
}

/// `None` for an integer or address that lies outside the type's range.
#[inline]
pub fn encode<'a>(key_type: KeyType, object: &'a Bound<'_, PyAny>) -> PyResult<Option<Key<'a>>> {
    let py = object.py();
    Ok(match key_type {
        U8 | U16 | U32 | U64 => in_range(py, object.extract::<u64>())?
            .and_then(|number| Key::number(key_type, number.into())),
        I32 | I64 => in_range(py, object.extract::<i64>())?
            .and_then(|number| Key::integer(key_type, number.into())),
        U128 => in_range(py, object.extract())?.and_then(|number| Key::number(key_type, number)),
        Uuid | Ip | Ipv4 | Digest(_) if object.is_instance_of::<PyString>() => {
            parse(key_type, object.cast::<PyString>()?.to_str()?)?
        }
        Uuid => Key::number(key_type, uuid(object)?),
        Ip | Ipv4 => Key::address(key_type, address(object)?),
        _ => {
            let refuse = || wrong_type("a bytes or str key", object);
            Some(Key::Bytes(byte_string(object)?.ok_or_else(refuse)?))
        }
    })
}

/// Like [`encode`], for a UUID, address or digest that is written out. It needs no GIL.
pub fn parse(key_type: KeyType, text: &str) -> PyResult<Option<Key<'static>>> {
    let refuse = |problem| PyValueError::new_err(format!("{text:?} {problem}"));
    match key_type {
        Uuid => {
            let digits = text.trim_start_matches("urn:").trim_start_matches("uuid:");
            let mut bytes = [0; 16];
            hex::decode_to_slice(digits.trim_matches(['{', '}']).replace('-', ""), &mut bytes)
                .map_err(|_| refuse("is not a UUID"))?;
            Ok(Some(Key::Number { bytes, width: 16 }))
        }
        Ip | Ipv4 => match text.parse() {
            Ok(address) => Ok(Key::address(key_type, address)),
            Err(_) if text.contains(['/', '%']) => Err(refuse(NOT_A_BARE_ADDRESS)),
            Err(_) => Err(refuse("is not an IP address")),
        },
        _ => match hex::decode(text) {
            Ok(digest) => Ok(Some(Key::Bytes(digest.into()))),
            Err(_) => Err(refuse("is not a hexadecimal digest")),
        },
    }
}

/// Like [`encode`], where a key outside the range is an error.
pub fn require<'a>(key_type: KeyType, object: &'a Bound<'_, PyAny>) -> PyResult<Key<'a>> {
    encode(key_type, object)?.ok_or_else(|| out_of_range(key_type, object))
}

#[cold]
pub fn out_of_range(key_type: KeyType, key: &dyn Debug) -> PyErr {
    PyOverflowError::new_err(format!("{key:?} is no {key_type} key"))
}

pub fn decode<'py>(
    py: Python<'py>,
    key_type: KeyType,
    key: &[u8],
    text: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let number = || key.iter().fold(0, |number, &byte| number << 8 | u128::from(byte));
    match key_type {
        U8 | U16 | U32 | U64 => (number() as u64).into_bound_py_any(py),
        I32 | I64 => ((number() as i128 - bias(key_type)) as i64).into_bound_py_any(py),
        U128 => number().into_bound_py_any(py),
        Uuid => uuid_class(py)?.call1((py.None(), key)),
        Ip => Ipv6Addr::from_bits(number()).to_canonical().into_bound_py_any(py),
        Ipv4 => IpAddr::V4((number() as u32).into()).into_bound_py_any(py),
        Digest(_) if text => hex::encode(key).into_bound_py_any(py),
        _ => bytes_or_str(py, key, text || key_type == Text),
    }
}

#[inline]
pub fn in_range<T>(py: Python<'_>, number: PyResult<T>) -> PyResult<Option<T>> {
    match number {
        Err(error) if error.is_instance_of::<PyOverflowError>(py) => Ok(None),
        number => number.map(Some),
    }
}

fn uuid(object: &Bound<'_, PyAny>) -> PyResult<u128> {
    if !object.is_instance(uuid_class(object.py())?)? {
        return Err(wrong_type("a UUID or str key", object));
    }
    object.getattr(intern!(object.py(), "int"))?.extract()
}

fn uuid_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "uuid", "UUID")
}

const NOT_A_BARE_ADDRESS: &str = "has a prefix or a zone, and a key is an address alone";

fn address(object: &Bound<'_, PyAny>) -> PyResult<IpAddr> {
    let py = object.py();
    if !object.hasattr(intern!(py, "packed"))? {
        return Err(wrong_type("an IP address or str key", object));
    }
    // `packed` leaves both out, which would make different keys one.
    let has_zone = object.getattr_opt(intern!(py, "scope_id"))?.is_some_and(|it| !it.is_none());
    if has_zone || object.hasattr(intern!(py, "network"))? {
        return Err(PyValueError::new_err(format!("{object:?} {NOT_A_BARE_ADDRESS}")));
    }
    object.extract()
}
