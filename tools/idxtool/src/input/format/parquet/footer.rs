//! A Parquet file's metadata.
//!
//! ```text
//! "PAR1" | column chunks | metadata, in Thrift's compact form | its length: u32 | "PAR1"
//! ```

use std::io::{Read, Seek, SeekFrom};

use parquet::file::metadata::{
    ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, ParquetStatisticsPolicy,
};

use super::guard::damaged;
use super::thrift::Thrift;
use crate::failure::{Failure, Result};
use crate::humanize::{counted, size};
use crate::input::format::row::MAX_COLUMNS;

/// The most groups that a column may lie within. A list or a map takes two.
const MAX_DEPTH: usize = 128;
const MAX_METADATA_BYTES: u64 = 256 << 20;

/// The metadata, and the length of the file.
pub fn read(file: &mut (impl Read + Seek)) -> Result<(ParquetMetaData, u64)> {
    let file_bytes = file.seek(SeekFrom::End(0)).map_err(Failure::new)?;
    let mut read_back = |distance: u64, out: &mut [u8]| {
        let start = file_bytes.checked_sub(distance).ok_or_else(cut_short)?;
        file.seek(SeekFrom::Start(start)).and_then(|_| file.read_exact(out)).map_err(Failure::new)
    };
    let mut tail = [[0; 4]; 2];
    read_back(8, tail.as_flattened_mut())?;
    let len = match &tail[1] {
        b"PAR1" => u64::from(u32::from_le_bytes(tail[0])),
        b"PARE" => {
            return Err(Failure::new("this Parquet file is encrypted").help("decrypt it first"));
        }
        _ => return Err(cut_short()),
    };
    if len > file_bytes {
        return Err(damaged("its metadata is longer than the file"));
    } else if len > MAX_METADATA_BYTES {
        let limit = size(MAX_METADATA_BYTES);
        return Err(Failure::new(format_args!(
            "the Parquet metadata is past the limit of {limit}"
        )));
    }
    let mut bytes = vec![0; len as usize];
    read_back(len + 8, &mut bytes)?;
    check_schema(&bytes)?;
    let options = ParquetMetaDataOptions::new()
        .with_column_stats_policy(ParquetStatisticsPolicy::SkipAll)
        .with_size_stats_policy(ParquetStatisticsPolicy::SkipAll);
    let metadata = ParquetMetaDataReader::decode_metadata_with_options(&bytes, Some(&options));
    let metadata = metadata.map_err(damaged)?;
    let rows: i128 = metadata.row_groups().iter().map(|group| i128::from(group.num_rows())).sum();
    // Some writers leave the file's own count at 0.
    if ![0, rows].contains(&metadata.file_metadata().num_rows().into()) {
        return Err(damaged("its row groups do not add up to its rows"));
    }
    Ok((metadata, file_bytes))
}

fn cut_short() -> Failure {
    Failure::new("this input does not end as a Parquet file does")
        .help("it may have been cut short")
}

/// The crate recurses over the schema without a limit, and a stack overflow cannot be caught.
fn check_schema(metadata: &[u8]) -> Result<()> {
    let children = child_counts(metadata).ok_or_else(|| damaged("its schema cannot be read"))?;
    if children.iter().filter(|&&count| count <= 0).count() > MAX_COLUMNS {
        let limit = counted(MAX_COLUMNS as u64, "column");
        return Err(Failure::new(format_args!("the schema is wider than the limit of {limit}")));
    }
    // How many children each open group still lacks. The first is the root.
    let mut open: Vec<i64> = Vec::new();
    for count in children {
        while open.pop_if(|lacking| *lacking == 0).is_some() {}
        if let Some(lacking) = open.last_mut() {
            *lacking -= 1;
        }
        open.extend((count > 0).then_some(count));
        if open.len() > MAX_DEPTH + 1 {
            let limit = counted(MAX_DEPTH as u64, "level");
            return Err(Failure::new(format_args!(
                "the schema nests deeper than the limit of {limit}"
            )));
        }
    }
    Ok(())
}

/// The number of children of each element of the schema, in depth-first order.
fn child_counts(metadata: &[u8]) -> Option<Vec<i64>> {
    // Field numbers in `FileMetaData` and `SchemaElement`.
    const SCHEMA: i64 = 2;
    const NUM_CHILDREN: i64 = 5;
    let mut thrift = Thrift(metadata);
    thrift.seek_field(SCHEMA)?;
    (0..thrift.list()?.0).map(|_| thrift.integer_field(NUM_CHILDREN)).collect()
}
