//! File operations that differ between systems, or that `std` lacks.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

#[cfg(target_os = "linux")]
pub use linux::*;
#[cfg(not(target_os = "linux"))]
pub use portable::*;

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::read_at(file, buffer, offset);
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_read(file, buffer, offset);
}

pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::write_at(file, bytes, offset);
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_write(file, bytes, offset);
}

/// Repeats a read or write that may stop short, until `bytes` bytes are done. `transfer` is given
/// the count so far.
pub fn transfer_all(
    bytes: usize,
    mut transfer: impl FnMut(usize) -> io::Result<usize>,
) -> io::Result<()> {
    let mut done = 0;
    while done < bytes {
        match transfer(done) {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(more) => done += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Makes a file's contents durable.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        // There `sync_all` is `F_FULLFSYNC`, which SMB shares refuse.
        #[cfg(unix)]
        Err(error) if cfg!(target_vendor = "apple") && is_refusal(&error) => plain_fsync(file),
        result => result,
    }
}

/// Whether the file does not offer the operation, as opposed to having tried and failed.
fn is_refusal(error: &io::Error) -> bool {
    /// `ENOTTY` and `ENOTSUP`, which have no `ErrorKind`.
    const APPLE_CODES: [i32; 2] = [25, 45];

    let has_code = error.raw_os_error().is_some_and(|code| APPLE_CODES.contains(&code));
    matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported)
        || cfg!(target_vendor = "apple") && has_code
}

#[cfg(unix)]
fn plain_fsync(file: &File) -> io::Result<()> {
    // SAFETY: this is the POSIX signature, and any argument is sound.
    unsafe extern "C" {
        safe fn fsync(descriptor: std::ffi::c_int) -> std::ffi::c_int;
    }
    match fsync(std::os::fd::AsRawFd::as_raw_fd(file)) {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Like [`sync`], for what may not offer that: a pipe, or a directory on some network and user-space
/// file systems.
pub fn sync_if_possible(file: &File) -> io::Result<()> {
    sync(file).or_else(|error| if is_refusal(&error) { Ok(()) } else { Err(error) })
}

/// Makes it durable that `file` has its name in `directory`. Windows has no such step.
pub fn sync_directory(directory: &Path, file: &File) -> io::Result<()> {
    if !cfg!(unix) {
        return Ok(());
    }
    match File::open(directory) {
        // It may be written but not read. Syncing the file is then all that can be done.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => sync(file),
        directory => sync_if_possible(&directory?),
    }
}

/// A second descriptor for the process's descriptor `number`, with the same position.
pub fn duplicate_for_writing(number: i32) -> io::Result<File> {
    #[cfg(unix)]
    let mut file = {
        std::fs::symlink_metadata(format!("/dev/fd/{number}"))
            .or_else(|_| std::fs::symlink_metadata(format!("/proc/self/fd/{number}")))?;
        // SAFETY: the descriptor is open, and is borrowed only to duplicate it. The program lent it
        // by naming it, as it would to any function that opened that name.
        File::from(unsafe { std::os::fd::BorrowedFd::borrow_raw(number) }.try_clone_to_owned()?)
    };
    #[cfg(not(unix))]
    let mut file: File = Err(io::Error::other(format!("there is no descriptor {number}")))?;
    // Writing nothing fails if it is open only for reading.
    file.write(&[]).map(|_| file)
}

/// Where a directory cannot be held open, its full path is the next best.
fn resolve_directory(path: &Path) -> io::Result<(PathBuf, Option<File>)> {
    Ok((path.canonicalize().or_else(|_| std::path::absolute(path))?, None))
}

/// Opens or creates the file, once no other holds it this way. Closing it lets the next one in.
#[cfg(unix)]
pub fn open_locked(path: &Path) -> io::Result<File> {
    use std::ffi::c_int;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::MetadataExt;

    const LOCK_EX: c_int = 2;
    // SAFETY: this is the signature on every Unix that has the call, and any arguments are sound.
    unsafe extern "C" {
        safe fn flock(descriptor: c_int, operation: c_int) -> c_int;
    }
    loop {
        let file =
            File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        while flock(file.as_raw_fd(), LOCK_EX) != 0 {
            let error = io::Error::last_os_error();
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        // The holder before may have deleted it.
        if file.metadata()?.nlink() > 0 {
            return Ok(file);
        }
    }
}

#[cfg(windows)]
pub fn open_locked(path: &Path) -> io::Result<File> {
    use std::os::windows::fs::OpenOptionsExt;

    const SHARING_VIOLATION: i32 = 32;
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false).share_mode(0);
    loop {
        match options.open(path) {
            Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => {
                std::thread::sleep(std::time::Duration::from_millis(20));
            }
            result => return result,
        }
    }
}

/// Returns freed memory to the system. glibc would keep what the sorter freed, on top of what a
/// scheme that builds in memory goes on to take.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes no pointers, and touches only memory that is already free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The error for a directory, a device or a pipe where an index should be.
pub fn not_a_file() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, "not a regular file")
}

