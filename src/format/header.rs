//! The header and its section table.

use alloc::vec::Vec;

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::bits::width_of;
use super::kinds::{Coded, KeyType, Layout, ValueType};
use super::schema::{FieldType, Schema};
use super::section::{ALIGNMENT, Extent, RawSection, Section, SectionKind};
use super::{MAX_VALUES, PAGE_BYTES, checksum_bytes};
use crate::error::{Error, ErrorKind, Result};

/// The version that this release writes, and the latest that it reads.
pub const VERSION: u16 = 1;

/// As in PNG, a transfer that clears the top bit or rewrites line ends damages this.
const MAGIC: [u8; 8] = *b"\x89OPI\r\n\x1a\n";

/// Each value is a list of values.
const REPEATED: u16 = 1;
/// Cells hold fingerprints.
const APPROXIMATE: u16 = 2;
/// The table's keys are too dense to displace.
const DENSE: u16 = 4;
/// Keys and values may be coded.
const COMPRESSED: u16 = 8;
/// Keys are the starts of ranges.
const RANGES: u16 = 16;

/// The part of the optional flags that holds the filter's bits for each key.
const FILTER_BITS: u16 = 0x3f;

/// The code of the layout of ordered strings. To a program it is an ordered index like any other.
const STRINGS: u8 = 3;

/// The fields that every version of the format begins with.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Preamble {
    magic: [u8; 8],
    checksum: U32,
    version: U16,
    header_bytes: U16,
}

/// The header's own checksum covers it from here on.
const CHECKED_FROM: usize = 12;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct RawHeader {
    preamble: Preamble,
    file_bytes: U64,
    file_id: U32,
    required_flags: U16,
    optional_flags: U16,
    layout: u8,
    scheme: u8,
    hash: u8,
    key_type: u8,
    key_bytes: u8,
    value_type: u8,
    value_bits: u8,
    fingerprint_bits: u8,
    seed: U64,
    keys: U64,
    values: U64,
    parameters: [U64; 4],
}

/// What a file says about itself.
#[derive(Clone, Debug)]
pub struct Header {
    pub version: u16,
    pub schema: Schema,
    pub dense: bool,
    pub keys: u64,
    pub values: u64,
    /// Each layout and scheme gives these its own meaning.
    pub parameters: [u64; 4],
    /// Mixed into every page's checksum, so that a page of another file never passes.
    pub file_id: u32,
    /// In file order, the checksums last.
    pub sections: Vec<Section>,
}

impl Header {
    /// The size of a header that lists `sections` sections.
    pub const fn bytes_with(sections: usize) -> u64 {
        (size_of::<RawHeader>() + sections * size_of::<RawSection>()) as u64
    }

    pub fn bytes(&self) -> u64 {
        Self::bytes_with(self.sections.len())
    }

    pub fn file_bytes(&self) -> u64 {
        self.sections.last().map_or(0, |last| last.extent().end())
    }

    pub fn optional_section(&self, kind: SectionKind) -> Option<Extent> {
        self.sections.iter().find(|section| section.code == kind as u16).map(Section::extent)
    }

    pub fn section(&self, kind: SectionKind) -> Result<Extent> {
        self.optional_section(kind).ok_or_else(|| Error::bad_header("a section is missing"))
    }

    /// A section whose size follows from the header's other fields.
    pub fn sized_section(&self, kind: SectionKind, bytes: u64) -> Result<Extent> {
        let extent = self.section(kind)?;
        require(extent.bytes == bytes, "a section's size disagrees with the counts")?;
        Ok(extent)
    }

