//! What a record must satisfy before a build takes it.

use std::cmp::Ordering;

use crate::codec::StoredValue;
use crate::error::{Error, ErrorKind, Result};
use crate::format::bits::{mask, width_of};
use crate::format::kinds::{KeyType, ValueType};
use crate::format::schema::Schema;
use crate::format::{MAX_KEY_BYTES, MAX_VALUE_BYTES, MAX_VALUES};
use crate::key::Key;
use crate::pipeline::options::{Duplicates, Options};
use crate::types;
use crate::value::Value;

pub struct RecordCheck {
    /// The width of the largest number that is allowed.
    pub value_bits: u8,
    largest_number: u64,
    key_type: KeyType,
    value_type: ValueType,
    is_sorted: bool,
    duplicates: Duplicates,
    /// The last key of a sorted stream.
    previous: Option<Vec<u8>>,
}

impl RecordCheck {
    /// Refuses `K` and `V` unless they can stand for the schema's types.
    pub fn new<K: Key, V: Value>(schema: &Schema, options: &Options) -> Result<Self> {
        let Schema { key_type, value_type, .. } = *schema;
        types::check::<K, V>(key_type, value_type, schema.value_bits)?;
        let value_bits = options.value_bits.unwrap_or(V::BITS).min(value_type.max_bits());
        Ok(Self {
            value_bits,
            largest_number: mask(value_bits.into()),
            key_type,
            value_type,
            is_sorted: options.sorted || options.uniform.is_some(),
            duplicates: options.duplicates,
            previous: None,
        })
    }

    /// Checks the record that has `number` others before it. One that is refused changes nothing.
    #[inline(always)]
    pub fn admit<K: Key>(
        &mut self,
        key: &[u8],
        value: &StoredValue<'_>,
        number: u64,
    ) -> Result<()> {
        self.check_limits::<K>(key, value, number)?;
        if self.is_sorted { self.check_order(key, number) } else { Ok(()) }
    }

    #[inline(always)]
    fn check_limits<K: Key>(&self, key: &[u8], value: &StoredValue<'_>, number: u64) -> Result<()> {
        let within = |what, limit, got| match got <= limit {
            true => Ok(()),
            false => Err(Error::from(ErrorKind::TooLarge { what, limit, got })),
        };
        types::check_width::<K>(self.key_type, key)?;
        if self.key_type == KeyType::Text && K::TYPE != Some(KeyType::Text) {
            types::check_text(key)?;
        }
        within("the key's length", MAX_KEY_BYTES as u64, key.len() as u64)?;
        within("the number of records", MAX_VALUES, number + 1)?;
        match value {
            StoredValue::Number(number) if self.value_type == ValueType::Int => {
                let bits = |number| width_of(number).into();
                within("the value's width in bits", bits(self.largest_number), bits(*number))
            }
            StoredValue::Number(number) => within("the value", self.largest_number, *number),
            StoredValue::Bytes(bytes) => {
                within("the value's length", MAX_VALUE_BYTES as u64, bytes.len() as u64)
            }
            StoredValue::None => Ok(()),
        }
    }

    fn check_order(&mut self, key: &[u8], number: u64) -> Result<()> {
        let Some(previous) = &mut self.previous else {
            self.previous = Some(key.to_vec());
            return Ok(());
        };
        let key_type = self.key_type;
        match key.cmp(previous) {
            Ordering::Less => {
                Err(ErrorKind::Unsorted { previous: previous.clone(), key: key.into(), key_type }
                    .into())
            }
            Ordering::Equal if self.duplicates == Duplicates::Error => {
                let (first, second) = (number - 1, number);
                Err(ErrorKind::DuplicateKey { key: key.into(), key_type, first, second }.into())
            }
            _ => {
                key.clone_into(previous);
                Ok(())
            }
        }
    }
}
