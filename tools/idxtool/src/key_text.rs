//! Typed keys as people write them, to and from a key's canonical bytes.

use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::num::IntErrorKind;

use oneprobe::{KeyType, MAX_KEY_BYTES};
use uuid::Uuid;

use crate::failure::{Failure, Result};
use crate::humanize::{counted, quoted};

const MAX_DIGEST_BYTES: usize = 32;

/// Room for the canonical bytes of any fixed-width key.
pub type KeyBuffer = [u8; MAX_DIGEST_BYTES];

/// The canonical bytes of the key written as `text`.
#[inline(always)]
pub fn parse_key<'a>(
    key_type: KeyType,
    text: &'a [u8],
    buffer: &'a mut KeyBuffer,
) -> Result<&'a [u8]> {
    let Some(width) = key_type.width() else {
        if key_type == KeyType::Text {
            as_utf8("key", text)?;
        }
        return check_key_length(text.len() as u64).map(|()| text);
    };
    let key = &mut buffer[..width];
    parse_fixed_width(key_type, text, key).map(|()| &*key)
}

fn parse_fixed_width(key_type: KeyType, text: &[u8], key: &mut [u8]) -> Result<()> {
    let width = key.len();
    let bare = text.trim_ascii();
    match key_type {
        KeyType::Digest(_) => parse_digest(bare, key),
        KeyType::Uuid => parse_uuid(bare, key).ok_or_else(|| "is not a UUID".into()),
        KeyType::Ip | KeyType::Ipv4 => parse_address(bare, key),
        KeyType::I32 | KeyType::I64 => parse_signed(bare, 8 * width as u32).map(|number| {
            key.copy_from_slice(&(number + sign_bit(width)).to_be_bytes()[16 - width..])
        }),
        _ => parse_integer(bare, 8 * width as u32)
            .map(|number| key.copy_from_slice(&number.to_be_bytes()[16 - width..])),
    }
    .map_err(|problem| Failure::new(format_args!("key {} {problem}", quoted(text))))
}

/// Whether keys are integers, with or without a sign.
#[inline]
pub fn is_number(key_type: KeyType) -> bool {
    key_type.is_integer() || matches!(key_type, KeyType::I32 | KeyType::I64)
}

/// What the canonical form adds to a signed key of `width` bytes, so that it sorts as a number.
#[inline]
pub fn sign_bit(width: usize) -> i128 {
    1 << (8 * width - 1)
}

/// `text` if it is UTF-8. `what` is a key or a value.
#[inline]
pub fn as_utf8<'a>(what: &str, text: &'a [u8]) -> Result<&'a str> {
    simdutf8::basic::from_utf8(text).map_err(|_| {
        Failure::new(format_args!("{what} {} is not UTF-8", quoted(text)))
            .help(format_args!("an index built with --{what}-type bytes holds any bytes"))
    })
}

#[inline]
pub fn check_key_length(bytes: u64) -> Result<()> {
    if bytes <= MAX_KEY_BYTES as u64 {
        return Ok(());
    }
    Err(long_key(bytes))
}

#[cold]
fn long_key(bytes: u64) -> Failure {
    let (got, limit) = (counted(bytes, "byte"), counted(MAX_KEY_BYTES as u64, "byte"));
    Failure::new(format_args!("a key of {got} is past the limit of {limit}"))
}

/// The type of digests as long as the one written as `text`.
pub fn digest_type(text: &[u8]) -> Result<KeyType> {
    let digits = without_hex_prefix(text.trim_ascii()).len();
    if digits.is_multiple_of(2) && (1..=MAX_DIGEST_BYTES).contains(&(digits / 2)) {
        return Ok(KeyType::Digest((digits / 2) as u8));
    }
    let key = quoted(text);
    Err(Failure::new(format_args!("key {key} is not an even number of hex digits, from 2 to 64")))
}

/// On failure, the rest of a sentence about the text.
pub type Parsed<T> = std::result::Result<T, String>;

pub fn parse_integer(text: &[u8], bits: u32) -> Parsed<u128> {
    let unsigned = text.strip_prefix(b"+").unwrap_or(text);
    let digits = without_hex_prefix(unsigned);
    let number = if digits.len() == unsigned.len() {
        from_digits::<10>(digits)
    } else {
        from_digits::<16>(digits)
    };
    match number {
        Ok(number) if number.leading_zeros() >= u128::BITS - bits => Ok(number),
        Ok(_) | Err(IntErrorKind::PosOverflow) => Err(format!("does not fit in {bits} bits")),
        Err(_) => Err(why_not_an_integer(text).into()),
    }
}

pub fn parse_signed(text: &[u8], bits: u32) -> Parsed<i128> {
    let (sign, digits) = match text {
        [b'-', digits @ ..] if digits.first().is_some_and(u8::is_ascii_digit) => (-1, digits),
        _ => (1, text),
    };
    let (number, limit) = (sign * parse_integer(digits, bits)? as i128, 1 << (bits - 1));
    if (-limit..limit).contains(&number) {
        return Ok(number);
    }
    Err(format!("does not fit in {bits} bits with a sign"))
}