    /// Parses the header from the first page of a file of `file_bytes` bytes.
    pub fn decode(page: &[u8], file_bytes: u64) -> Result<Self> {
        let bytes = checked_bytes(page, file_bytes)?;
        let (raw, rows) = RawHeader::ref_from_prefix(bytes)
            .ok()
            .and_then(|(raw, rest)| Some((raw, <[RawSection]>::ref_from_bytes(rest).ok()?)))
            .ok_or_else(|| Error::bad_header("its length fits no section table"))?;
        if file_bytes < raw.file_bytes.get() {
            let expected = raw.file_bytes.get();
            return Err(ErrorKind::Truncated { expected, got: file_bytes }.into());
        }
        require(file_bytes == raw.file_bytes.get(), "the file is longer than it says")?;

        let flags = raw.required_flags.get();
        let unknown = flags & !(REPEATED | APPROXIMATE | DENSE | COMPRESSED | RANGES);
        if unknown != 0 {
            return Err(ErrorKind::NewerVersion { field: "flag", got: unknown.into() }.into());
        }
        let sections: Vec<_> = rows.iter().map(Section::decode).collect::<Result<_>>()?;
        let section = |kind| sections.iter().find(|section| section.code == kind as u16);
        let last_pooled =
            section(SectionKind::PoolOffsets).map(|it| (it.bytes / 4).saturating_sub(2));
        let filter_bits = (raw.optional_flags.get() & FILTER_BITS) as u8;
        let schema = Schema {
            layout: if raw.layout == STRINGS { Layout::Ordered } else { decode_kind(raw.layout)? },
            scheme: decode_kind(raw.scheme)?,
            hash: decode_kind(raw.hash)?,
            key_type: match decode_kind(raw.key_type)? {
                KeyType::Digest(_) => KeyType::Digest(raw.key_bytes),
                other => other,
            },
            value_type: decode_kind(raw.value_type)?,
            value_bits: raw.value_bits,
            fingerprint_bits: (flags & APPROXIMATE != 0).then_some(raw.fingerprint_bits),
            repeated: flags & REPEATED != 0,
            seed: raw.seed.get(),
            compressed: flags & COMPRESSED != 0,
            ranges: flags & RANGES != 0,
            pool_bits: last_pooled.map(|last| width_of(last) as u8),
            filter_bits: section(SectionKind::Filter).map(|_| filter_bits),
        };
        let header = Self {
            version: raw.preamble.version.get(),
            schema: match schema.value_type {
                ValueType::Vector(_) => {
                    let length = u16::from_le_bytes([raw.value_bits, raw.fingerprint_bits]);
                    Schema { value_type: ValueType::Vector(length), value_bits: 0, ..schema }
                }
                _ => schema,
            },
            dense: flags & DENSE != 0,
            keys: raw.keys.get(),
            values: raw.values.get(),
            parameters: raw.parameters.map(U64::get),
            file_id: raw.file_id.get(),
            sections,
        };
        let width = schema.key_type.width().unwrap_or(0);
        require(width == raw.key_bytes.into(), "the key width is not the key type's")?;
        require(
            schema.is_front_coded() == (raw.layout == STRINGS),
            "the hash does not suit the layout",
        )?;
        header.check_fields()?;
        header.check_sections(file_bytes)?;
        Ok(header)
    }

    fn check_fields(&self) -> Result<()> {
        let Self { schema, keys, values, .. } = *self;
        schema.check()?;
        require(keys <= values && values <= MAX_VALUES, "a count is out of range")?;
        require(schema.repeated || keys == values, "there are more values than keys")?;
        let has = |kind| self.optional_section(kind).is_some();
        let has_coded_keys = schema.layout == Layout::Records || schema.is_front_coded();
        let suits = (!self.dense || schema.layout == Layout::Table)
            && (!has(SectionKind::KeyTokens) || schema.compressed && has_coded_keys)
            && (!has(SectionKind::ValueTokens)
                || schema.compressed && schema.field_type() == FieldType::Bytes)
            && (schema.pool_bits.is_none() || schema.compressed || schema.ranges)
            && (schema.filter_bits.is_none()
                || schema.fingerprint_bits.is_none() && !schema.ranges);
        require(suits, "a flag or type does not suit the layout")
    }

    fn check_sections(&self, file_bytes: u64) -> Result<()> {
        let file = Extent { offset: 0, bytes: file_bytes };
        let mut end = self.bytes();
        for (index, section) in self.sections.iter().enumerate() {
            let placed = section.offset >= end && section.offset % ALIGNMENT == 0;
            require(placed, "sections overlap or are not aligned")?;
            let extent = file.slice(section.offset, section.bytes);
            end = extent.ok_or_else(|| Error::bad_header("a section ends past the file"))?.end();
            let first = self.sections[..index].iter().all(|other| other.code != section.code);
            require(first, "a section is listed twice")?;
        }
        let checksums = self.section(SectionKind::Checksums)?;
        let is_last =
            self.sections.last().is_some_and(|last| last.code == SectionKind::Checksums as u16);
        require(is_last, "a section follows the checksums")?;
        let whole = checksums.bytes == checksum_bytes(checksums.offset);
        require(whole && checksums.end() == file_bytes, "the checksums do not cover the file")
    }

