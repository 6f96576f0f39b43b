//! The keys that a merge leaves out.

use std::cmp::Ordering;

use super::Input;
use crate::error::Result;
use crate::hash::KeyHasher;
use crate::index::cursor::Cursor;
use crate::source::Source;

type Keys<'a> = Cursor<'a, &'a dyn Source>;

/// Answers for keys that come in the order of a hash.
pub enum Removal<'a> {
    Lookups(&'a Input<'a>),
    /// The index is in that order too, so one scan of it keeps pace.
    Scan {
        hasher: KeyHasher,
        rest: Box<Keys<'a>>,
        next: Option<u64>,
    },
}

impl<'a> Removal<'a> {
    pub fn new(index: &'a Input<'a>, hasher: KeyHasher) -> Result<Self> {
        if !hasher.orders_file(&index.header().schema) {
            return Ok(Self::Lookups(index));
        }
        let mut rest = Box::new(Cursor::new(&index.raw));
        Ok(Self::Scan { hasher, next: advance(hasher, &mut rest)?, rest })
    }

    fn has(&mut self, order: u64, key: &[u8]) -> Result<bool> {
        let (hasher, rest, next) = match self {
            Self::Lookups(index) => return index.contains_key(key),
            Self::Scan { hasher, rest, next } => (hasher, rest, next),
        };
        while let Some(next_order) = next {
            match (*next_order, rest.key()).cmp(&(order, key)) {
                Ordering::Less => *next = advance(*hasher, rest)?,
                ordering => return Ok(ordering.is_eq()),
            }
        }
        Ok(false)
    }
}

/// Whether one of `removals` has the key. Only a scan needs its `order`.
pub fn any_has(removals: &mut [Removal<'_>], order: u64, key: &[u8]) -> Result<bool> {
    removals.iter_mut().try_fold(false, |found, removal| Ok(found || removal.has(order, key)?))
}

fn advance(hasher: KeyHasher, keys: &mut Keys<'_>) -> Result<Option<u64>> {
    Ok(keys.advance()?.then(|| hasher.hash(keys.key()).order))
}
