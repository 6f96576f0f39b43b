//! The record that an input offers to a merge, copied so that the input can move on.

use std::borrow::Cow;
use std::cmp::Ordering;

use oneprobe::AnyValue;

use super::log::Location;
use super::stream::Record;
use super::types::Types;

pub struct MergeHead {
    key: Vec<u8>,
    pub location: Location,
    value: AnyValue<'static>,
}

impl MergeHead {
    pub fn new() -> Self {
        Self { key: Vec::new(), location: Location::default(), value: AnyValue::None }
    }

    /// Allocates nothing once its buffers have grown.
    pub fn set(&mut self, record: Record<'_>) {
        record.key.clone_into(&mut self.key);
        self.location = record.location;
        match (&mut self.value, record.value) {
            (AnyValue::Bytes(held), AnyValue::Bytes(new)) => new[..].clone_into(held.to_mut()),
            (AnyValue::Text(held), AnyValue::Text(new)) => new[..].clone_into(held.to_mut()),
            (AnyValue::Vector(held), AnyValue::Vector(new)) => new[..].clone_into(held.to_mut()),
            (held, AnyValue::Bytes(new)) => *held = AnyValue::Bytes(new.into_owned().into()),
            (held, AnyValue::Text(new)) => *held = AnyValue::Text(new.into_owned().into()),
            (held, AnyValue::Vector(new)) => *held = AnyValue::Vector(new.into_owned().into()),
            (held, AnyValue::Uint(number)) => *held = AnyValue::Uint(number),
            (held, AnyValue::Int(number)) => *held = AnyValue::Int(number),
            (held, AnyValue::F32(number)) => *held = AnyValue::F32(number),
            (held, AnyValue::F64(number)) => *held = AnyValue::F64(number),
            (held, _) => *held = AnyValue::None,
        }
    }

    pub fn record(&self, types: Types) -> Record<'_> {
        let value = match &self.value {
            AnyValue::Bytes(bytes) => AnyValue::Bytes(Cow::Borrowed(bytes)),
            AnyValue::Text(text) => AnyValue::Text(Cow::Borrowed(text)),
            AnyValue::Vector(numbers) => AnyValue::Vector(Cow::Borrowed(numbers)),
            scalar => scalar.clone(),
        };
        Record { types, key: &self.key, end: None, value, location: self.location }
    }
}

/// Equal keys go in the order of their inputs.
impl Ord for MergeHead {
    fn cmp(&self, other: &Self) -> Ordering {
        (&self.key, self.location).cmp(&(&other.key, other.location))
    }
}

impl PartialOrd for MergeHead {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for MergeHead {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for MergeHead {}
