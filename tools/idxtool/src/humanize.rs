//! Bytes, numbers and URLs as they appear in messages.

use std::fmt::Write;

use indicatif::{BinaryBytes, HumanCount};

/// The start of `bytes` in quotes, with everything invisible or not UTF-8 escaped.
pub fn quoted(bytes: &[u8]) -> String {
    const SHOWN_BYTES: usize = 80;
    let mut text = String::from('"');
    for chunk in bytes.utf8_chunks() {
        let valid = chunk.valid().chars().map(|c| match c {
            '\'' => c.to_string(),
            _ => c.escape_debug().to_string(),
        });
        for piece in valid.chain(chunk.invalid().iter().map(|byte| format!("\\x{byte:02x}"))) {
            if text.len() > SHOWN_BYTES {
                return text + "\"...";
            }
            text += &piece;
        }
    }
    text + "\""
}

/// `text` with its control characters escaped, so that it cannot steer a terminal.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() {
            let _ = write!(safe, "{}", c.escape_debug());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// The first few of `names`, for a message.
pub fn name_list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    const SHOWN: usize = 12;
    let mut names: Vec<_> = names.take(SHOWN + 1).map(|name| quoted(name.as_bytes())).collect();
    if let Some(beyond) = names.get_mut(SHOWN) {
        *beyond = "...".into();
    }
    names.join(", ")
}

/// "1 key", "1,024 keys".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// "1,024 keys", or for an index of ranges "1,024 pieces and gaps".
pub fn contents(info: &oneprobe::Info) -> String {
    match info.keys {
        1 if info.ranges => "1 piece".into(),
        starts if info.ranges => counted(starts, "piece") + " and gaps",
        keys => counted(keys, "key"),
    }
}

/// "64 shards, 2 layers, 1.50 MiB".
pub fn shape(info: &oneprobe::collection::Info) -> String {
    let (shards, layers) =
        (counted(info.shards as u64, "shard"), counted(info.layers as u64, "layer"));
    format!("{shards}, {layers}, {}", size(info.file_bytes))
}

/// "512 B", "1.50 MiB".
pub fn size(bytes: u64) -> String {
    BinaryBytes(bytes).to_string()
}

pub fn is_url(text: &str) -> bool {
    let scheme = text.split_once("://").map_or("", |(scheme, _)| scheme);
    ["http", "https", "s3"].iter().any(|known| scheme.eq_ignore_ascii_case(known))
}

/// `url` without its user, password and query, any of which may be a secret.
pub fn redact_url(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    // An S3 key is literal, so only a malformed bucket can hold a secret.
    if scheme == "s3" && !rest.split('/').next().unwrap_or_default().contains([':', '@']) {
        return url.into();
    }
    // A password may hold an unescaped `/` or `?`, and a query an `@`. Where both readings
    // are possible, neither side is safe to show.
    let public = match (rest.rfind('@'), rest.find(['?', '#'])) {
        (Some(at), Some(query)) if query < at => "...",
        (at, query) => &rest[at.map_or(0, |at| at + 1)..query.unwrap_or(rest.len())],
    };
    format!("{scheme}://{public}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoting_escapes_what_cannot_be_seen() {
        assert_eq!(quoted(b"it's\t\x1b[0m\xff"), r#""it's\t\u{1b}[0m\xff""#);
        assert_eq!(quoted("\u{feff}zoë".as_bytes()), r#""\u{feff}zoë""#);
    }

    #[test]
    fn long_text_is_cut_short() {
        assert_eq!(quoted(&[b'a'; 5000]), format!("\"{}\"...", "a".repeat(80)));
    }
}
