//! The process's proxy and AWS variables, which no test may inherit.
#![allow(unsafe_code)]

use std::env;
use std::sync::{Mutex, MutexGuard, PoisonError};

use oneprobe::{Http, Result};

/// Removes the variables, and returns the right to set them.
fn lock_and_clear() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    let guard = LOCK.lock().unwrap_or_else(PoisonError::into_inner);
    for (name, _) in env::vars_os() {
        let upper = name.to_string_lossy().to_uppercase();
        if upper.starts_with("AWS_") || upper.ends_with("_PROXY") {
            // SAFETY: other threads read the environment only through `std`, which takes a lock.
            unsafe { env::remove_var(name) };
        }
    }
    guard
}

pub fn clear() {
    drop(lock_and_clear());
}

/// Opens `url` with these variables and no others. Only opening reads them.
pub fn open_with(variables: &[(&str, &str)], url: &str) -> Result<Http> {
    let _guard = lock_and_clear();
    let no_profiles =
        [("AWS_CONFIG_FILE", "/dev/null"), ("AWS_SHARED_CREDENTIALS_FILE", "/dev/null")];
    for (name, value) in no_profiles.iter().chain(variables) {
        // SAFETY: as in `lock_and_clear`.
        unsafe { env::set_var(name, value) };
    }
    Http::open(url)
}