/// A path as it may stand in a message, with control characters escaped.
pub fn quoted(path: &Path) -> String {
    format!("{path:?}")
}

#[cfg(target_os = "linux")]
mod linux {
    use std::ffi::CString;
    use std::os::fd::AsRawFd;
    use std::os::unix::{ffi::OsStrExt, fs::OpenOptionsExt};

    use super::*;

    /// Stops read-ahead, which would turn one small read into megabytes.
    pub fn advise_random(file: &File) {
        advise(file, 0..0, libc::POSIX_FADV_RANDOM);
    }

    /// Starts reading `range` into the page cache, without waiting for it.
    pub fn advise_needed(file: &File, range: Range<u64>) {
        advise(file, range, libc::POSIX_FADV_WILLNEED);
    }

    fn advise(file: &File, range: Range<u64>, advice: i32) {
        // SAFETY: the call takes no pointers. It is a hint, so its failure is no error.
        unsafe {
            let bytes = range.end - range.start;
            libc::posix_fadvise(file.as_raw_fd(), range.start as _, bytes as _, advice);
        }
    }

    /// Starts writing `range` to the device, so that the final sync has little left to wait for.
    pub fn start_writeback(file: &File, range: Range<u64>) {
        // SAFETY: the call takes no pointers. The final sync reports any failed write.
        unsafe {
            let (bytes, flags) = (range.end - range.start, libc::SYNC_FILE_RANGE_WRITE);
            libc::sync_file_range(file.as_raw_fd(), range.start as _, bytes as _, flags);
        }
    }

    /// A path that leads to this same directory for as long as the handle, if any, is open.
    pub fn pin_directory(path: &Path) -> io::Result<(PathBuf, Option<File>)> {
        // `O_PATH` needs no permission to read it.
        let flags = libc::O_PATH | libc::O_DIRECTORY;
        let handle = File::options().read(true).custom_flags(flags).open(path)?;
        let pinned = PathBuf::from(descriptor_path(&handle));
        if pinned.exists() { Ok((pinned, Some(handle))) } else { resolve_directory(path) }
    }

    /// A file in `directory` that vanishes with the process unless [`link`] names it. `None` if the
    /// file system has no such files, or they could not be named later.
    pub fn create_unnamed(directory: &Path) -> Option<File> {
        let mut options = File::options();
        options.read(true).write(true).custom_flags(libc::O_TMPFILE);
        options.open(directory).ok().filter(|file| Path::new(&descriptor_path(file)).exists())
    }

    /// Names a file from [`create_unnamed`]. Fails if `path` exists.
    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        let from = CString::new(descriptor_path(file))?;
        let to = CString::new(path.as_os_str().as_bytes())?;
        let (here, follow) = (libc::AT_FDCWD, libc::AT_SYMLINK_FOLLOW);
        // SAFETY: both strings end in NUL and outlive the call.
        match unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), follow) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }

    fn descriptor_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod portable {
    use super::*;

    pub fn advise_random(_: &File) {}

    pub fn advise_needed(_: &File, _: Range<u64>) {}

    pub fn start_writeback(_: &File, _: Range<u64>) {}

    pub fn pin_directory(path: &Path) -> io::Result<(PathBuf, Option<File>)> {
        resolve_directory(path)
    }

    pub fn create_unnamed(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::PermissionsExt;

    use crate::{Builder, Index, Options};

    #[test]
    fn a_build_succeeds_in_a_directory_that_cannot_be_read() {
        let directory = tempfile::tempdir().unwrap();
        let (path, set_mode) = (directory.path().join("index.opi"), |mode| {
            fs::set_permissions(&directory, Permissions::from_mode(mode)).unwrap();
        });
        set_mode(0o333);
        let build = || {
            // SAFETY: the call takes no pointers. It makes permissions bind this one thread even
            // under root, and does nothing for anyone else.
            unsafe { libc::setfsuid(65_534) };
            assert!(fs::read_dir(&directory).is_err());
            // As a new file, and in place of an old one.
            for key in [1, 2] {
                let mut builder = Builder::<u32, ()>::create(&path, Options::new()).unwrap();
                builder.insert(key, ()).unwrap();
                builder.finish().unwrap();
            }
        };
        std::thread::scope(|scope| scope.spawn(build).join()).unwrap();
        set_mode(0o700);
        let index = Index::<u32, (), _>::open(fs::read(path).unwrap()).unwrap();
        assert!(index.contains_key(2).unwrap());
    }
}
