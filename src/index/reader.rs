//! The choice among the layouts' readers.

use crate::error::Result;
use crate::format::header::Header;
use crate::format::kinds::{Layout, Scheme};
use crate::table::displaced::{self, BARE, GENERAL, NARROW};
use crate::{ordered, ranges, records, strings, table};

/// Each shape that has a fast path has a variant, so that one comparison finds it.
pub enum Reader {
    Records(records::Reader),
    SmallRecords(records::Reader),
    /// Small too, and with nothing to do before or after finding the record.
    PlainRecords(records::Reader),
    /// Likewise, behind a filter.
    FilteredRecords(records::Reader),
    Ranges(ranges::Reader),
    Ordered(ordered::Reader),
    Strings(strings::Reader),
    Bare(displaced::Reader),
    Narrow(displaced::Reader),
    Displaced(displaced::Reader),
    Dense(table::dense::Reader),
    NarrowDirect(table::direct::Reader),
    Direct(table::direct::Reader),
    Proven(table::proven::Reader),
}

impl Reader {
    pub fn new(header: &Header) -> Result<Self> {
        let schema = &header.schema;
        let has_plain_records = !schema.repeated && !schema.compressed;
        let is_plain = has_plain_records && schema.filter_bits.is_none();
        Ok(match (header.schema.layout, header.schema.scheme) {
            (Layout::Records, _) => {
                let reader = records::Reader::new(header)?;
                match reader.has_small_blocks(header) {
                    true if is_plain => Self::PlainRecords(reader),
                    true if has_plain_records => Self::FilteredRecords(reader),
                    true => Self::SmallRecords(reader),
                    false => Self::Records(reader),
                }
            }
            (Layout::Table, _) if header.dense => Self::Dense(table::dense::Reader::new(header)?),
            (Layout::Table, Scheme::Displace) => {
                let reader = displaced::Reader::new(header)?;
                match reader.shape() {
                    BARE if is_plain => Self::Bare(reader),
                    NARROW if is_plain => Self::Narrow(reader),
                    _ => Self::Displaced(reader),
                }
            }
            (Layout::Table, Scheme::Direct) => {
                let reader = table::direct::Reader::new(header)?;
                if reader.is_narrow() && is_plain {
                    Self::NarrowDirect(reader)
                } else {
                    Self::Direct(reader)
                }
            }
            (Layout::Table, _) => Self::Proven(table::proven::Reader::new(header)?),
            (Layout::Ordered, _) if schema.ranges => Self::Ranges(ranges::Reader::new(header)?),
            _ if header.schema.is_front_coded() => Self::Strings(strings::Reader::new(header)?),
            (Layout::Ordered, _) => Self::Ordered(ordered::Reader::new(header)?),
        })
    }

    /// The reader of records whose blocks are small.
    #[inline(always)]
    pub fn small_records(&self) -> Option<&records::Reader> {
        match self {
            Self::SmallRecords(reader)
            | Self::PlainRecords(reader)
            | Self::FilteredRecords(reader) => Some(reader),
            _ => None,
        }
    }

    /// The reader of a displaced table that has this shape.
    #[inline(always)]
    pub fn displaced<const SHAPE: u8>(&self) -> Option<&displaced::Reader> {
        match (SHAPE, self) {
            (BARE | GENERAL, Self::Bare(reader))
            | (NARROW | GENERAL, Self::Narrow(reader))
            | (GENERAL, Self::Displaced(reader)) => Some(reader),
            _ => None,
        }
    }
}

/// Evaluates `$body` with `$reader` bound to the layout's own reader.
macro_rules! with_reader {
    ($choice:expr, |$reader:ident| $body:expr) => {
        match $choice {
            $crate::index::reader::Reader::Records($reader)
            | $crate::index::reader::Reader::SmallRecords($reader)
            | $crate::index::reader::Reader::FilteredRecords($reader)
            | $crate::index::reader::Reader::PlainRecords($reader) => $body,
            $crate::index::reader::Reader::Ranges($reader) => $body,
            $crate::index::reader::Reader::Ordered($reader) => $body,
            $crate::index::reader::Reader::Strings($reader) => $body,
            $crate::index::reader::Reader::Bare($reader)
            | $crate::index::reader::Reader::Narrow($reader)
            | $crate::index::reader::Reader::Displaced($reader) => $body,
            $crate::index::reader::Reader::Dense($reader) => $body,
            $crate::index::reader::Reader::NarrowDirect($reader)
            | $crate::index::reader::Reader::Direct($reader) => $body,
            $crate::index::reader::Reader::Proven($reader) => $body,
        }
    };
}

/// Likewise for the readers of ordered files, where `$body` is a `Result`. Any other is an error.
macro_rules! with_ordered {
    ($choice:expr, |$reader:ident| $body:expr) => {
        match $choice {
            $crate::index::reader::Reader::Ordered($reader) => $body,
            $crate::index::reader::Reader::Strings($reader) => $body,
            $crate::index::reader::Reader::Ranges(_) => Err($crate::ranges::refusal()),
            _ => Err($crate::error::Error::unsupported(
                "only an ordered index keeps its keys in order",
            )),
        }
    };
}

pub(crate) use {with_ordered, with_reader};
