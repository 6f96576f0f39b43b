//! What a cell looks like, which tells a column's name from its data.

use std::net::IpAddr;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Empty,
    Number,
    /// Digits and punctuation: a date, a time, a version, a price, a telephone number.
    Numeric,
    Address,
    /// A hash, a UUID or a MAC address.
    Digest,
    Url,
    Path,
    Email,
    /// A host or file name, and now and then a column's.
    Dotted,
    Words,
}

impl Shape {
    pub fn of(cell: &str) -> Self {
        let cell = cell.trim();
        let has_digit = cell.contains(|c: char| c.is_ascii_digit());
        let is_one_word = !cell.contains(char::is_whitespace);
        let host = cell.split_once('/').map_or(cell, |(host, _)| host);
        if cell.is_empty() {
            Self::Empty
        } else if has_digit && cell.parse::<f64>().is_ok() && cell.len() < 32 {
            Self::Number
        } else if host.parse::<IpAddr>().is_ok() {
            Self::Address
        } else if is_digest(cell) {
            Self::Digest
        } else if has_digit
            && !cell.contains(|c: char| c.is_alphabetic() && !"TZ".contains(c))
            && !cell.starts_with(['T', 'Z', '/'])
        {
            Self::Numeric
        } else if is_one_word && cell.contains("://") {
            Self::Url
        } else if is_path(cell) {
            Self::Path
        } else if is_one_word && cell.split_once('@').is_some_and(|(_, host)| host.contains('.')) {
            Self::Email
        } else if is_one_word && cell.trim_matches('.').contains('.') {
            Self::Dotted
        } else {
            Self::Words
        }
    }

    /// Whether hardly any column would be named so.
    pub fn is_data(self) -> bool {
        !matches!(self, Self::Empty | Self::Dotted | Self::Words)
    }
}

fn is_digest(cell: &str) -> bool {
    let cell = cell.trim_start_matches("0x").trim_matches(['{', '}', '#']);
    let digits = || cell.bytes().filter(|byte| !b"-:".contains(byte));
    // Short ones need both kinds of digit, or they would be words or dates.
    let is_mixed =
        digits().any(|b| b.is_ascii_digit()) && digits().any(|b| b.is_ascii_alphabetic());
    let is_mac = cell.len() == 17 && digits().count() == 12;
    digits().all(|byte| byte.is_ascii_hexdigit())
        && (digits().count() >= 32 || is_mac || digits().count() >= 6 && is_mixed)
}

fn is_path(cell: &str) -> bool {
    ["/", "./", "../", "~/", r"\\"].iter().any(|start| cell.starts_with(start))
        || matches!(cell.as_bytes(), [_, b':', b'\\' | b'/', ..])
        || cell.rsplit_once(['/', '\\']).is_some_and(|(_, name)| Shape::of(name) == Shape::Dotted)
}

/// Whether two cells are codes of one series, such as `SKU-7` and `SKU-12`, or `AB12` and `CD34`.
pub fn is_same_series(a: &str, b: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let class = |c: char| match c {
        '0'..='9' => '9',
        'A'..='Z' => 'A',
        _ => c,
    };
    a.contains(is_digit)
        && b.contains(is_digit)
        && (a.replace(is_digit, "") == b.replace(is_digit, "")
            || a.chars().map(class).eq(b.chars().map(class)))
}
