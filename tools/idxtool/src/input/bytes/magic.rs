//! The files that are often taken for text, known by their first bytes.

use memchr::memmem;

use super::encoding::Encoding;
use crate::failure::{Failure, Result};

const AS_PARQUET: &str = "save it as Parquet or CSV";
const UNPACK: &str = "unpack it first";

/// A magic number, what it marks, and what to do.
const MAGICS: [(&[u8], &str, &str); 11] = [
    (b"\x04\x22\x4d\x18", "lz4 data", "pipe it through `lz4 -dc`"),
    (b"\x1f\x8b\x08", "gzip data inside another compression", UNPACK),
    (b"PK\x03\x04", "a zip archive inside another compression", UNPACK),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive", UNPACK),
    (b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"),
    (b"SQLite format 3\0", "an SQLite database", "pipe in a query's rows: `sqlite3 -csv -header`"),
    (b"PAR1\x15", "a Parquet file", "only `build` reads it, and with no other --format"),
    (b"ARROW1\0\0", "an Arrow or Feather file", AS_PARQUET),
    (b"Obj\x01", "an Avro file", AS_PARQUET),
    (
        b"\x89OPI",
        "an index",
        "list its records with `idxtool dump`, or join it with `idxtool merge`",
    ),
];

/// Refuses such a file by name. `head` is its start, and `encoding` what the flags say of it.
pub fn reject_non_text(head: &[u8], encoding: Option<Encoding>) -> Result<()> {
    let (what, help) = match MAGICS.iter().find(|(magic, ..)| head.starts_with(magic)) {
        Some(&(_, what, help)) => (what, help),
        None if is_tar(head) => ("a tar archive", "pipe it through `tar -xO`"),
        None if encoding != Some(Encoding::Raw) && is_maxmind_db(head) => {
            ("a MaxMind DB file", "use the CSV edition of its data")
        }
        None => return Ok(()),
    };
    Err(Failure::new(format_args!("this is {what}, not text")).help(help))
}

/// `PAR1` may start a text too, but not with a control character after it. `PARE` is encrypted.
pub fn is_parquet(head: &[u8]) -> bool {
    matches!(head, [b'P', b'A', b'R', b'1' | b'E', next, ..] if next.is_ascii_control() && !next.is_ascii_whitespace())
}

fn is_tar(head: &[u8]) -> bool {
    matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head[99] == 0
}

/// Its marker stands at its end. A large one is known by its search tree, whose root points left to
/// node 1, in 24, 28 or 32 bits.
fn is_maxmind_db(head: &[u8]) -> bool {
    let has_tree = head.starts_with(&[0, 0, 1]) || head.starts_with(&[0, 0, 0, 1]);
    has_tree && str::from_utf8(head).is_err()
        || head.contains(&0) && memmem::find(head, b"\xab\xcd\xefMaxMind.com").is_some()
}
