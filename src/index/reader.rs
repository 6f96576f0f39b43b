//! The choice among the layouts' readers.

use crate::error::Result;
use crate::format::header::Header;
use crate::format::kinds::{Layout, Scheme};
use crate::table::displaced::{self, BARE, GENERAL, NARROW};
use crate::{ordered, records, table};

/// Each shape that has a fast path has a variant, so that one comparison finds it.
pub enum Reader {
    Records(records::Reader),
    SmallRecords(records::Reader),
    Ordered(ordered::Reader),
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
        Ok(match (header.schema.layout, header.schema.scheme) {
            (Layout::Records, _) => {
                let reader = records::Reader::new(header)?;
                if reader.suits_fast_path(header) {
                    Self::SmallRecords(reader)
                } else {
                    Self::Records(reader)
                }
            }
            (Layout::Table, _) if header.dense => Self::Dense(table::dense::Reader::new(header)?),
            (Layout::Table, Scheme::Displace) => {
                let reader = displaced::Reader::new(header)?;
                match reader.shape() {
                    BARE => Self::Bare(reader),
                    NARROW => Self::Narrow(reader),
                    _ => Self::Displaced(reader),
                }
            }
            (Layout::Table, Scheme::Direct) => {
                let reader = table::direct::Reader::new(header)?;
                if reader.is_narrow() { Self::NarrowDirect(reader) } else { Self::Direct(reader) }
            }
            (Layout::Table, _) => Self::Proven(table::proven::Reader::new(header)?),
            (Layout::Ordered, _) => Self::Ordered(ordered::Reader::new(header)?),
        })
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
            | $crate::index::reader::Reader::SmallRecords($reader) => $body,
            $crate::index::reader::Reader::Ordered($reader) => $body,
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
            _ => Err($crate::error::Error::unsupported(
                "only an ordered index keeps its keys in order",
            )),
        }
    };
}

pub(crate) use {with_ordered, with_reader};
