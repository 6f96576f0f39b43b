//! Typed values as text, in both directions. What is written reads back bit for bit.

use std::io::Write;
use std::str::FromStr;

use oneprobe::AnyValue;

use crate::failure::{Failure, Result};
use crate::humanize::quoted;
use crate::key_text::{Parsed, parse_integer, parse_signed};

#[inline]
pub fn parse_uint(text: &[u8]) -> Result<u64> {
    about(text, parse_integer(text.trim_ascii(), u64::BITS)).map(|number| number as u64)
}

pub fn parse_int(text: &[u8]) -> Result<i64> {
    about(text, parse_signed(text.trim_ascii(), i64::BITS)).map(|number| number as i64)
}

pub fn parse_float<F: Float>(text: &[u8]) -> Result<F> {
    about(text, float(str::from_utf8(text).unwrap_or_default().trim_ascii()))
}

/// Reads numbers that commas or white space separate, with or without brackets around them.
pub fn parse_vector(text: &[u8], numbers: &mut Vec<f32>) -> Result<()> {
    let list = match text.trim_ascii() {
        [b'[', list @ .., b']'] | [b'{', list @ .., b'}'] | [b'(', list @ .., b')'] | list => list,
    };
    let list = str::from_utf8(list).unwrap_or_default();
    numbers.clear();
    let mut push = |item: &str| {
        // JSON has NaN and the infinities only as strings.
        let number = float(item.trim_ascii().trim_matches('"'));
        let problem = |problem| format!("holds {}, which {problem}", quoted(item.as_bytes()));
        about(text, number.map_err(problem)).map(|number| numbers.push(number))
    };
    // Never both, so that `0,5 1,5` is refused rather than read as four numbers.
    if list.contains(',') {
        list.split(',').try_for_each(&mut push)
    } else {
        list.split_ascii_whitespace().try_for_each(&mut push)
    }
}

#[inline]
fn about<T>(text: &[u8], parsed: Parsed<T>) -> Result<T> {
    parsed.map_err(|problem| Failure::new(format_args!("value {} {problem}", quoted(text))))
}

/// `f32` or `f64`.
pub trait Float: Copy + FromStr + Into<f64> + serde::Serialize {
    const BITS: u32;
    const FRACTION_BITS: u32;

    fn bits(self) -> u64;
    fn with_bits(bits: u64) -> Self;
}

macro_rules! floats {
    ($($float:ty),*) => {$(
        impl Float for $float {
            const BITS: u32 = 8 * size_of::<Self>() as u32;
            const FRACTION_BITS: u32 = Self::MANTISSA_DIGITS - 1;

            fn bits(self) -> u64 {
                self.to_bits().into()
            }

            fn with_bits(bits: u64) -> Self {
                Self::from_bits(bits as _)
            }
        }
    )*};
}

floats!(f32, f64);

fn float<F: Float>(text: &str) -> Parsed<F> {
    match text.parse::<F>() {
        Ok(number)
            if number.into().is_infinite() && text.contains(|c: char| c.is_ascii_digit()) =>
        {
            Err(format!("is too large for {} bits", F::BITS))
        }
        Ok(number) => Ok(number),
        Err(_) => nan_with_payload(text).ok_or_else(|| "is not a number".into()),
    }
}

/// Reads `NaN(0x2a)`, where the number is the fraction's bits.
fn nan_with_payload<F: Float>(text: &str) -> Option<F> {
    let (nan, payload) = text.strip_suffix(')')?.split_once('(')?;
    let nan = nan.parse::<F>().ok().filter(|&nan| nan.into().is_nan())?;
    let payload =
        parse_integer(payload.as_bytes(), F::FRACTION_BITS).ok().filter(|&bits| bits > 0)?;
    Some(F::with_bits(nan.bits() >> F::FRACTION_BITS << F::FRACTION_BITS | payload as u64))
}

/// Writes the fewest digits that read back as `number`.
pub fn write_float<F: Float>(number: F, out: &mut Vec<u8>) {
    if number.into().is_finite() {
        return serde_json::to_writer(out, &number).expect("writing to a Vec cannot fail");
    }
    let sign = if number.bits() >> (F::BITS - 1) == 1 { "-" } else { "" };
    let quiet_bit = 1 << (F::FRACTION_BITS - 1);
    match number.bits() % (2 * quiet_bit) {
        0 => write!(out, "{sign}inf"),
        payload if payload == quiet_bit => write!(out, "{sign}NaN"),
        payload => write!(out, "{sign}NaN({payload:#x})"),
    }
    .expect("writing to a Vec cannot fail");
}

/// As [`write_float`], with quotes around what JSON has no number for.
pub fn write_json_float<F: Float>(number: F, out: &mut Vec<u8>) {
    let quote = (!number.into().is_finite()).then_some(b'"');
    out.extend(quote);
    write_float(number, out);
    out.extend(quote);
}

pub fn write_integer(number: impl itoa::Integer, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// The standard text of `value`, or `None` in a set.
#[inline]
pub fn format_value<'a>(value: &'a AnyValue<'_>, text: &'a mut Vec<u8>) -> Option<&'a [u8]> {
    text.clear();
    match value {
        AnyValue::Bytes(bytes) => return Some(bytes),
        AnyValue::Text(string) => return Some(string.as_bytes()),
        AnyValue::Uint(number) => write_integer(*number, text),
        AnyValue::Int(number) => write_integer(*number, text),
        AnyValue::F32(number) => write_float(*number, text),
        AnyValue::F64(number) => write_float(*number, text),
        AnyValue::Vector(numbers) => write_list(numbers, b' ', write_float, text),
        _ => return None,
    }
    Some(text)
}

/// Writes `value` as JSON. `None` if its bytes are not UTF-8.
pub fn write_json_value(value: &AnyValue<'_>, out: &mut Vec<u8>) -> Option<()> {
    match value {
        AnyValue::Bytes(bytes) => return write_json_string(bytes, out),
        AnyValue::Text(text) => return write_json_string(text.as_bytes(), out),
        AnyValue::Uint(number) => write_integer(*number, out),
        AnyValue::Int(number) => write_integer(*number, out),
        AnyValue::F32(number) => write_json_float(*number, out),
        AnyValue::F64(number) => write_json_float(*number, out),
        AnyValue::Vector(numbers) => {
            out.push(b'[');
            write_list(numbers, b',', write_json_float, out);
            out.push(b']');
        }
        _ => out.extend_from_slice(b"null"),
    }
    Some(())
}

/// `None` if `text` is not UTF-8.
pub fn write_json_string(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    serde_json::to_writer(out, simdutf8::basic::from_utf8(text).ok()?).ok()
}

fn write_list(numbers: &[f32], separator: u8, write: fn(f32, &mut Vec<u8>), out: &mut Vec<u8>) {
    for (index, &number) in numbers.iter().enumerate() {
        out.extend((index > 0).then_some(separator));
        write(number, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_round_trips<F: Float>(bits: u64) {
        let mut text = Vec::new();
        write_float(F::with_bits(bits), &mut text);
        assert_eq!(parse_float::<F>(&text).unwrap().bits(), bits, "{}", text.escape_ascii());
    }

    #[test]
    fn floats_of_every_sign_and_exponent_read_back_bit_for_bit() {
        for top in 0..1 << 12 {
            for fraction in [0, 1, 1 << 51, 0x9_e377_9b97_f4a7, (1 << 52) - 1] {
                assert_round_trips::<f64>(top << 52 | fraction);
                assert_round_trips::<f32>(top >> 3 << 23 | fraction >> 29 | fraction & 1);
            }
        }
    }
}
