//! Sections: the typed, aligned ranges that a file is made of.

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::error::{ErrorKind, Result};

/// Every section starts at a multiple of this: a cache line.
pub const ALIGNMENT: u64 = 64;

/// A range of the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    pub offset: u64,
    pub bytes: u64,
}

impl Extent {
    #[inline]
    pub fn end(self) -> u64 {
        self.offset + self.bytes
    }

    /// The least extent that holds both. An empty one lies nowhere.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        if self.bytes == 0 || other.bytes == 0 {
            return if other.bytes == 0 { self } else { other };
        }
        let offset = self.offset.min(other.offset);
        Self { offset, bytes: self.end().max(other.end()) - offset }
    }

    /// The `bytes` bytes that begin `start` bytes in, if this extent holds them all.
    #[inline]
    pub fn slice(self, start: u64, bytes: u64) -> Option<Self> {
        (start.checked_add(bytes)? <= self.bytes)
            .then(|| Self { offset: self.offset + start, bytes })
    }
}

/// What a section holds. The discriminant is its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionKind {
    Checksums = 1,
    Metadata = 2,
    Large = 3,
    Displacements = 4,
    Blocks = 5,
    Parts = 6,
    Pilots = 7,
    Cells = 8,
    Scheme = 9,
    Directory = 10,
    Chunks = 11,
    Landmarks = 12,
    KeyTokens = 13,
    ValueTokens = 14,
    PoolOffsets = 15,
    Pool = 16,
    Filter = 17,
    Separators = 18,
    Statistics = 19,
}

/// Each kind, its name, and whether it is resident.
const KINDS: &[(SectionKind, &str, bool)] = &[
    (SectionKind::Checksums, "checksums", true),
    (SectionKind::Metadata, "metadata", false),
    (SectionKind::Large, "large", false),
    (SectionKind::Displacements, "displacements", true),
    (SectionKind::Blocks, "blocks", false),
    (SectionKind::Separators, "separators", true),
    (SectionKind::Parts, "parts", true),
    (SectionKind::Pilots, "pilots", true),
    (SectionKind::Cells, "cells", false),
    (SectionKind::Scheme, "scheme", true),
    (SectionKind::Directory, "directory", true),
    (SectionKind::Chunks, "chunks", false),
    (SectionKind::Landmarks, "landmarks", true),
    (SectionKind::KeyTokens, "key tokens", true),
    (SectionKind::ValueTokens, "value tokens", true),
    (SectionKind::PoolOffsets, "pool offsets", true),
    (SectionKind::Pool, "pool", true),
    (SectionKind::Filter, "filter", true),
    (SectionKind::Statistics, "statistics", false),
];

/// One section of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Section {
    /// Its name in the format's specification; `unknown` for one that this release ignores.
    pub name: &'static str,
    /// Where it starts.
    pub offset: u64,
    /// Its length.
    pub bytes: u64,
    /// Whether it should stay in memory for a lookup to take one read.
    pub resident: bool,
    pub(crate) code: u16,
}

/// A row of the section table.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct RawSection {
    kind: U16,
    flags: U16,
    reserved: U32,
    offset: U64,
    bytes: U64,
}

/// A reader that does not know the section's kind must refuse the file.
const REQUIRED: u16 = 1;

impl Section {
    pub(crate) fn new(code: u16, Extent { offset, bytes }: Extent) -> Self {
        let (name, resident) = known(code).unwrap_or(("unknown", false));
        Self { name, offset, bytes, resident, code }
    }

    pub(crate) fn extent(&self) -> Extent {
        Extent { offset: self.offset, bytes: self.bytes }
    }

    pub(crate) fn decode(raw: &RawSection) -> Result<Self> {
        let code = raw.kind.get();
        if known(code).is_none() && raw.flags.get() & REQUIRED != 0 {
            return Err(ErrorKind::NewerVersion { field: "section kind", got: code.into() }.into());
        }
        Ok(Self::new(code, Extent { offset: raw.offset.get(), bytes: raw.bytes.get() }))
    }

    #[cfg(feature = "std")]
    pub(crate) fn encode(&self) -> RawSection {
        use SectionKind::{Filter, Landmarks, Metadata, Statistics};
        let optional = [Metadata, Landmarks, Filter, Statistics].map(|kind| kind as u16);
        let flags = if optional.contains(&self.code) { 0 } else { REQUIRED };
        RawSection {
            kind: self.code.into(),
            flags: flags.into(),
            reserved: 0.into(),
            offset: self.offset.into(),
            bytes: self.bytes.into(),
        }
    }
}

pub fn resident_bytes(sections: &[Section]) -> u64 {
    sections.iter().filter(|section| section.resident).map(|section| section.bytes).sum()
}

fn known(code: u16) -> Option<(&'static str, bool)> {
    let row = KINDS.iter().find(|(kind, ..)| *kind as u16 == code);
    row.map(|&(_, name, resident)| (name, resident))
}
