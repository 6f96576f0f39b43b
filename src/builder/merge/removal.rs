//! The keys that a merge leaves out.

use std::cmp::Ordering;

use super::Input;
use crate::error::Result;
use crate::kway::{CursorRun, KWayMerge};
use crate::source::Source;

pub type InputRun<'a> = CursorRun<'a, &'a dyn Source>;

pub struct Removals<'a> {
    looked_up: Vec<&'a Input<'a>>,
    /// Those that are in the order in which keys are asked, so that one scan keeps pace.
    scanned: KWayMerge<InputRun<'a>>,
    is_scanning: bool,
}

impl<'a> Removals<'a> {
    pub fn new(looked_up: Vec<&'a Input<'a>>, scanned: Vec<InputRun<'a>>) -> Result<Self> {
        let mut scanned = KWayMerge::new(scanned);
        Ok(Self { looked_up, is_scanning: scanned.advance()?, scanned })
    }

    /// Only a scan needs the key's `order`.
    #[inline]
    pub fn contains(&mut self, order: u64, key: &[u8]) -> Result<bool> {
        while self.is_scanning {
            match (self.scanned.order(), self.scanned.run().cursor().key()).cmp(&(order, key)) {
                Ordering::Less => self.is_scanning = self.scanned.advance()?,
                Ordering::Equal => return Ok(true),
                Ordering::Greater => break,
            }
        }
        self.looked_up.iter().try_fold(false, |found, index| Ok(found || index.contains_key(key)?))
    }
}
