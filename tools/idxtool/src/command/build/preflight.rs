//! Refuses flags that do not go together, before any input is read.

use oneprobe::{Any, Builder, Error, ErrorKind, KeyType, Options, ValueType};

use crate::failure::{Failure, Result};
use crate::input::{InputOptions, Types};
use crate::range_text::range_width;

/// Fails if the library refuses `options` for every pair of types that the input could have. Asking
/// it keeps the rules in one place.
pub fn check(options: &Options, input: &InputOptions) -> Result<()> {
    // A type that the flags leave open is tried with one of each class that the rules tell apart.
    let keys = match input.key_type {
        Some(kind) => vec![kind.key_type().unwrap_or(KeyType::Digest(8))],
        None => vec![KeyType::Bytes, KeyType::U64],
    };
    let values = match input.value_type {
        Some(kind) => vec![kind.value_type().unwrap_or(ValueType::Vector(1))],
        None => vec![ValueType::Bytes, ValueType::None],
    };
    if let (true, &[key]) = (input.ranges, &keys[..]) {
        range_width(key)?;
    }
    let is_known = keys.len() == 1 && values.len() == 1;
    let mut verdict = Ok(());
    for &key in &keys {
        for &value in &values {
            let trial = Builder::<Any, Any>::without_path_with_types(key, value, options.clone());
            verdict = match trial.err().filter(is_invalid) {
                None => return Ok(()),
                Some(error) if is_known => Err(refusal(error, Types { key, value })),
                Some(error) => Err(error.into()),
            };
        }
    }
    verdict
}

fn is_invalid(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::InvalidOptions { .. })
}

/// Why no builder could be made for `types`.
pub fn refusal(error: Error, Types { key, value }: Types) -> Failure {
    let is_invalid = is_invalid(&error);
    let help = format!("this build has --key-type {key} and --value-type {value}");
    Failure::from(error).help_if(is_invalid, help)
}
