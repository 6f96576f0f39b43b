//! The Rust types that keys can have.

use alloc::borrow::Cow;
use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::format::kinds::KeyType;
use crate::layout::{Canonical, StoredKey};

/// Byte strings, as keys or values: `&[u8]` going in, and `Cow<[u8]>` coming out, borrowed if the
/// source is in memory.
#[derive(Clone, Copy, Debug)]
pub enum Bytes {}

/// UTF-8 text, as keys or values: `&str` going in, and `Cow<str>` coming out. An index of text also
/// opens as [`Bytes`].
#[derive(Clone, Copy, Debug)]
pub enum Text {}

/// Whichever type the file has, for programs that learn it from [`Index::info`](crate::Index::info).
///
/// A value is an [`AnyValue`](crate::AnyValue). A key is its canonical bytes, whose order is that
/// of the keys:
///
/// | Key type | Canonical bytes |
/// |---|---|
/// | bytes, text, digest, UUID | the bytes themselves |
/// | unsigned integer | big-endian, at the type's full width |
/// | signed integer | likewise, with the sign bit flipped |
/// | IP address | 16 in network order, with IPv4 as `::ffff:a.b.c.d` |
/// | IPv4 address | 4 in network order |
#[derive(Clone, Copy, Debug)]
pub enum Any {}

/// A UUID key: its 16 bytes, in the order in which it is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Uuid(pub [u8; 16]);

/// A type of key: [`Bytes`], [`Text`], `u8` to `u128`, `i32`, `i64`, a digest `[u8; N]` of up to 32
/// bytes, [`Uuid`], [`IpAddr`], [`Ipv4Addr`] or [`Any`]. The trait is sealed.
pub trait Key: sealed::Sealed + 'static {
    /// A key as it is passed in.
    type In<'a>: Copy + Send + Sync;
    /// A key as it comes out.
    type Out<'a>;

    /// `None` for [`Any`].
    #[doc(hidden)]
    const TYPE: Option<KeyType>;

    #[doc(hidden)]
    fn canonical(key: Self::In<'_>) -> impl Canonical;

    /// `key` must be of this type: of its width, or UTF-8.
    #[doc(hidden)]
    fn from_stored(key: StoredKey<'_>) -> Self::Out<'_>;
}

pub(crate) mod sealed {
    pub trait Sealed {}
}

macro_rules! byte_string_keys {
    ($($marker:ty = $key_type:expr),*) => {$(
        impl sealed::Sealed for $marker {}

        impl Key for $marker {
            type In<'a> = &'a [u8];
            type Out<'a> = Cow<'a, [u8]>;
            const TYPE: Option<KeyType> = $key_type;

            #[inline(always)]
            fn canonical(key: Self::In<'_>) -> impl Canonical {
                key
            }

            #[inline]
            fn from_stored(key: StoredKey<'_>) -> Cow<'_, [u8]> {
                match key {
                    StoredKey::Bytes(bytes) => bytes,
                    StoredKey::Fixed(key) => Cow::Owned(key.to_vec()),
                }
            }
        }
    )*};
}

byte_string_keys!(Bytes = Some(KeyType::Bytes), Any = None);

impl sealed::Sealed for Text {}

impl Key for Text {
    type In<'a> = &'a str;
    type Out<'a> = Cow<'a, str>;
    const TYPE: Option<KeyType> = Some(KeyType::Text);

    #[inline(always)]
    fn canonical(key: Self::In<'_>) -> impl Canonical {
        key.as_bytes()
    }

    #[inline]
    fn from_stored(key: StoredKey<'_>) -> Cow<'_, str> {
        crate::codec::text(Bytes::from_stored(key)).expect("the key was checked to be UTF-8")
    }
}

macro_rules! fixed_width_keys {
    ($([$($generics:tt)*] $key:ty = $key_type:expr, $to_bytes:expr, $from_bytes:expr;)*) => {$(
        impl<$($generics)*> sealed::Sealed for $key {}

        impl<$($generics)*> Key for $key {
            type In<'a> = Self;
            type Out<'a> = Self;
            const TYPE: Option<KeyType> = Some($key_type);

            #[inline(always)]
            fn canonical(key: Self::In<'_>) -> impl Canonical {
                $to_bytes(key)
            }

            #[inline]
            fn from_stored(key: StoredKey<'_>) -> Self {
                $from_bytes(*key.first_chunk().expect("the key's width was checked"))
            }
        }
    )*};
}

fixed_width_keys! {
    [] u8 = KeyType::U8, u8::to_be_bytes, u8::from_be_bytes;
    [] u16 = KeyType::U16, u16::to_be_bytes, u16::from_be_bytes;
    [] u32 = KeyType::U32, u32::to_be_bytes, u32::from_be_bytes;
    [] u64 = KeyType::U64, u64::to_be_bytes, u64::from_be_bytes;
    [] u128 = KeyType::U128, u128::to_be_bytes, u128::from_be_bytes;
    [] i32 = KeyType::I32, |key: i32| (key ^ i32::MIN).to_be_bytes(), |bytes| i32::from_be_bytes(bytes) ^ i32::MIN;
    [] i64 = KeyType::I64, |key: i64| (key ^ i64::MIN).to_be_bytes(), |bytes| i64::from_be_bytes(bytes) ^ i64::MIN;
    [const N: usize] [u8; N] = digest(N), core::convert::identity, core::convert::identity;
    [] Uuid = KeyType::Uuid, |uuid: Uuid| uuid.0, Uuid;
    [] Ipv4Addr = KeyType::Ipv4, |ip: Ipv4Addr| ip.octets(), <Ipv4Addr as From<[u8; 4]>>::from;
    [] IpAddr = KeyType::Ip, ip_octets, |octets: [u8; 16]| Ipv6Addr::from(octets).to_canonical();
}

const fn digest(bytes: usize) -> KeyType {
    assert!(bytes >= 1 && bytes <= KeyType::MAX_WIDTH, "a digest has from 1 to 32 bytes");
    KeyType::Digest(bytes as u8)
}

#[inline]
fn ip_octets(ip: IpAddr) -> [u8; 16] {
    match ip {
        IpAddr::V4(ip) => ip.to_ipv6_mapped().octets(),
        IpAddr::V6(ip) => ip.octets(),
    }
}
