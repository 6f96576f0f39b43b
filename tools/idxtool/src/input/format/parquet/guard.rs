//! Turns the `parquet` crate's errors, and its panics on a damaged file, into failures.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::failure::{Failure, Result};

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

#[cold]
pub fn damaged(cause: impl Display) -> Failure {
    let cause = cause.to_string();
    let cause = cause.trim_start_matches("Parquet error: ");
    Failure::new(format_args!("damaged or unsupported Parquet data: {cause}"))
}

/// Runs `work`, and reports a panic in it as damage. Nothing that it borrowed is used afterwards.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                report(panic);
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(was_guarded);
    result.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Err(damaged(
            text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("it cannot be decoded"),
        ))
    })
}
