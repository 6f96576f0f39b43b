//! Scans of an ordered index: by range or prefix, forwards or backwards.

use alloc::vec::Vec;
use core::fmt;

use super::cursor::{Bounds, Cursor};
use super::{Index, Iter};
use crate::error::{Error, Result};
use crate::key::Key;
use crate::source::Source;
use crate::value::Value;

/// The part of an ordered index to walk, from [`Index::scan`]. Each call narrows it.
#[must_use = "nothing is read until `iter` is called"]
pub struct Scan<'a, K, V, S> {
    index: &'a Index<K, V, S>,
    bounds: Bounds,
    /// The first key that was refused.
    error: Option<Error>,
}

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// Starts to describe a scan of an [ordered](crate::Layout::Ordered) index.
    ///
    /// ```
    /// use oneprobe::{Builder, Index, Options};
    ///
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("squares.opi");
    /// let mut builder = Builder::<i32, u16>::create(&path, Options::new().ordered(true))?;
    /// builder.extend((-9..=9).map(|number: i32| (number, number.pow(2) as u16)))?;
    /// builder.finish()?;
    ///
    /// let squares = Index::<i32, u16>::open_path(&path)?;
    /// let found = squares.scan().from(-2).to(1).reverse().iter()?;
    /// assert_eq!(found.collect::<Result<Vec<_>, _>>()?, [(0, 0), (-1, 1), (-2, 4)]);
    /// # Ok::<(), oneprobe::Error>(())
    /// ```
    pub fn scan(&self) -> Scan<'_, K, V, S> {
        Scan { index: self, bounds: Bounds::default(), error: None }
    }
}

impl<'a, K: Key, V: Value, S: Source> Scan<'a, K, V, S> {
    /// Leaves out the keys below `key`.
    pub fn from(self, key: K::In<'_>) -> Self {
        self.narrow(key, Bounds::start_at)
    }

    /// Leaves out `key` and those above it.
    pub fn to(self, key: K::In<'_>) -> Self {
        self.narrow(key, Bounds::stop_before)
    }

    /// Leaves out the keys whose [canonical bytes](crate::Any) do not start with `prefix`.
    pub fn prefix(mut self, prefix: impl AsRef<[u8]>) -> Self {
        self.bounds.keep_prefix(prefix.as_ref());
        self
    }

    /// Goes from the greatest key to the least. The values of one key keep their order.
    pub fn reverse(mut self) -> Self {
        self.bounds.reverse = true;
        self
    }

    /// The keys and their values.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported) unless the index is ordered.
    pub fn iter(self) -> Result<Iter<'a, K, V, S>> {
        let cursor = Cursor::seek(&self.index.raw, self.bounds)?;
        self.error.map_or(Ok(Iter::new(cursor)), Err)
    }

    fn narrow(mut self, key: K::In<'_>, narrow: impl FnOnce(&mut Bounds, &[u8])) -> Self {
        let key = K::canonical(key);
        self.error = self.error.or(self.index.check_width(key.as_ref()).err());
        narrow(&mut self.bounds, key.as_ref());
        self
    }
}

impl Bounds {
    pub fn start_at(&mut self, key: &[u8]) {
        if *key > *self.from {
            self.from = key.to_vec();
        }
    }

    pub fn stop_before(&mut self, key: &[u8]) {
        if self.to.as_deref().is_none_or(|to| key < to) {
            self.to = Some(key.to_vec());
        }
    }

    pub fn keep_prefix(&mut self, prefix: &[u8]) {
        self.start_at(prefix);
        // Nothing sorts after all that starts with only 0xff bytes.
        if let Some(last) = prefix.iter().rposition(|&byte| byte < u8::MAX) {
            let mut end = Vec::from(&prefix[..=last]);
            end[last] += 1;
            self.stop_before(&end);
        }
    }
}

impl<K, V, S> fmt::Debug for Scan<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scan").field(&self.bounds).finish()
    }
}
