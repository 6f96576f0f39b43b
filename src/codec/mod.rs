//! The value codec: from the field that a layout finds to the key's values.
//!
//! ```text
//! field -> contents, in line or in the large section -> one value, or a list -> its type
//! ```

mod list;
mod stored;

use alloc::{borrow::Cow, vec::Vec};

use list::List;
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

pub struct ValueCodec {
    value_type: ValueType,
    value_bits: u8,
    repeated: bool,
    large: Option<Extent>,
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
        Ok(Self {
            value_type: schema.value_type,
            value_bits: schema.value_bits,
            repeated: schema.repeated,
            large: header.optional_section(SectionKind::Large),
        })
    }

    /// Whether a field in line is the value itself.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        !self.repeated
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
            field => self.first_outlined(pages, field, buffer),
        }
    }

    #[inline(never)]
    fn first_outlined<'a, S: Source>(
        &'a self,
        pages: &'a Pages<S>,
        field: Field<'a>,
        buffer: Buffer<'a>,
    ) -> Result<StoredValue<'a>> {
        let mut values = self.all(pages, field, buffer)?;
        Ok(self.next(pages, &mut values)?.expect("a key has a value"))
    }

    #[inline]
    pub fn all<'a, S: Source>(
        &'a self,
        pages: &'a Pages<S>,
        field: Field<'a>,
        _buffer: Buffer<'a>,
    ) -> Result<FieldValues<'a>> {
        let contents = match field {
            _ if self.value_type == ValueType::None => {
                return Ok(FieldValues::One(StoredValue::None));
            }
            Field::Uint(number) => return Ok(FieldValues::One(StoredValue::Number(number))),
            Field::Bytes(bytes) => bytes,
            Field::Large(reference) => {
                let extent = self.large(pages, reference)?;
                if self.repeated {
                    return Ok(FieldValues::List(List::unread(extent)));
                }
                pages.read(extent.offset, extent.bytes)?
            }
        };
        match self.repeated {
            true => Ok(FieldValues::List(List::whole(contents))),
            false => self.item(pages, self.value_type, contents).map(FieldValues::One),
        }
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
                let value = self.item(pages, self.value_type, list.take_item(pages)?)?;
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
            field => self.for_each(pages, field, buffer, |_| Ok(())),
        }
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

#[cold]
pub fn mistyped<S: Source>(pages: &Pages<S>) -> Error {
    pages.bad_record("a value is not of the file's type")
}
