//! The enumerated fields of the header, each beside its code.

use core::fmt;

/// How an index arranges its records. It follows from the types and the options.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// Any keys to any values, in blocks by hash.
    Records,
    /// Fixed-width keys or fingerprints to fixed-width values, in bit-packed cells.
    Table,
    /// Keys in order, with rank, select and predecessor.
    Ordered,
}

/// How a [table](Layout::Table) finds a key's slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Hash-and-displace with quotients: the smallest and fastest, for input of any size.
    #[default]
    Displace,
    /// Split-and-share: finds its function in expected linear time, for every key set.
    Universal,
    /// Two places to look, and no displacement array.
    Cuckoo,
    /// The two-level scheme of Fredman, Komlós and Szemerédi.
    Fks,
    /// Hagerup, Miltersen and Pagh's: no seed and no retry.
    Deterministic,
    /// The key names a cache line of cells, with no resident probe: the fastest single lookups, in
    /// a larger file whose keys have no ids.
    Direct,
}

/// The type of an index's keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeyType {
    /// Byte strings of any length up to [`MAX_KEY_BYTES`](crate::MAX_KEY_BYTES).
    Bytes,
    /// 8-bit integers.
    U8,
    /// 16-bit integers.
    U16,
    /// 32-bit integers.
    U32,
    /// 64-bit integers.
    U64,
    /// 128-bit integers.
    U128,
    /// Digests of this many bytes, from 1 to 32.
    Digest(u8),
    /// UUIDs.
    Uuid,
    /// IP addresses of both kinds. An IPv4 address and its IPv6-mapped form are one key.
    Ip,
    /// IPv4 addresses.
    Ipv4,
    /// UTF-8 text, with the limit and the order of its bytes.
    Text,
    /// Signed 32-bit integers.
    I32,
    /// Signed 64-bit integers.
    I64,
}

/// The type of an index's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueType {
    /// No values: the index is a set.
    None,
    /// Byte strings of any length up to [`MAX_VALUE_BYTES`](crate::MAX_VALUE_BYTES).
    Bytes,
    /// Unsigned integers of up to 64 bits.
    Uint,
    /// Unsigned integers that say which record of the input each key was.
    Position,
    /// Unsigned integers that say at which byte of the input each key's line starts.
    Offset,
    /// UTF-8 text, with the limit of its bytes.
    Text,
    /// Signed integers of up to 64 bits.
    Int,
    /// 32-bit floating-point numbers, kept bit for bit.
    F32,
    /// 64-bit floating-point numbers, kept bit for bit.
    F64,
    /// Vectors of this many `f32`, at least one.
    Vector(u16),
}

/// What turns a key into the 64 bits that decide its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HashKind {
    Identity,
    Permutation,
    Xxh3,
    Xxh3Wide,
    /// The first bytes of a string, which sort as the strings do.
    Prefix,
}

impl HashKind {
    /// Whether the order of the keys depends on the seed, and not on the keys alone.
    #[cfg(feature = "std")]
    pub fn is_seeded(self) -> bool {
        !matches!(self, Self::Identity | Self::Prefix)
    }
}

/// A field stored as one byte: its place in `ALL`.
pub trait Coded: Copy + PartialEq + 'static {
    const FIELD: &'static str;
    const ALL: &'static [Self];

    #[cfg(feature = "std")]
    fn code(self) -> u8 {
        Self::ALL.iter().position(|&kind| kind == self).expect("every variant is listed") as u8
    }
}

impl Coded for Layout {
    const FIELD: &'static str = "layout";
    const ALL: &'static [Self] = &[Self::Records, Self::Table, Self::Ordered];
}

impl Coded for Scheme {
    const FIELD: &'static str = "scheme";
    const ALL: &'static [Self] = &[
        Self::Displace,
        Self::Universal,
        Self::Cuckoo,
        Self::Fks,
        Self::Deterministic,
        Self::Direct,
    ];
}

