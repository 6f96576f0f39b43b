//! Putting files into a known state in the page cache.

use std::fs::{self, File};
use std::hint::black_box;
use std::path::Path;

use anyhow::Result;
use memmap2::{Advice, Mmap, MmapOptions};

use super::files;

/// Maps a file for lookups, from `offset` on.
pub fn map_from(path: &Path, offset: u64) -> Result<Mmap> {
    // SAFETY: the file is the benchmark's own, and is not written while it is mapped.
    let map = unsafe { MmapOptions::new().offset(offset).map(&File::open(path)?)? };
    map.advise(Advice::Random)?;
    Ok(map)
}

pub fn map(path: &Path) -> Result<Mmap> {
    map_from(path, 0)
}

/// Drops a file, or a folder's files, from the page cache. Pages that are mapped somewhere stay.
pub fn evict(path: &Path) -> Result<()> {
    for path in files::list(path)? {
        let file = File::open(path)?;
        file.sync_all()?;
        rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed)?;
    }
    Ok(())
}

/// Evicts a file and reads it back, in huge pages where the kernel can.
///
/// How a file entered the cache decides the size of its pages, which is worth about a fifth of a
/// lookup. Left as written, files would be ranked by the pattern of their writes.
pub fn reload(path: &Path) -> Result<()> {
    evict(path)?;
    load(path)
}

/// Reads whatever of a file, or of a folder's files, is not in the page cache.
pub fn load(path: &Path) -> Result<()> {
    files::list(path)?.iter().try_for_each(|file| load_file(file))
}

fn load_file(path: &Path) -> Result<()> {
    if fs::metadata(path)?.len() == 0 {
        return Ok(());
    }
    let map = map(path)?;
    map.advise(Advice::Normal)?;
    // A kernel without huge pages refuses this for every contender alike.
    let _ = map.advise(Advice::HugePage);
    map.advise(Advice::PopulateRead)?;
    // In a virtual machine, the first touch of a page that the device filled faults in the host.
    black_box(map.iter().step_by(4096).fold(0, |all, byte| all ^ byte));
    Ok(())
}

/// Of a file's or a folder's bytes that this process has mapped in, the percentage in huge pages.
pub fn huge_percentage(path: &Path) -> Result<Option<f64>> {
    let path = fs::canonicalize(path)?;
    let (mut inside, mut resident, mut huge) = (false, 0.0, 0.0);
    for line in fs::read_to_string("/proc/self/smaps")?.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["Rss:", size, _] if inside => resident += size.parse::<f64>()?,
            ["FilePmdMapped:", size, _] if inside => huge += size.parse::<f64>()?,
            [first, ..] if !first.ends_with(':') => {
                inside = line.find('/').is_some_and(|at| Path::new(&line[at..]).starts_with(&path))
            }
            _ => {}
        }
    }
    Ok((resident > 0.0).then_some(100.0 * huge / resident))
}
