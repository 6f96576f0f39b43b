//! An open file with its types set aside: keys are canonical bytes, and values are fields.

use core::ops::Range;

use super::reader::{Reader, with_reader};
use crate::codec::ValueCodec;
use crate::error::Result;
use crate::format::header::Header;
use crate::format::kinds::KeyType;
use crate::format::section::Extent;
use crate::layout::LayoutReader;
use crate::source::{Pages, Source};

pub struct RawIndex<S> {
    pub pages: Pages<S>,
    pub reader: Reader,
    pub codec: ValueCodec,
}

impl<S: Source> RawIndex<S> {
    pub fn new(pages: Pages<S>) -> Result<Self> {
        let (reader, codec) = (Reader::new(pages.header())?, ValueCodec::new(pages.header())?);
        Ok(Self { pages, reader, codec })
    }

    #[inline(always)]
    pub fn header(&self) -> &Header {
        self.pages.header()
    }

    /// Every segment, in the file's order.
    pub fn segments(&self) -> Range<u64> {
        0..with_reader!(&self.reader, |reader| reader.segments())
    }

    pub fn segment_extent(&self, segment: u64) -> Result<Extent> {
        with_reader!(&self.reader, |reader| reader.segment_extent(&self.pages, segment))
    }

    /// Widens `extent` over as many of `segments` as fit in `max_bytes`, and counts them. One that
    /// is damaged is left to fail in its turn.
    pub fn gather(
        &self,
        extent: &mut Extent,
        segments: impl Iterator<Item = u64>,
        max_bytes: u64,
    ) -> u64 {
        let mut count = 0;
        for segment in segments {
            match self.segment_extent(segment).map(|next| extent.hull(next)) {
                Ok(hull) if hull.bytes <= max_bytes => *extent = hull,
                _ => break,
            }
            count += 1;
        }
        count
    }

    /// Refuses a key of the file that is not of the file's key type.
    #[inline]
    pub fn check_key(&self, key: &[u8]) -> Result<()> {
        let problem = match self.header().schema.key_type {
            KeyType::Text if str::from_utf8(key).is_err() => "a key is not UTF-8",
            fixed if fixed.width().is_some_and(|width| width != key.len()) => {
                "a key has the wrong width"
            }
            _ => return Ok(()),
        };
        Err(self.pages.bad_record(problem))
    }
}
