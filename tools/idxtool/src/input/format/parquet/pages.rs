//! The pages of one column chunk. Each size is checked before the crate allocates for it.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use super::thrift::Thrift;
use crate::humanize::size;
use crate::input::bytes::MeteredFile;

/// The largest page, once it is decompressed.
const MAX_PAGE_BYTES: u64 = 1 << 30;

pub struct Pages {
    reader: SerializedPageReader<Chunk>,
    /// How many values the chunk's metadata has yet to account for.
    values_left: i64,
    /// Whether a page has repetition levels, and whether it has definition levels.
    has_levels: [bool; 2],
}

impl Pages {
    pub fn new(
        file: MeteredFile,
        file_bytes: u64,
        metadata: &ColumnChunkMetaData,
        rows: usize,
    ) -> Result<Self> {
        check(metadata.file_path().is_none(), "the column lies in another file")?;
        let chunk = Arc::new(Chunk { file, file_bytes });
        let reader = SerializedPageReader::new(chunk, metadata, rows, None)?;
        let column = metadata.column_descr();
        let has_levels = [column.max_rep_level() > 0, column.max_def_level() > 0];
        Ok(Self { reader, values_left: metadata.num_values(), has_levels })
    }

    /// The delta encodings of strings start with lists of lengths, which state their own count.
    fn check_length_lists(&self, page: &Page) -> Option<()> {
        let lists = match page.encoding() {
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => return Some(()),
        };
        let mut rest = Thrift(page.buffer());
        if let Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } = *page {
            rest.take(u64::from(def_levels_byte_len) + u64::from(rep_levels_byte_len))?;
        } else {
            for _ in self.has_levels.into_iter().filter(|&has_levels| has_levels) {
                let len = u32::from_le_bytes(rest.take(4)?.try_into().ok()?);
                rest.take(len.into())?;
            }
        }
        (0..lists).try_for_each(|_| skip_delta_list(&mut rest, page.num_values().into()))
    }
}

/// Passes over a list in `DELTA_BINARY_PACKED`, unless it has more than `max_count` numbers.
fn skip_delta_list(rest: &mut Thrift<'_>, max_count: u64) -> Option<()> {
    if rest.0.is_empty() {
        return Some(());
    }
    let [per_block, miniblocks, count, _first] = [(); 4].map(|()| rest.varint());
    let per_miniblock = per_block?.checked_div(miniblocks?)?;
    let mut left = count.filter(|&count| count <= max_count)?.saturating_sub(1);
    while left > 0 {
        let _least_delta = rest.varint()?;
        for &bits in rest.take(miniblocks?)? {
            if left > 0 {
                // Some writers do not pad the last miniblock.
                let len = per_miniblock.checked_mul(bits.into())? / 8;
                rest.take(len.min(rest.0.len() as u64))?;
                left = left.saturating_sub(per_miniblock);
            }
        }
    }
    Some(())
}

fn check(holds: bool, problem: impl ToString) -> Result<()> {
    if holds { Ok(()) } else { Err(ParquetError::General(problem.to_string())) }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(page) = self.reader.get_next_page()? else { return Ok(None) };
        let fits = if page.is_dictionary_page() {
            page.num_values() as usize <= page.buffer().len().max(2)
        } else {
            self.values_left = self.values_left.saturating_sub(page.num_values().into());
            self.values_left >= 0 && self.check_length_lists(&page).is_some()
        };
        check(fits, "a page claims more values than it can hold").map(|()| Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.reader.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.reader.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.reader.at_record_boundary()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

/// The file, as the crate's page reader asks for it: a header as a stream, then a page by its length.
struct Chunk {
    file: MeteredFile,
    file_bytes: u64,
}

impl Chunk {
    fn at(&self, offset: u64) -> Result<MeteredFile> {
        let mut file = self.file.clone();
        file.seek(SeekFrom::Start(offset))?;
        Ok(file)
    }
}

impl Length for Chunk {
    fn len(&self) -> u64 {
        self.file_bytes
    }
}

impl ChunkReader for Chunk {
    type T = BufReader<MeteredFile>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        // The field number in `PageHeader`.
        const UNCOMPRESSED_PAGE_SIZE: i64 = 2;
        let mut reader = BufReader::with_capacity(256, self.at(start)?);
        let mut header = Thrift(reader.fill_buf()?);
        let len = header.seek_field(UNCOMPRESSED_PAGE_SIZE).and_then(|()| header.integer());
        check(len.is_some(), "a page's header cannot be read")?;
        check(
            len <= Some(MAX_PAGE_BYTES as i64),
            format_args!("a page is past the limit of {}", size(MAX_PAGE_BYTES)),
        )?;
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        check(
            len as u64 <= self.file_bytes.saturating_sub(start),
            "a page runs past the file's end",
        )?;
        let mut bytes = vec![0; len];
        self.at(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
