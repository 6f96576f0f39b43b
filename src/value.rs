//! The Rust types that values can have.

use alloc::borrow::Cow;
use core::hash::{Hash, Hasher};

use crate::codec::{self, StoredValue};
use crate::error::Result;
use crate::format::kinds::ValueType;
use crate::key::sealed::Sealed;
use crate::key::{Any, Bytes, Text};
use crate::types;

/// A value of an index whose type is [`Any`].
///
/// Floating-point numbers compare by their bits, as the index keeps them: a NaN equals itself, and
/// 0 differs from −0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum AnyValue<'a> {
    /// The index is a set.
    None,
    /// An unsigned integer.
    Uint(u64),
    /// A byte string.
    Bytes(Cow<'a, [u8]>),
    /// Text.
    Text(Cow<'a, str>),
    /// A signed integer.
    Int(i64),
    /// A 32-bit floating-point number.
    F32(f32),
    /// A 64-bit floating-point number.
    F64(f64),
    /// A vector.
    Vector(Cow<'a, [f32]>),
}

/// A type of value: [`Bytes`], [`Text`], `()` for a set, `u8` to `u64`, `i8` to `i64`, `f32`, `f64`,
/// a vector `[f32; N]`, or [`Any`]. The trait is sealed.
///
/// A file records only the bits that its integers take, and opens with any type of the same
/// signedness that has as many.
pub trait Value: Sealed + 'static {
    /// A value as it is passed in.
    type In<'a>;
    /// A value as it comes out.
    type Out<'a>;

    /// `None` for [`Any`].
    #[doc(hidden)]
    const TYPE: Option<ValueType>;

    /// The widest number that it holds.
    #[doc(hidden)]
    const BITS: u8 = 64;

    /// The value as an index of `value_type`, which this type can stand for, stores it.
    #[doc(hidden)]
    fn encode<'a>(value: Self::In<'a>, value_type: ValueType) -> Result<StoredValue<'a>>;

    /// `None` if `value` is not one of `value_type`.
    #[doc(hidden)]
    fn decode(value: StoredValue<'_>, value_type: ValueType) -> Option<Self::Out<'_>>;
}

impl AnyValue<'_> {
    /// The type, with the length of a vector held to one that no index has if it is too long.
    fn value_type(&self) -> ValueType {
        match self {
            Self::None => ValueType::None,
            Self::Uint(_) => ValueType::Uint,
            Self::Bytes(_) => ValueType::Bytes,
            Self::Text(_) => ValueType::Text,
            Self::Int(_) => ValueType::Int,
            Self::F32(_) => ValueType::F32,
            Self::F64(_) => ValueType::F64,
            Self::Vector(numbers) => ValueType::Vector(numbers.len().try_into().unwrap_or(0)),
        }
    }

    fn stored(&self) -> StoredValue<'_> {
        match self {
            Self::None => StoredValue::None,
            Self::Uint(number) => StoredValue::Number(*number),
            Self::Bytes(bytes) => StoredValue::Bytes(Cow::Borrowed(bytes)),
            Self::Text(text) => StoredValue::Bytes(text.as_bytes().into()),
            Self::Int(number) => StoredValue::Number(codec::zigzag(*number)),
            Self::F32(number) => StoredValue::Number(number.to_bits().into()),
            Self::F64(number) => StoredValue::Number(number.to_bits()),
            Self::Vector(numbers) => StoredValue::Bytes(codec::vector_bytes(numbers)),
        }
    }
}

impl PartialEq for AnyValue<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.value_type() == other.value_type() && self.stored() == other.stored()
    }
}

impl Eq for AnyValue<'_> {}

impl Hash for AnyValue<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.stored().hash(state);
    }
}

impl Value for Any {
    type In<'a> = AnyValue<'a>;
    type Out<'a> = AnyValue<'a>;
    const TYPE: Option<ValueType> = None;

    #[inline(always)]
    fn encode<'a>(value: Self::In<'a>, value_type: ValueType) -> Result<StoredValue<'a>> {
        match (value, value_type) {
            (AnyValue::Uint(number), _) if value_type.is_integer() => {
                Ok(StoredValue::Number(number))
            }
            (AnyValue::Bytes(bytes), ValueType::Bytes) => Ok(StoredValue::Bytes(bytes)),
            (AnyValue::Bytes(bytes), ValueType::Text) => {
                types::check_text(&bytes).map(|()| StoredValue::Bytes(bytes))
            }
            (AnyValue::Text(Cow::Borrowed(text)), ValueType::Text) => {
                Text::encode(text, value_type)
            }
            (value, _) => {
                types::same_values(value_type, value.value_type())?;
                Ok(value.stored().into_owned())
            }
        }
    }

    #[inline(always)]
    fn decode(value: StoredValue<'_>, value_type: ValueType) -> Option<AnyValue<'_>> {
        match value_type {
            ValueType::None => Some(AnyValue::None),
            ValueType::Bytes => value.bytes().map(AnyValue::Bytes),
            ValueType::Uint | ValueType::Position | ValueType::Offset => {
                value.number().map(AnyValue::Uint)
            }
            ValueType::Text => Text::decode(value, value_type).map(AnyValue::Text),
            ValueType::Int => i64::decode(value, value_type).map(AnyValue::Int),
            ValueType::F32 => f32::decode(value, value_type).map(AnyValue::F32),
            ValueType::F64 => f64::decode(value, value_type).map(AnyValue::F64),
            ValueType::Vector(length) => {
                let bytes = value.bytes()?;
                Some(AnyValue::Vector(codec::vector(&bytes, length.into())?.collect()))
            }
        }
    }
}

