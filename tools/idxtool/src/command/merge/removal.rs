//! The keys to leave out of a merge, as a set on disk, since there may be more than fit in memory.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{io, process};

use oneprobe::{Any, AnyValue, Builder, Duplicates, Info, Layout, ValueType};
use signal_hook::consts::TERM_SIGNALS;

use crate::command::write_args::WriteArgs;
use crate::failure::{Failure, Result};
use crate::index_file::{Index, IndexFile, Io};
use crate::input::KeyList;

/// An index of the keys in `list`, with the seed and order of `like`, and the memory that it
/// takes. If it is too large to hold, its file stays open without a name.
pub fn index_of(list: &mut KeyList, like: &Info, write_args: &WriteArgs) -> Result<(Index, usize)> {
    let signals = Signals::watch().map_err(Failure::new)?;
    let caught = Arc::clone(&signals.caught);
    let options = (write_args.resources().duplicates(Duplicates::First))
        .seed(like.seed)
        .ordered(like.layout == Layout::Ordered)
        .progress(move |_| match caught.load(SeqCst) {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        });
    let mut scratch = tempfile::Builder::new();
    // Only the random name is wanted: the builder gives it a file when it finishes.
    let name = scratch.prefix(".idxtool-").make_in(write_args.scratch_directory(), |_| Ok(()));
    let path = name.map_err(Failure::new)?.into_temp_path();

    let mut builder =
        Builder::<Any, Any>::with_types(&path, like.key_type, ValueType::None, options)?;
    while let Some(key) = list.next()? {
        builder.insert(key, AnyValue::None)?;
    }
    signals.deferring(move || {
        let info = builder.finish()?;
        // Unless the set is in the merge's order, every record is looked up here, and memory spares
        // a system call for each.
        let (io, held) = match usize::try_from(info.file_bytes) {
            Ok(bytes) if bytes <= write_args.memory / 2 => (Io::Memory, bytes),
            _ => (Io::Pread, 0),
        };
        let index = IndexFile::Path(path.to_path_buf()).open(io)?;
        drop(path);
        Ok((index, held))
    })
}

/// Holds back Ctrl-C and its like for the moment in which a scratch file has a name.
struct Signals {
    act_at_once: Arc<AtomicBool>,
    caught: Arc<AtomicUsize>,
}

impl Signals {
    fn watch() -> io::Result<Self> {
        let signals = Self { act_at_once: Arc::new(true.into()), caught: Arc::default() };
        for &signal in TERM_SIGNALS.iter().filter(|&&signal| !is_ignored(signal)) {
            signal_hook::flag::register_conditional_default(signal, signals.act_at_once.clone())?;
            signal_hook::flag::register_usize(signal, signals.caught.clone(), signal as usize)?;
        }
        Ok(signals)
    }

    fn deferring<T>(&self, work: impl FnOnce() -> T) -> T {
        self.act_at_once.store(false, SeqCst);
        let result = work();
        self.act_at_once.store(true, SeqCst);
        if let signal @ 1.. = self.caught.load(SeqCst) as i32 {
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            process::exit(128 + signal);
        }
        result
    }
}

/// Whether the process inherited `signal` as ignored, as a shell's background job does Ctrl-C.
#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and given no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
fn is_ignored(_: i32) -> bool {
    false
}
