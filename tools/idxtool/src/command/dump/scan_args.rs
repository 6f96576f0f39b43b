//! The flags that choose a part of an ordered index.

use std::ffi::OsString;

use clap::Args;
use oneprobe::{Any, KeyType};

use crate::failure::{Failure, Result};
use crate::humanize::quoted;
use crate::index_file::{Collection, require_order};
use crate::key_text::{KeyBuffer, parse_key};

type Scan<'a> = oneprobe::collection::Scan<'a, Any, Any>;

#[derive(Args)]
#[command(next_help_heading = "In an ordered index")]
pub struct ScanArgs {
    /// Only the keys that start with TEXT
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    prefix: Option<OsString>,
    /// Only KEY and the keys above it
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    from: Option<OsString>,
    /// Only the keys below KEY
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    to: Option<OsString>,
    /// Go from the greatest key to the least
    #[arg(long)]
    reverse: bool,
}

impl ScanArgs {
    /// The scan that the flags describe, or `None` if none was passed.
    pub fn of<'a>(&self, index: &'a Collection) -> Result<Option<Scan<'a>>> {
        let flags = [
            ("--prefix", self.prefix.is_some()),
            ("--from", self.from.is_some()),
            ("--to", self.to.is_some()),
            ("--reverse", self.reverse),
        ];
        let Some((flag, _)) = flags.into_iter().find(|&(_, is_given)| is_given) else {
            return Ok(None);
        };
        let (info, mut scan, mut key) = (index.info(), index.scan(), KeyBuffer::default());
        require_order(flag, index)?;
        if let Some(text) = &self.prefix {
            scan = keep_prefix(scan, info.key_type, text.as_encoded_bytes())?;
        }
        if let Some(text) = &self.from {
            scan = scan.from(parse_key(info.key_type, text.as_encoded_bytes(), &mut key)?);
        }
        if let Some(text) = &self.to {
            scan = scan.to(parse_key(info.key_type, text.as_encoded_bytes(), &mut key)?);
        }
        Ok(Some(if self.reverse { scan.reverse() } else { scan }))
    }
}

fn keep_prefix<'a>(scan: Scan<'a>, key_type: KeyType, text: &[u8]) -> Result<Scan<'a>> {
    match key_type {
        KeyType::Bytes | KeyType::Text => Ok(scan.prefix(text)),
        KeyType::Digest(width) => keep_hex_prefix(scan, width.into(), text).ok_or_else(|| {
            let (text, digits) = (quoted(text), 2 * width);
            Failure::new(format_args!("the prefix {text} is not up to {digits} hex digits"))
        }),
        _ => Err(Failure::new(format_args!("--prefix does not apply to {key_type} keys"))
            .help("give the bounds with --from and --to")),
    }
}

/// The digits may end in the middle of a byte.
fn keep_hex_prefix<'a>(scan: Scan<'a>, width: usize, digits: &[u8]) -> Option<Scan<'a>> {
    let padding = vec![b'0'; (2 * width).checked_sub(digits.len())?];
    let mut key = vec![0; width];
    const_hex::decode_to_slice([digits, &padding].concat(), &mut key).ok()?;
    let whole_bytes = digits.len() / 2;
    let scan = scan.prefix(&key[..whole_bytes]).from(&key);
    if digits.len().is_multiple_of(2) || key[whole_bytes] == 0xf0 {
        return Some(scan);
    }
    key[whole_bytes] += 0x10;
    Some(scan.to(&key))
}
