//! The keys to leave out of a merge, as a set that may be larger than memory.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};

use oneprobe::{Any, AnyValue, Builder, Duplicates, ErrorKind, Info, Layout, Source, ValueType};
use tempfile::SpooledData;

use crate::command::write_args::WriteArgs;
use crate::failure::Result;
use crate::index_file::Index;
use crate::input::KeyList;

/// An index of the keys in `list`, ordered if `like` is, and the memory that it takes.
///
/// It chooses its own seed: the keys may come from a dump of `like`, whose seed would crowd them.
pub fn index_of(list: &mut KeyList, like: &Info, write_args: &WriteArgs) -> Result<(Index, usize)> {
    let options = write_args.resources().duplicates(Duplicates::First);
    let options = options.ordered(like.layout == Layout::Ordered);
    let mut builder =
        Builder::<Any, Any>::without_path_with_types(like.key_type, ValueType::None, options)?;
    while let Some(key) = list.next()? {
        builder.insert(key, AnyValue::None)?;
    }
    // Unless the set is in the merge's order, every record is looked up in it, and memory spares a
    // system call for each.
    let mut spool = tempfile::spooled_tempfile_in(
        write_args.resources.memory / 2,
        write_args.scratch_directory(),
    );
    let size = builder.finish_into(&mut spool)?.file_bytes;
    let (source, held): (Box<dyn Source>, _) = match spool.into_inner() {
        SpooledData::InMemory(bytes) => (Box::new(bytes.into_inner()), size as usize),
        SpooledData::OnDisk(file) => (Box::new(UnnamedFile { file: file.into(), size }), 0),
    };
    Ok((Index::open(source)?, held))
}

/// Having no name, it is gone however the process ends.
struct UnnamedFile {
    file: Mutex<File>,
    size: u64,
}

impl Source for UnnamedFile {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> oneprobe::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let read = file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(buffer));
        read.map_err(|error| {
            ErrorKind::Source(format!("reading the keys to remove: {error}").into()).into()
        })
    }
}