impl Value for Bytes {
    type In<'a> = &'a [u8];
    type Out<'a> = Cow<'a, [u8]>;
    const TYPE: Option<ValueType> = Some(ValueType::Bytes);

    #[inline(always)]
    fn encode<'a>(value: Self::In<'a>, value_type: ValueType) -> Result<StoredValue<'a>> {
        if value_type == ValueType::Text {
            types::check_text(value)?;
        }
        Ok(StoredValue::Bytes(value.into()))
    }

    #[inline(always)]
    fn decode(value: StoredValue<'_>, _: ValueType) -> Option<Cow<'_, [u8]>> {
        value.bytes()
    }
}

impl Value for Text {
    type In<'a> = &'a str;
    type Out<'a> = Cow<'a, str>;
    const TYPE: Option<ValueType> = Some(ValueType::Text);

    #[inline(always)]
    fn encode<'a>(value: Self::In<'a>, _: ValueType) -> Result<StoredValue<'a>> {
        Ok(StoredValue::Bytes(value.as_bytes().into()))
    }

    #[inline(always)]
    fn decode(value: StoredValue<'_>, _: ValueType) -> Option<Cow<'_, str>> {
        codec::text(value.bytes()?)
    }
}

impl Sealed for () {}

impl Value for () {
    type In<'a> = ();
    type Out<'a> = ();
    const TYPE: Option<ValueType> = Some(ValueType::None);

    #[inline(always)]
    fn encode<'a>((): Self::In<'a>, _: ValueType) -> Result<StoredValue<'a>> {
        Ok(StoredValue::None)
    }

    #[inline(always)]
    fn decode(_: StoredValue<'_>, _: ValueType) -> Option<()> {
        Some(())
    }
}

impl<const N: usize> Sealed for [f32; N] {}

impl<const N: usize> Value for [f32; N] {
    type In<'a> = &'a Self;
    type Out<'a> = Self;
    const TYPE: Option<ValueType> = {
        assert!(N >= 1 && N <= u16::MAX as usize, "a vector has from 1 to 65,535 numbers");
        Some(ValueType::Vector(N as u16))
    };

    #[inline]
    fn encode<'a>(value: Self::In<'a>, _: ValueType) -> Result<StoredValue<'a>> {
        Ok(StoredValue::Bytes(codec::vector_bytes(value)))
    }

    #[inline]
    fn decode(value: StoredValue<'_>, _: ValueType) -> Option<Self> {
        let (bytes, mut numbers) = (value.bytes()?, [0.0; N]);
        numbers.iter_mut().zip(codec::vector(&bytes, N)?).for_each(|(to, from)| *to = from);
        Some(numbers)
    }
}

macro_rules! numeric_values {
    ($value_type:ident: $($number:ty),* => $to_bits:expr, $from_bits:expr) => {$(
        impl Value for $number {
            type In<'a> = Self;
            type Out<'a> = Self;
            const TYPE: Option<ValueType> = Some(ValueType::$value_type);
            const BITS: u8 = 8 * size_of::<Self>() as u8;

            #[inline(always)]
            fn encode<'a>(value: Self::In<'a>, _: ValueType) -> Result<StoredValue<'a>> {
                Ok(StoredValue::Number($to_bits(value.into())))
            }

            #[inline(always)]
            fn decode(value: StoredValue<'_>, _: ValueType) -> Option<Self> {
                Some($from_bits(value.number()?) as Self)
            }
        }
    )*};
}

impl Sealed for i8 {}
impl Sealed for i16 {}
impl Sealed for f32 {}
impl Sealed for f64 {}

numeric_values!(Uint: u8, u16, u32, u64 => core::convert::identity::<u64>, u64::from);
numeric_values!(Int: i8, i16, i32, i64 => codec::zigzag, codec::unzigzag);
numeric_values!(F32: f32 => |x: f32| x.to_bits().into(), |bits| f32::from_bits(bits as u32));
numeric_values!(F64: f64 => f64::to_bits, f64::from_bits);
