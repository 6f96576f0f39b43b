//! The warnings about one input, which every layer and the decompressor's thread add to.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::failure::Failure;

#[derive(Clone, Default)]
pub struct Warnings(Arc<Mutex<Vec<Failure>>>);

impl Warnings {
    #[cold]
    pub fn push(&self, warning: Failure) {
        self.lock().push(warning);
    }

    pub fn extend(&self, warnings: impl IntoIterator<Item = Failure>) {
        self.lock().extend(warnings);
    }

    pub fn take(&self) -> Vec<Failure> {
        std::mem::take(&mut self.lock())
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Failure>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The error that `--strict` makes of the first of `warnings`.
pub fn deny(warnings: impl IntoIterator<Item = Failure>) -> Result<(), Failure> {
    let first = warnings.into_iter().next();
    first.map_or(Ok(()), |warning| Err(warning.help("without --strict this is only a warning")))
}