fn from_digits<const RADIX: u32>(digits: &[u8]) -> std::result::Result<u128, IntErrorKind> {
    if digits.is_empty() {
        return Err(IntErrorKind::Empty);
    }
    // Digits are gathered 15 at a time, which cannot overflow the cheaper 64-bit arithmetic.
    digits.chunks(15).try_fold(0u128, |number, chunk| {
        let (mut scale, mut low) = (1u64, 0u64);
        for &digit in chunk {
            let digit = char::from(digit).to_digit(RADIX).ok_or(IntErrorKind::InvalidDigit)?;
            (scale, low) = (scale * u64::from(RADIX), low * u64::from(RADIX) + u64::from(digit));
        }
        let number = number.checked_mul(scale.into()).and_then(|n| n.checked_add(low.into()));
        number.ok_or(IntErrorKind::PosOverflow)
    })
}

#[cold]
fn why_not_an_integer(text: &[u8]) -> &'static str {
    let float = str::from_utf8(text).ok().and_then(|text| text.parse::<f64>().ok());
    match float.filter(|float| float.is_finite()) {
        Some(float) if float.is_sign_negative() => "is negative, and only unsigned numbers fit",
        Some(_) => "has a point or an exponent, so it may have been rounded: write out its digits",
        None => "is not a whole number in decimal or 0x hex digits",
    }
}

fn without_hex_prefix(text: &[u8]) -> &[u8] {
    match text {
        [b'0', b'x' | b'X', digits @ ..] => digits,
        _ => text,
    }
}

fn parse_digest(text: &[u8], key: &mut [u8]) -> Parsed<()> {
    let digits = without_hex_prefix(text);
    // The crate drops a prefix itself, so the length is what rules out a second one.
    let decoded =
        digits.len() == 2 * key.len() && const_hex::decode_to_slice(digits, &mut *key).is_ok();
    decoded.then_some(()).ok_or_else(|| {
        if digits.iter().all(u8::is_ascii_hexdigit) {
            let got = counted(digits.len() as u64, "hex digit");
            format!("has {got}, but the keys of this index have {}", 2 * key.len())
        } else {
            "is not made of hex digits".into()
        }
    })
}

fn parse_uuid(text: &[u8], key: &mut [u8]) -> Option<()> {
    // The crate takes braces and a lower-case `urn:uuid:` around the hyphenated form only.
    let text = match (text, text.split_at_checked(9)) {
        ([b'{', inner @ .., b'}'], _) => inner,
        (_, Some((scheme, rest))) if scheme.eq_ignore_ascii_case(b"urn:uuid:") => rest,
        _ => text,
    };
    key.copy_from_slice(Uuid::try_parse_ascii(text).ok()?.as_bytes());
    Some(())
}

fn parse_address(text: &[u8], key: &mut [u8]) -> Parsed<()> {
    let address = match str::from_utf8(text).unwrap_or_default() {
        // Range tables often give an address as one number.
        text if text.bytes().all(|byte| byte.is_ascii_digit()) => {
            text.parse().ok().map(|number: u128| match u32::try_from(number) {
                Ok(number) => Ipv4Addr::from_bits(number).into(),
                Err(_) => Ipv6Addr::from_bits(number).into(),
            })
        }
        text => match text.strip_prefix('[').and_then(|text| text.strip_suffix(']')) {
            Some(inner) => inner.parse().ok().map(IpAddr::V6),
            None => text.parse().ok(),
        },
    };
    match (address.map(|address| address.to_canonical()), key.len()) {
        (Some(IpAddr::V4(address)), 4) => key.copy_from_slice(&address.octets()),
        (Some(IpAddr::V4(address)), _) => key.copy_from_slice(&address.to_ipv6_mapped().octets()),
        (Some(IpAddr::V6(_)), 4) => return Err("is an IPv6 address, not IPv4".into()),
        (Some(IpAddr::V6(address)), _) => key.copy_from_slice(&address.octets()),
        (None, _) if text.contains(&b'/') => {
            return Err("is a network, not one address".into());
        }
        (None, _) => return Err("is not an IP address".into()),
    }
    Ok(())
}

/// The standard text of `key`, which [`parse_key`] reads back.
pub fn format_key<'a>(key_type: KeyType, key: &'a [u8], text: &'a mut Vec<u8>) -> &'a [u8] {
    if key_type.width() != Some(key.len()) {
        return key;
    }
    text.clear();
    write_key(key_type, key, text).expect("writing to a Vec cannot fail");
    text
}

/// A key as a message shows it.
pub fn quoted_key(key_type: KeyType, key: &[u8]) -> String {
    quoted(format_key(key_type, key, &mut Vec::new()))
}

