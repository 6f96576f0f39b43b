//! Checks of a whole file.
//!
//! Every page is checked as it is read, so the records are checked first, and then only the pages
//! that they left untouched. That way the file is read once, which matters over a network.

mod records;
pub(crate) mod threads;

use alloc::vec::Vec;
use core::ops::{ControlFlow, Range};

use records::Summary;

use super::Index;
use super::cursor::MISCOUNTED;
use super::raw::RawIndex;
use super::reader::with_reader;
use crate::error::{ErrorKind, Result};
use crate::format::header::require;
use crate::format::section::{Extent, SectionKind};
use crate::key::Key;
use crate::layout::LayoutReader;
use crate::source::{Pages, Source};
use crate::value::Value;

/// What a thread reads and checks at a time.
const TASK_BYTES: u64 = 1 << 20;
/// The threads wait for each other after this many tasks each.
const TASKS_PER_THREAD: usize = 16;

/// The file, through one type of source, so that programs share one copy of this code.
type View<'a> = RawIndex<&'a dyn Source>;

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// Checks every byte against its checksum, which finds any accidental damage. Lookups in memory
    /// have nothing left to check afterwards.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Damaged`], with the section and offset of the first damaged page.
    pub fn verify_checksums(&self) -> Result<()> {
        self.raw.pages.check_all()
    }

    /// Checks the [checksums](Self::verify_checksums) and every rule of the format: above all, that
    /// each record is found by its own key. This also finds the mistakes of a faulty or hostile
    /// writer. It reads the file once, on every core.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Damaged`], with the section and offset of a fault.
    pub fn verify(&self) -> Result<()> {
        self.verify_with_progress(|_| ControlFlow::Continue(()))
    }

    /// Like [`verify`](Self::verify), and now and then tells `progress`, on the caller's thread, how
    /// many of the [file's bytes](crate::Info::file_bytes) are done.
    ///
    /// # Errors
    ///
    /// Also [`ErrorKind::Cancelled`] if `progress` breaks.
    pub fn verify_with_progress(
        &self,
        mut progress: impl FnMut(u64) -> ControlFlow<()>,
    ) -> Result<()> {
        verify(self.raw.pages.reopen(), &mut progress)?;
        self.raw.pages.trust_all();
        Ok(())
    }
}

fn verify(pages: Pages<&dyn Source>, hook: &mut dyn FnMut(u64) -> ControlFlow<()>) -> Result<()> {
    let file = RawIndex::new(pages)?;
    file.pages.load_resident()?;
    file.metadata()?;
    file.compression()?;
    file.codec.verify_sections(&file.pages)?;
    with_reader!(&file.reader, |reader| reader.verify(&file.pages))?;

    let (mut done, total) = (0u64, file.header().file_bytes());
    let mut report = |bytes: u64| {
        done = done.saturating_add(bytes).min(total);
        if hook(done).is_break() { Err(ErrorKind::Cancelled.into()) } else { Ok(()) }
    };
    let threads = threads::available().min(total.div_ceil(TASK_BYTES) as usize);
    let views = (0..threads).map(|_| RawIndex::new(file.pages.fork()));
    let mut views = views.collect::<Result<Vec<_>>>()?;
    check_records(&file, &mut views, &mut report)?;
    views.iter().for_each(|view| file.pages.trust(&view.pages));
    check_other_pages(&file, &mut views, &mut report)?;
    report(total)
}

fn check_records<'a>(
    file: &View<'a>,
    views: &mut [View<'a>],
    report: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<()> {
    let (mut segments, mut whole) = (file.segments(), Summary::default());
    let mut next_task = || -> Option<(Range<u64>, Extent)> {
        let first = segments.next()?;
        // The task meets this error again, in its turn.
        let mut extent = file.segment_extent(first).unwrap_or_default();
        segments.start += file.gather(&mut extent, segments.clone(), TASK_BYTES);
        Some((first..segments.start, extent))
    };
    loop {
        let tasks = core::iter::from_fn(&mut next_task).take(views.len() * TASKS_PER_THREAD);
        let tasks: Vec<_> = tasks.collect();
        if tasks.is_empty() {
            break;
        }
        let check = |view: &mut View<'a>, (segments, extent): &(Range<u64>, Extent)| {
            view.pages.hold(*extent)?;
            records::check(view, segments.clone())
        };
        for summary in threads::map(views, &tasks, check)? {
            whole.append(file, summary)?;
        }
        report(tasks.iter().map(|(_, extent)| extent.bytes).sum())?;
    }
    // An approximate file has no keys to count.
    let header = file.header();
    let is_counted = (whole.keys, whole.values) == (header.keys, header.values);
    require(is_counted || header.schema.fingerprint_bits.is_some(), MISCOUNTED)
}

fn check_other_pages<'a>(
    file: &View<'a>,
    views: &mut [View<'a>],
    report: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<()> {
    let covered = file.header().section(SectionKind::Checksums)?.offset;
    let mut runs = file.pages.unverified_runs(0..covered, TASK_BYTES);
    loop {
        let tasks: Vec<_> = runs.by_ref().take(views.len() * TASKS_PER_THREAD).collect();
        if tasks.is_empty() {
            return Ok(());
        }
        threads::map(views, &tasks, |view, run| view.pages.scan(run.offset, run.bytes).map(drop))?;
        report(tasks.iter().map(|run| run.bytes).sum())?;
    }
}
