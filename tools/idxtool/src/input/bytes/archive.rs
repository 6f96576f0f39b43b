//! A zip archive that holds one file.

use std::io::{BufReader, Read, Seek};

use zip::ZipArchive;

use super::buffer::Buffer;
use super::read_ahead::{copy, read_ahead};
use crate::failure::{Failure, Result};
use crate::humanize::{counted, name_list};

/// The name and the bytes of the one file in `archive`.
pub fn only_file(archive: impl Read + Seek + Send + 'static) -> Result<(String, Buffer)> {
    let bad = |error| Failure::new(format_args!("bad zip data: {error}"));
    let mut archive = ZipArchive::new(BufReader::new(archive)).map_err(bad)?;
    let mut files = Vec::new();
    for (index, name) in archive.file_names().enumerate() {
        let name = name.map_err(bad)?.into_owned();
        if name == "[Content_Types].xml" || name == "META-INF/manifest.xml" {
            return Err(Failure::new("this is an xlsx or ods workbook, or a like document")
                .help("save the sheet as CSV"));
        }
        // The Finder adds files of its own.
        if !name.ends_with('/') && !name.starts_with("__MACOSX/") && !name.ends_with(".DS_Store") {
            files.push((index, name));
        }
    }
    let [(index, name)] = &files[..] else {
        let count = counted(files.len() as u64, "file");
        let names = name_list(files.iter().map(|(_, name)| name.as_str()));
        return Err(Failure::new(format_args!("this zip archive holds {count}, not one"))
            .help_if(!files.is_empty(), format_args!("pipe in one of {names} with `unzip -p`")));
    };
    let index = *index;
    if let Err(error) = archive.by_index(index) {
        return Err(Failure::new(format_args!("cannot read this zip archive: {error}"))
            .help("pipe it through `unzip -p`"));
    }
    let buffer = read_ahead("zip", move |out| copy(archive.by_index(index)?, out).map(drop))?;
    Ok((name.clone(), buffer))
}

/// Whether the header at the start of `bytes` is followed by a file name.
pub fn starts_with_entry(bytes: &[u8]) -> bool {
    let Some((&[.., low, high, _, _], rest)) = bytes.split_first_chunk::<30>() else {
        return false;
    };
    let name = rest.get(..u16::from_le_bytes([low, high]).into()).unwrap_or_default();
    !name.is_empty() && !name.iter().any(u8::is_ascii_control)
}
