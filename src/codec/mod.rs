//! The value codec: from the field that a layout finds to the key's values.
//!
//! ```text
//! field -> in line, large or pooled -> decompressed -> one value, or a list -> its type
//! ```

mod column;
mod list;
mod pool;
mod stored;
pub mod tokens;

use alloc::{borrow::Cow, vec::Vec};

pub use column::{Tokens, bad_code};
use list::List;
use pool::Pool;
pub use stored::{StoredValue, text, unzigzag, vector, vector_bytes, zigzag};

use crate::error::{Error, Result};
use crate::format::bits::width_of;
use crate::format::field::{self, Field};
use crate::format::header::Header;
use crate::format::kinds::ValueType;
use crate::format::section::{Extent, SectionKind};
use crate::source::{Pages, Source};

/// Where a value that the file does not hold as it is may be rebuilt, to save an allocation.
pub type Buffer<'a> = Option<&'a mut Vec<u8>>;

/// The longest field that [`ValueCodec::decode_short`] takes, and room for any such.
const SHORT_CODES: usize = 7;
pub const SHORT_ROOM: usize = 128;

/// For longer fields, room for the longest text that they could have would be too much to keep.
const MAX_CODES_OVER_SCRATCH: usize = 1024;

pub struct ValueCodec {
    value_type: ValueType,
    value_bits: u8,
    repeated: bool,
    ranges: bool,
    large: Option<Extent>,
    pool: Option<Pool>,
    tokens: Tokens,
    is_plain: bool,
    /// Whether a field, once decompressed, is the value itself.
    is_one_string: bool,
}

