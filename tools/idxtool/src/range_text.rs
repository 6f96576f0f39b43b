//! Ranges as people write them, to and from the canonical bytes of their first and last keys.

use oneprobe::KeyType;

use crate::failure::{Failure, Result};
use crate::humanize::quoted;
use crate::key_text::{KeyBuffer, format_key, is_number, parse_key, quoted_key};

/// The first and the last key of a range.
#[derive(Clone, Copy)]
pub struct Range<'a> {
    pub start: &'a [u8],
    pub end: &'a [u8],
}

/// Room for the canonical bytes of a range.
#[derive(Default)]
pub struct RangeBuffer {
    start: KeyBuffer,
    end: KeyBuffer,
}

/// The width of keys of this type, if they can have ranges.
pub fn range_width(key_type: KeyType) -> Result<usize> {
    let has_ranges = is_number(key_type) || is_address(key_type);
    key_type.width().filter(|_| has_ranges).ok_or_else(|| {
        Failure::new(format_args!("--ranges needs addresses or integers, not {key_type} keys"))
            .help("pass --key-type ip, ipv4, or an integer type such as u64 or i64")
    })
}

fn is_address(key_type: KeyType) -> bool {
    matches!(key_type, KeyType::Ip | KeyType::Ipv4)
}

/// Reads a network, `A-B`, or one key.
pub fn parse_range<'a>(
    key_type: KeyType,
    text: &[u8],
    buffer: &'a mut RangeBuffer,
) -> Result<Range<'a>> {
    let text = text.trim_ascii();
    // A hyphen at the very start is a sign.
    if let Some(hyphen) = (1..text.len()).find(|&at| text[at] == b'-') {
        return parse_bounds(key_type, &text[..hyphen], &text[hyphen + 1..], buffer);
    }
    match text.iter().position(|&byte| byte == b'/') {
        Some(slash) if is_address(key_type) => parse_network(key_type, text, slash, buffer),
        _ => parse_bounds(key_type, text, text, buffer),
    }
}

/// Reads a range from the texts of its first and last keys.
pub fn parse_bounds<'a>(
    key_type: KeyType,
    start_text: &[u8],
    end_text: &[u8],
    buffer: &'a mut RangeBuffer,
) -> Result<Range<'a>> {
    let width = range_width(key_type)?;
    parse_key(key_type, start_text, &mut buffer.start)?;
    parse_key(key_type, end_text, &mut buffer.end)?;
    // A small number alone is IPv4, but IPv6 tables in decimal start their first range at 0.
    if key_type == KeyType::Ip
        && let Some(start) = decimal(start_text)
        && decimal(end_text).is_some_and(|end| end > u32::MAX.into())
    {
        buffer.start[..width].copy_from_slice(&start.to_be_bytes());
    }
    let (start, end) = (&buffer.start[..width], &buffer.end[..width]);
    if end < start {
        let [start, end] = [start_text, end_text].map(|text| quoted(text.trim_ascii()));
        return Err(Failure::new(format_args!("the range ends at {end}, below its start {start}"))
            .help("write the smaller key first"));
    }
    Ok(Range { start, end })
}

fn parse_network<'a>(
    key_type: KeyType,
    text: &[u8],
    slash: usize,
    buffer: &'a mut RangeBuffer,
) -> Result<Range<'a>> {
    let (address, prefix) = (&text[..slash], &text[slash + 1..]);
    let width = parse_key(key_type, address, &mut buffer.start)?.len();
    let start = &buffer.start[..width];
    let is_ipv6 = address.contains(&b':') || decimal(address).is_some_and(|n| n > u32::MAX.into());
    let address_bits = if is_ipv6 { 128 } else { 32 };
    let shortest = address_bits - address_bits.min(8 * width as u128);
    let Some(length) = decimal(prefix).filter(|n| (shortest..=address_bits).contains(n)) else {
        return Err(Failure::new(format_args!(
            "network {} needs a prefix length from {shortest} to {address_bits}",
            quoted(text)
        )));
    };
    let host_mask = u128::MAX.checked_shr((128 - address_bits + length) as u32).unwrap_or(0);
    let number = start.iter().fold(0, |number, &byte| number << 8 | u128::from(byte));
    if number & host_mask != 0 {
        let first = quoted_key(key_type, &(number & !host_mask).to_be_bytes()[16 - width..]);
        return Err(Failure::new(format_args!("network {} has host bits set", quoted(text)))
            .help(format_args!("the network that holds this address starts at {first}")));
    }
    let end = &mut buffer.end[..width];
    end.copy_from_slice(&(number | host_mask).to_be_bytes()[16 - width..]);
    Ok(Range { start, end })
}