    #[cfg(feature = "std")]
    pub fn encode(&self) -> Vec<u8> {
        let flag = |set: bool, flag: u16| if set { flag } else { 0 };
        let schema = &self.schema;
        let flags = flag(schema.repeated, REPEATED)
            | flag(schema.fingerprint_bits.is_some(), APPROXIMATE)
            | flag(self.dense, DENSE)
            | flag(schema.compressed, COMPRESSED)
            | flag(schema.ranges, RANGES);
        // Vectors have neither a width in bits nor fingerprints, so their length takes both bytes.
        let (value_type, [value_bits, fingerprint_bits]) = match schema.value_type {
            ValueType::Vector(length) => (ValueType::Vector(0), length.to_le_bytes()),
            other => (other, [schema.value_bits, schema.fingerprint_bits.unwrap_or(0)]),
        };
        let raw = RawHeader {
            preamble: Preamble {
                magic: MAGIC,
                checksum: 0.into(),
                version: self.version.into(),
                header_bytes: (self.bytes() as u16).into(),
            },
            file_bytes: self.file_bytes().into(),
            file_id: self.file_id.into(),
            required_flags: flags.into(),
            optional_flags: u16::from(schema.filter_bits.unwrap_or(0)).into(),
            layout: if schema.is_front_coded() { STRINGS } else { schema.layout.code() },
            scheme: schema.scheme.code(),
            hash: schema.hash.code(),
            key_type: match schema.key_type {
                KeyType::Digest(_) => KeyType::Digest(0).code(),
                other => other.code(),
            },
            key_bytes: schema.key_type.width().unwrap_or(0) as u8,
            value_type: value_type.code(),
            value_bits,
            fingerprint_bits,
            seed: schema.seed.into(),
            keys: self.keys.into(),
            values: self.values.into(),
            parameters: self.parameters.map(U64::new),
        };
        let mut bytes = raw.as_bytes().to_vec();
        for section in &self.sections {
            bytes.extend_from_slice(section.encode().as_bytes());
        }
        let checksum = crc32fast::hash(&bytes[CHECKED_FROM..]);
        bytes[MAGIC.len()..CHECKED_FROM].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }
}

/// Refuses a header for which a rule does not hold.
pub fn require(holds: bool, problem: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::bad_header(problem)) }
}

/// The header's bytes, once its magic, checksum and version are checked.
fn checked_bytes(page: &[u8], file_bytes: u64) -> Result<&[u8]> {
    let cut = |expected: usize| ErrorKind::Truncated { expected: expected as u64, got: file_bytes };
    if page.is_empty() || !MAGIC.starts_with(&page[..page.len().min(MAGIC.len())]) {
        return Err(ErrorKind::NotAnIndex { problem: describe_foreign_file(page) }.into());
    }
    let (preamble, _) = Preamble::ref_from_prefix(page).map_err(|_| cut(size_of::<Preamble>()))?;
    let length = usize::from(preamble.header_bytes.get());
    let possible = size_of::<Preamble>()..=PAGE_BYTES as usize;
    require(possible.contains(&length), "its length is out of range")?;
    let bytes = page.get(..length).ok_or_else(|| cut(length))?;
    // Checked before the version, so that a flipped bit there is not taken for a newer file.
    let intact = crc32fast::hash(&bytes[CHECKED_FROM..]) == preamble.checksum.get();
    require(intact, "its checksum does not match")?;
    match preamble.version.get() {
        0 => Err(Error::bad_header("there is no format version 0")),
        1..=VERSION => Ok(bytes),
        later => Err(ErrorKind::NewerVersion { field: "format version", got: later.into() }.into()),
    }
}

fn describe_foreign_file(page: &[u8]) -> &'static str {
    let is_text = |byte: &u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
    if page.is_empty() {
        "the file is empty"
    } else if page.get(1..4) == Some(&MAGIC[1..4]) {
        "its first bytes were altered, as a transfer in text mode does"
    } else if page.iter().all(is_text) {
        "it looks like text"
    } else {
        "it does not begin as one"
    }
}

fn decode_kind<T: Coded>(code: u8) -> Result<T> {
    let unknown = || ErrorKind::NewerVersion { field: T::FIELD, got: code.into() }.into();
    T::ALL.get(usize::from(code)).copied().ok_or_else(unknown)
}