/// Those values of one field that are yet to come.
#[derive(Default)]
pub enum FieldValues<'a> {
    #[default]
    Empty,
    One(StoredValue<'a>),
    List(List<'a>),
}

impl ValueCodec {
    pub fn new(header: &Header) -> Result<Self> {
        let schema = &header.schema;
        let (pool, tokens) = (Pool::new(header)?, Tokens::new(header, SectionKind::ValueTokens));
        let has_strings = !schema.value_type.is_numeric() && schema.value_type != ValueType::None;
        Ok(Self {
            is_one_string: has_strings && !(schema.repeated || schema.ranges || pool.is_some()),
            is_plain: !(schema.repeated || schema.ranges || pool.is_some() || tokens.is_present()),
            ranges: schema.ranges,
            pool,
            tokens,
            value_type: schema.value_type,
            value_bits: schema.value_bits,
            repeated: schema.repeated,
            large: header.optional_section(SectionKind::Large),
        })
    }

    /// Whether a field in line is the value itself.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// The field's first value. `value_type` repeats the file's, since it is often a constant.
    #[inline(always)]
    pub fn first<'a, S: Source>(
        &'a self,
        pages: &'a Pages<S>,
        value_type: ValueType,
        field: Field<'a>,
        buffer: Buffer<'a>,
    ) -> Result<StoredValue<'a>> {
        match field {
            _ if value_type == ValueType::None => Ok(StoredValue::None),
            Field::Uint(number) if value_type.is_numeric() && self.is_plain() => {
                Ok(StoredValue::Number(number))
            }
            Field::Bytes(bytes) if self.is_plain() => self.item(pages, value_type, bytes),
            Field::Bytes(codes) if self.is_one_string && codes.len() <= MAX_CODES_OVER_SCRATCH => {
                match (self.tokens.parsed(), buffer) {
                    (Some(dictionary), Some(scratch)) => {
                        let bytes = dictionary
                            .decode_over(&codes, scratch)
                            .ok_or_else(|| bad_code(pages))?;
                        Ok(StoredValue::Bytes(bytes.into()))
                    }
                    (_, buffer) => self.first_outlined(pages, Field::Bytes(codes), buffer),
                }
            }
            field => self.first_outlined(pages, field, buffer),
        }
    }

    /// The value of a short field of tokens, decoded into `room` with no call. That is most of what
    /// a scan does for each record. `None` leaves it to [`first`](Self::first).
    #[inline(always)]
    pub fn decode_short(&self, field: &Field<'_>, room: &mut [u8; SHORT_ROOM]) -> Option<usize> {
        match field {
            Field::Bytes(codes) if codes.len() <= SHORT_CODES && self.is_one_string => {
                self.tokens.parsed()?.decode_to(codes, room)
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn first_outlined<'a, S: Source>(
        &'a self,
        pages: &'a Pages<S>,
        field: Field<'a>,
        buffer: Buffer<'a>,
    ) -> Result<StoredValue<'a>> {
        if !self.repeated && !matches!(field, Field::Uint(_) if self.pool.is_none()) {
            return self.item(pages, self.value_type, self.contents(pages, field, buffer)?);
        }
        let mut values = self.all(pages, field, buffer)?;
        Ok(self.next(pages, &mut values)?.expect("a key has a value"))
    }

    #[inline]
    pub fn all<'a, S: Source>(
        &'a self,
        pages: &'a Pages<S>,
        field: Field<'a>,
        buffer: Buffer<'a>,
    ) -> Result<FieldValues<'a>> {
        Ok(match field {
            _ if self.value_type == ValueType::None => FieldValues::One(StoredValue::None),
            Field::Uint(number) if self.pool.is_none() => {
                FieldValues::One(StoredValue::Number(number))
            }
            Field::Large(reference) if self.repeated && self.pool.is_none() => {
                self.tokens.get(pages)?;
                FieldValues::List(List::unread(self.large(pages, reference)?))
            }
            field if self.repeated => {
                FieldValues::List(List::whole(self.contents(pages, field, buffer)?))
            }
            field => FieldValues::One(self.item(
                pages,
                self.value_type,
                self.contents(pages, field, buffer)?,
            )?),
        })
    }

    /// Takes the next of `values`. There is none after an error.
    #[inline]
    pub fn next<'a, S: Source>(
        &'a self,
        pages: &'a Pages<S>,
        values: &mut FieldValues<'a>,
    ) -> Result<Option<StoredValue<'a>>> {
        match core::mem::take(values) {
            FieldValues::Empty => Ok(None),
            FieldValues::One(value) => Ok(Some(value)),
            FieldValues::List(mut list) => {
                let value = self.item(
                    pages,
                    self.value_type,
                    list.take_item(pages, self.tokens.parsed())?,
                )?;
                if !list.is_empty() {
                    *values = FieldValues::List(list);
                }
                Ok(Some(value))
            }
        }
    }

    /// Hands `each` every value of the field, checked against its type, and counts them.
    #[inline]
    pub fn for_each<'a, S: Source>(
        &'a self,
        pages: &'a Pages<S>,
        field: Field<'a>,
        buffer: &'a mut Vec<u8>,
        mut each: impl FnMut(&StoredValue<'_>) -> Result<()>,
    ) -> Result<u64> {
        let (mut values, mut count) = (self.all(pages, field, Some(buffer))?, 0);
        while let Some(value) = self.next(pages, &mut values)? {
            if !value.is_valid(self.value_type) {
                return Err(mistyped(pages));
            }
            each(&value)?;
            count += 1;
        }
        Ok(count)
    }

    /// Checks the field's values, and counts them. It reads only those that could break a rule.
    #[inline]
    pub fn verify<S: Source>(
        &self,
        pages: &Pages<S>,
        field: Field<'_>,
        buffer: &mut Vec<u8>,
    ) -> Result<u64> {
        match field {
            Field::Uint(_) if self.is_plain() => Ok(1),
            _ if self.is_plain() && self.value_type == ValueType::Bytes => Ok(1),
            _ if self.ranges && crate::ranges::is_gap(&field) => Ok(1),
            field => self.for_each(pages, field, buffer, |_| Ok(())),
        }
    }

    /// Checks the sections that belong to no one field.
    pub fn verify_sections<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        self.tokens.get(pages)?;
        self.pool.map_or(Ok(()), |pool| pool.verify(pages))
    }

    /// The bytes that a field stands for.
    #[inline(always)]
    fn contents<'a, S: Source>(
        &'a self,
        pages: &'a Pages<S>,
        field: Field<'a>,
        buffer: Buffer<'a>,
    ) -> Result<Cow<'a, [u8]>> {
        let contents = match (field, &self.pool) {
            (Field::Uint(number), Some(pool)) => pool.get(pages, number)?,
            (Field::Bytes(bytes), Some(pool)) if bytes.len() <= 8 => {
                pool.get(pages, field::decode_uint(&bytes))?
            }
            (Field::Bytes(bytes), None) => match self.tokens.get(pages)? {
                Some(dictionary) => fill(pages, buffer, |out| dictionary.decode(&bytes, out))?,
                None => bytes,
            },
            (Field::Large(reference), None) => self.large_contents(pages, reference, buffer)?,
            _ => return Err(pages.bad_record("a value's number is not in the pool")),
        };
        match contents.len() {
            _ if !self.ranges => Ok(contents),
            length if contents.ends_with(&[crate::ranges::PIECE]) => {
                Ok(field::narrow(contents, 0..length - 1))
            }
            _ => Err(pages.bad_record("a piece's value does not end as it must")),
        }
    }

    #[inline(never)]
    fn large_contents<'a, S: Source>(
        &'a self,
        pages: &'a Pages<S>,
        reference: Extent,
        buffer: Buffer<'a>,
    ) -> Result<Cow<'a, [u8]>> {
        let extent = self.large(pages, reference)?;
        let bytes = pages.read(extent.offset, extent.bytes)?;
        let Some(dictionary) = self.tokens.get(pages)? else { return Ok(bytes) };
        fill(pages, buffer, |out| {
            (column::decode_pieces(dictionary, &bytes, out)? == bytes.len()).then_some(())
        })
    }

    /// Where in the file a reference points.
    pub fn large<S: Source>(&self, pages: &Pages<S>, reference: Extent) -> Result<Extent> {
        let extent = self.large.and_then(|large| large.slice(reference.offset, reference.bytes));
        extent.ok_or_else(|| pages.bad_record("a large value lies outside its section"))
    }

    /// The value that a field's contents, or an item of its list, stand for.
    #[inline(always)]
    pub fn item<'a, S: Source>(
        &self,
        pages: &Pages<S>,
        value_type: ValueType,
        bytes: Cow<'a, [u8]>,
    ) -> Result<StoredValue<'a>> {
        if !value_type.is_numeric() {
            return Ok(StoredValue::Bytes(bytes));
        }
        let number = (bytes.len() <= 8).then(|| field::decode_uint(&bytes));
        let number = number.filter(|&number| width_of(number) <= self.value_bits.into());
        number.map(StoredValue::Number).ok_or_else(|| pages.bad_record("a number is too wide"))
    }
}

/// What `decode` writes: into the caller's buffer if there is one.
#[inline(always)]
fn fill<'a, S: Source>(
    pages: &Pages<S>,
    buffer: Buffer<'a>,
    decode: impl FnOnce(&mut Vec<u8>) -> Option<()>,
) -> Result<Cow<'a, [u8]>> {
    let Some(buffer) = buffer else {
        let mut bytes = Vec::new();
        return decode(&mut bytes).map(|()| bytes.into()).ok_or_else(|| bad_code(pages));
    };
    buffer.clear();
    decode(buffer).map(|()| buffer[..].into()).ok_or_else(|| bad_code(pages))
}

#[cold]
pub fn mistyped<S: Source>(pages: &Pages<S>) -> Error {
    pages.bad_record("a value is not of the file's type")
}