fn decimal(text: &[u8]) -> Option<u128> {
    str::from_utf8(text.trim_ascii()).ok()?.parse().ok()
}

/// `A-B`, or the one key, which [`parse_range`] reads back.
pub fn format_range<'a>(key_type: KeyType, range: Range<'_>, text: &'a mut Vec<u8>) -> &'a [u8] {
    format_key(key_type, range.start, text);
    if range.end != range.start {
        text.push(b'-');
        text.extend_from_slice(format_key(key_type, range.end, &mut Vec::new()));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn normalize(key_type: KeyType, text: &str) -> std::result::Result<String, String> {
        let mut buffer = RangeBuffer::default();
        let range =
            parse_range(key_type, text.as_bytes(), &mut buffer).map_err(|e| e.to_string())?;
        Ok(String::from_utf8_lossy(format_range(key_type, range, &mut Vec::new())).into_owned())
    }

    #[test]
    fn usual_notations_give_one_range() {
        let cases: [(KeyType, &str, &[&str]); 9] = [
            (
                KeyType::Ip,
                "1.0.0.0-1.0.0.255",
                &[
                    "1.0.0.0/24",
                    "::ffff:1.0.0.0/120",
                    " 1.0.0.0 - 1.0.0.255 ",
                    "16777216-16777471",
                    "16777216/24",
                    "281470698520576-281470698520831",
                ],
            ),
            (KeyType::Ip, "0.0.0.0-255.255.255.255", &["0.0.0.0/0", "0-4294967295"]),
            (KeyType::Ip, "::-ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff", &["::/0"]),
            (KeyType::Ip, "::-::fffe:ffff:ffff", &["0-281470681743359"]),
            (KeyType::Ip, "::1", &["::1/128", "::1-::1"]),
            (KeyType::Ipv4, "0.0.0.0-255.255.255.255", &["0.0.0.0/0", "::ffff:0:0/96"]),
            (KeyType::I32, "-5--3", &["-5 - -3"]),
            (KeyType::I64, "-5", &["-5--5"]),
            (KeyType::U8, "0-255", &["0x0-0xff"]),
        ];
        for (key_type, standard, others) in cases {
            for text in others.iter().chain([&standard]) {
                assert_eq!(normalize(key_type, text).as_deref(), Ok(standard), "{text}");
            }
        }
    }

    #[test]
    fn malformed_ranges_are_refused_with_their_cause() {
        let cases = [
            (KeyType::Ip, "10.0.0.1/8", "host bits"),
            (KeyType::Ip, "2001:db8::/16", "host bits"),
            (KeyType::Ip, "10.0.0.0/33", "from 0 to 32"),
            (KeyType::Ip, "10.0.0.0/255.0.0.0", "from 0 to 32"),
            (KeyType::Ip, "::/129", "from 0 to 128"),
            (KeyType::Ipv4, "::ffff:0:0/95", "from 96 to 128"),
            (KeyType::Ipv4, "2001:db8::/32", "IPv6"),
            (KeyType::Ip, "10.0.0.5-9", "below its start"),
            (KeyType::I32, "-3--5", "below its start"),
            (KeyType::U32, "5-", "not a whole number"),
            (KeyType::U32, "1-2-3", "not a whole number"),
            (KeyType::U32, "256/24", "not a whole number"),
            (KeyType::U8, "0-256", "does not fit"),
            (KeyType::Uuid, "1-2", "needs addresses or integers"),
        ];
        for (key_type, text, cause) in cases {
            let message = normalize(key_type, text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
