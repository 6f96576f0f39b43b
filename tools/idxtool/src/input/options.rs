//! How to read an input: plain data, which the layers share.

use std::{fmt, path::PathBuf, str::FromStr};

use oneprobe::{KeyType, ValueType};

use super::bytes::Encoding;

/// A field left at `None` is worked out from the input.
#[derive(Default)]
pub struct InputOptions {
    pub format: Option<Format>,
    pub key: Option<Column>,
    pub value: Option<Column>,
    /// Whether each key is a range.
    pub ranges: bool,
    /// The column of a range's last key, if it has one of its own.
    pub end: Option<Column>,
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    pub delimiter: Option<u8>,
    /// Whether rows may have different numbers of columns.
    pub ragged: bool,
    /// The last of so many columns takes the rest of the row, delimiters included.
    pub max_columns: Option<usize>,
    /// Whether a row with a null value is left out, rather than refused.
    pub skip_nulls: bool,
    pub text: TextOptions,
    pub key_type: Option<KeyKind>,
    pub value_type: Option<ValueKind>,
    /// Where a piped zip or Parquet file is copied to.
    pub scratch_directory: Option<PathBuf>,
}

impl InputOptions {
    /// Whether values come from the input's own cells.
    pub fn reads_values(&self) -> bool {
        use ValueKind::*;
        !matches!(self.value_type, Some(None | Position | Line | Offset))
    }

    /// Whether a key is its text as it stands.
    pub fn has_string_keys(&self) -> bool {
        matches!(self.key_type, None | Some(KeyKind::Bytes | KeyKind::Text))
    }

    /// Whether a value is its text as it stands.
    pub fn has_string_values(&self) -> bool {
        matches!(self.value_type, None | Some(ValueKind::Bytes | ValueKind::Text))
    }

    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        [&self.key, &self.end, &self.value].into_iter().filter_map(|column| match column {
            Some(Column::Name(name)) => Some(name.as_str()),
            _ => None,
        })
    }
}

/// The options that apply to any text, a list of keys included.
#[derive(Default)]
pub struct TextOptions {
    /// The prefix of lines to skip.
    pub comment: Option<String>,
    pub encoding: Option<Encoding>,
    /// The number of lines to skip at the start.
    pub skip: Option<u64>,
    pub trim: bool,
    /// Whether a backslash starts an escape. If `None` it does not, and likely ones are reported.
    pub escapes: Option<bool>,
    /// Whether a warning is an error.
    pub strict: bool,
}

/// Declares an enum whose variants each have a name on the command line.
macro_rules! named_enum {
    ($(#[$meta:meta])* $type:ident { $($(#[$attribute:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $type {
            $($(#[$attribute])* $variant,)*
        }

        impl $type {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

named_enum! {
    Format {
        Lines = "lines",
        Tsv = "tsv",
        Csv = "csv",
        Jsonl = "jsonl",
        Json = "json",
        Parquet = "parquet",
        Cdb = "cdb",
        CdbText = "cdb-text",
        Binary = "binary",
    }
}

impl Format {
    pub fn has_lines(self) -> bool {
        matches!(self, Self::Lines | Self::Tsv | Self::Csv | Self::Jsonl)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

named_enum! {
    KeyKind {
        Bytes = "bytes",
        Text = "text",
        U8 = "u8",
        U16 = "u16",
        U32 = "u32",
        U64 = "u64",
        U128 = "u128",
        I32 = "i32",
        I64 = "i64",
        Hex = "hex",
        Uuid = "uuid",
        Ip = "ip",
        Ipv4 = "ipv4",
    }
}

impl KeyKind {
    /// `None` for `hex`, whose width the first key decides.
    pub fn key_type(self) -> Option<KeyType> {
        Some(match self {
            Self::Bytes => KeyType::Bytes,
            Self::Text => KeyType::Text,
            Self::U8 => KeyType::U8,
            Self::U16 => KeyType::U16,
            Self::U32 => KeyType::U32,
            Self::U64 => KeyType::U64,
            Self::U128 => KeyType::U128,
            Self::I32 => KeyType::I32,
            Self::I64 => KeyType::I64,
            Self::Hex => return None,
            Self::Uuid => KeyType::Uuid,
            Self::Ip => KeyType::Ip,
            Self::Ipv4 => KeyType::Ipv4,
        })
    }
}

named_enum! {
    ValueKind {
        Bytes = "bytes",
        Text = "text",
        Uint = "uint",
        Int = "int",
        F32 = "f32",
        F64 = "f64",
        Vector = "vector",
        None = "none",
        Position = "position",
        Line = "line",
        Offset = "offset",
    }
}

impl ValueKind {
    /// `None` for `vector`, whose length the first value decides.
    pub fn value_type(self) -> Option<ValueType> {
        Some(match self {
            Self::Bytes => ValueType::Bytes,
            Self::Text => ValueType::Text,
            Self::Uint | Self::Line => ValueType::Uint,
            Self::Int => ValueType::Int,
            Self::F32 => ValueType::F32,
            Self::F64 => ValueType::F64,
            Self::Vector => return None,
            Self::None => ValueType::None,
            Self::Position => ValueType::Position,
            Self::Offset => ValueType::Offset,
        })
    }

    pub fn is_integer(self) -> bool {
        self == Self::Int || self.value_type().is_some_and(ValueType::is_integer)
    }
}

#[derive(Clone)]
pub enum Column {
    /// Counted from 0.
    Index(usize),
    Name(String),
}

impl FromStr for Column {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse::<usize>() {
            Ok(0) => Err("columns are numbered from 1"),
            Ok(number) => Ok(Self::Index(number - 1)),
            Err(_) => Ok(Self::Name(text.into())),
        }
    }
}

/// Whether two column names differ in nothing but case and surrounding spaces.
pub fn same_name(a: &str, b: &str) -> bool {
    fn folded(name: &str) -> impl Iterator<Item = char> {
        name.trim().chars().flat_map(char::to_lowercase)
    }
    folded(a).eq(folded(b))
}

/// A delimiter as it is passed to `--delimiter` in a shell.
pub fn delimiter_argument(delimiter: u8) -> String {
    match delimiter {
        b'\t' => "tab".into(),
        _ => format!("'{}'", delimiter.escape_ascii()),
    }
}
