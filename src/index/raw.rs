//! An open file with its types set aside: keys are canonical bytes, and values are fields.

use core::ops::Range;

use super::reader::{Reader, with_reader};
use crate::codec::ValueCodec;
use crate::error::{ErrorKind, Result};
use crate::filter::Filter;
use crate::format::field::Field;
use crate::format::header::Header;
use crate::format::kinds::KeyType;
use crate::format::section::Extent;
use crate::layout::{Canonical, LayoutReader};
use crate::source::{Pages, Source};

/// The keys of a batch that go through the filter together.
const FILTERED_TOGETHER: usize = 256;

pub struct RawIndex<S> {
    pub pages: Pages<S>,
    pub reader: Reader,
    pub codec: ValueCodec,
    pub filter: Option<Filter>,
}

impl<S: Source> RawIndex<S> {
    pub fn new(pages: Pages<S>) -> Result<Self> {
        let (reader, codec) = (Reader::new(pages.header())?, ValueCodec::new(pages.header())?);
        Ok(Self { filter: Filter::new(pages.header())?, pages, reader, codec })
    }

    #[inline(always)]
    pub fn header(&self) -> &Header {
        self.pages.header()
    }

    pub fn require_exact(&self) -> Result<()> {
        self.header().schema.fingerprint_bits.map_or(Ok(()), |_| Err(ErrorKind::Approximate.into()))
    }

    /// Refuses an index whose keys cannot be listed.
    pub fn require_keys(&self) -> Result<()> {
        if self.header().schema.ranges {
            Err(crate::ranges::refusal())
        } else {
            self.require_exact()
        }
    }

    /// `false` if the filter rules the key out.
    #[inline(always)]
    pub fn may_hold(&self, key: &[u8]) -> Result<bool> {
        self.filter
            .as_ref()
            .map_or(Ok(true), |filter| filter.may_hold(&self.pages, filter.hash(key)))
    }

    /// The layout's [`get_batch`](LayoutReader::get_batch), for the keys that pass the filter.
    #[inline(always)]
    pub fn get_batch<'a, B: Canonical>(
        &'a self,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        let Some(filter) = &self.filter else {
            return with_reader!(&self.reader, |reader| reader.get_batch(
                &self.pages,
                count,
                key,
                each
            ));
        };
        self.get_filtered(filter, count, &key, &mut each)
    }

    /// Its closures are trait objects, so that it is compiled once for each type of key.
    #[inline(never)]
    fn get_filtered<'a, B: Canonical>(
        &'a self,
        filter: &Filter,
        count: usize,
        key: &dyn Fn(usize) -> B,
        each: &mut dyn FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        let (mut hashes, mut passed) = ([0; FILTERED_TOGETHER], [0; FILTERED_TOGETHER]);
        let mut answered = 0;
        for start in (0..count).step_by(FILTERED_TOGETHER) {
            let round = start..count.min(start + FILTERED_TOGETHER);
            for (index, hash) in round.clone().zip(&mut hashes) {
                *hash = filter.hash(key(index).as_ref());
                self.pages.prefetch(filter.offset_of(*hash));
            }
            let mut passing = 0;
            for (index, &hash) in round.zip(&hashes) {
                passed[passing] = index;
                passing += usize::from(filter.may_hold(&self.pages, hash)?);
            }
            let answer = |position: usize, field| {
                (answered..passed[position]).try_for_each(|index| each(index, None))?;
                answered = passed[position] + 1;
                each(passed[position], field)
            };
            let key = |position: usize| key(passed[position]);
            with_reader!(&self.reader, |reader| reader.get_batch(
                &self.pages,
                passing,
                key,
                answer
            ))?;
        }
        (answered..count).try_for_each(|index| each(index, None))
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