impl Coded for KeyType {
    const FIELD: &'static str = "key type";
    // A digest's width has a header field of its own.
    const ALL: &'static [Self] = {
        use KeyType::*;
        &[Bytes, U8, U16, U32, U64, U128, Digest(0), Uuid, Ip, Ipv4, Text, I32, I64]
    };
}

impl Coded for ValueType {
    const FIELD: &'static str = "value type";
    const ALL: &'static [Self] = {
        use ValueType::*;
        &[None, Bytes, Uint, Position, Offset, Text, Int, F32, F64, Vector(0)]
    };
}

impl Coded for HashKind {
    const FIELD: &'static str = "hash";
    const ALL: &'static [Self] =
        &[Self::Identity, Self::Permutation, Self::Xxh3, Self::Xxh3Wide, Self::Prefix];
}

impl Scheme {
    /// Whether a scan meets the keys in the order of their hashes, as the writer took them.
    pub(crate) fn keeps_hash_order(self) -> bool {
        matches!(self, Self::Displace | Self::Direct)
    }
}

impl KeyType {
    pub(crate) const MAX_WIDTH: usize = 32;

    /// The length of every key's [canonical bytes](crate::Any), or `None` if it varies.
    #[inline]
    pub const fn width(self) -> Option<usize> {
        match self {
            Self::Bytes | Self::Text => None,
            Self::U8 => Some(1),
            Self::U16 => Some(2),
            Self::U32 | Self::I32 | Self::Ipv4 => Some(4),
            Self::U64 | Self::I64 => Some(8),
            Self::U128 | Self::Uuid | Self::Ip => Some(16),
            Self::Digest(bytes) => Some(bytes as usize),
        }
    }

    /// Whether keys are unsigned integers, of any width.
    #[inline]
    pub const fn is_integer(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64 | Self::U128)
    }

    pub(crate) fn is_valid(self) -> bool {
        self.width().is_none_or(|width| (1..=Self::MAX_WIDTH).contains(&width))
    }
}

impl ValueType {
    /// Whether values are unsigned integers, whatever they count.
    #[inline]
    pub const fn is_integer(self) -> bool {
        matches!(self, Self::Uint | Self::Position | Self::Offset)
    }

    /// Whether each value is one number of any kind, which a table's cell can hold.
    #[inline]
    pub const fn is_numeric(self) -> bool {
        self.max_bits() > 0
    }

    #[inline]
    pub(crate) const fn max_bits(self) -> u8 {
        match self {
            Self::Uint | Self::Position | Self::Offset | Self::Int | Self::F64 => 64,
            Self::F32 => 32,
            Self::None | Self::Bytes | Self::Text | Self::Vector(_) => 0,
        }
    }

    pub(crate) fn is_valid(self) -> bool {
        self != Self::Vector(0)
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Records => "records",
            Self::Table => "table",
            Self::Ordered => "ordered",
        })
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Displace => "displace",
            Self::Universal => "universal",
            Self::Cuckoo => "cuckoo",
            Self::Fks => "fks",
            Self::Deterministic => "deterministic",
            Self::Direct => "direct",
        })
    }
}

impl fmt::Display for KeyType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bytes => "bytes",
            Self::U8 => "u8",
            Self::U16 => "u16",
            Self::U32 => "u32",
            Self::U64 => "u64",
            Self::U128 => "u128",
            Self::Digest(_) => "hex",
            Self::Uuid => "uuid",
            Self::Ip => "ip",
            Self::Ipv4 => "ipv4",
            Self::Text => "text",
            Self::I32 => "i32",
            Self::I64 => "i64",
        })
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::None => "none",
            Self::Bytes => "bytes",
            Self::Uint => "uint",
            Self::Position => "position",
            Self::Offset => "offset",
            Self::Text => "text",
            Self::Int => "int",
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::Vector(_) => "vector",
        })
    }
}