fn write_key(key_type: KeyType, key: &[u8], text: &mut Vec<u8>) -> io::Result<()> {
    let number = || key.iter().fold(0u128, |number, &byte| number << 8 | u128::from(byte));
    match key_type {
        KeyType::Digest(_) => {
            text.resize(2 * key.len(), 0);
            const_hex::encode_to_slice(key, text).map_err(io::Error::other)?;
        }
        KeyType::Uuid => write!(text, "{}", Uuid::from_u128(number()))?,
        KeyType::Ip => write!(text, "{}", Ipv6Addr::from_bits(number()).to_canonical())?,
        KeyType::Ipv4 => write!(text, "{}", Ipv4Addr::from_bits(number() as u32))?,
        KeyType::I32 | KeyType::I64 => write!(text, "{}", number() as i128 - sign_bit(key.len()))?,
        _ => text.extend_from_slice(itoa::Buffer::new().format(number()).as_bytes()),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn normalize(key_type: KeyType, text: &str) -> std::result::Result<String, String> {
        let mut buffer = KeyBuffer::default();
        let key = parse_key(key_type, text.as_bytes(), &mut buffer).map_err(|e| e.to_string())?;
        Ok(String::from_utf8_lossy(format_key(key_type, key, &mut Vec::new())).into_owned())
    }

    #[test]
    fn usual_notations_give_one_key() {
        let uuid = "123e4567-e89b-12d3-a456-426614174000";
        let cases: [(KeyType, &str, &[&str]); 6] = [
            (KeyType::U8, "255", &[" 255 ", "+255", "0xff", "0XFF", "000000000000000000255"]),
            (KeyType::Digest(3), "08ab3f", &["08AB3F", "0x08ab3f", "0X08ab3f", " 08Ab3f"]),
            (
                KeyType::Uuid,
                uuid,
                &[
                    "{123E4567-E89B-12D3-A456-426614174000}",
                    "123e4567e89b12d3a456426614174000",
                    "{123e4567e89b12d3a456426614174000}",
                    "URN:UUID:123e4567e89b12d3a456426614174000",
                    "urn:uuid:123e4567-e89b-12d3-a456-426614174000",
                ],
            ),
            (KeyType::Ip, "2001:db8::1", &["2001:0DB8:0:0:0:0:0:0001", "[2001:db8::0.0.0.1]"]),
            (
                KeyType::Ip,
                "1.2.3.4",
                &["::ffff:1.2.3.4", "::ffff:102:304", "16909060", "281470698652420"],
            ),
            (KeyType::Ipv4, "1.2.3.4", &["::ffff:1.2.3.4", "16909060"]),
        ];
        for (key_type, standard, others) in cases {
            for text in others.iter().chain([&standard]) {
                assert_eq!(normalize(key_type, text).as_deref(), Ok(standard), "{text}");
            }
        }
    }

    #[test]
    fn lossy_and_malformed_keys_are_refused_with_their_cause() {
        let cases = [
            (KeyType::U64, "1.2E+11", "rounded"),
            (KeyType::U64, "12.0", "rounded"),
            (KeyType::U64, "-1", "negative"),
            (KeyType::U64, "1,000", "not a whole number"),
            (KeyType::U64, "ff", "not a whole number"),
            (KeyType::U64, "0x", "not a whole number"),
            (KeyType::U64, "", "not a whole number"),
            (KeyType::Digest(2), "abcdef", "has 6 hex digits"),
            (KeyType::Digest(2), "0x0xabcd", "not made of hex"),
            (KeyType::Digest(2), "abcg", "not made of hex"),
            (KeyType::Uuid, "123e4567-e89b-12d3-a456-426614174000-", "not a UUID"),
            (KeyType::Uuid, "123e456-7e89b-12d3-a456-426614174000", "not a UUID"),
            (KeyType::Ip, "010.1.1.1", "not an IP"),
            (KeyType::Ip, "fe80::1%eth0", "not an IP"),
            (KeyType::Ip, "340282366920938463463374607431768211456", "not an IP"),
            (KeyType::Ipv4, "4294967296", "IPv6"),
            (KeyType::Ip, "10.0.0.0/8", "network"),
            (KeyType::Ipv4, "::1", "IPv6"),
        ];
        for (key_type, text, cause) in cases {
            let message = normalize(key_type, text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }

    #[test]
    fn each_integer_type_takes_its_largest_number_and_no_more() {
        let cases = [
            (KeyType::U8, u8::MAX.to_string(), "256"),
            (KeyType::U16, u16::MAX.to_string(), "65536"),
            (KeyType::U32, u32::MAX.to_string(), "4294967296"),
            (KeyType::U64, u64::MAX.to_string(), "18446744073709551616"),
            (KeyType::I32, i32::MAX.to_string(), "2147483648"),
            (KeyType::I32, i32::MIN.to_string(), "-2147483649"),
            (KeyType::I64, i64::MAX.to_string(), "9223372036854775808"),
            (KeyType::I64, i64::MIN.to_string(), "-9223372036854775809"),
            (KeyType::U128, u128::MAX.to_string(), "340282366920938463463374607431768211456"),
        ];
        for (key_type, largest, next) in cases {
            assert_eq!(normalize(key_type, &largest), Ok(largest));
            assert!(normalize(key_type, next).unwrap_err().contains("does not fit"));
        }
    }
}
