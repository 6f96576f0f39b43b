//! The way through the records that no newer layer replaces or removes.

use std::cmp::Ordering;
use std::ops::Range;

use super::Collection;
use super::source::FileSource;
use crate::codec::StoredValue;
use crate::error::Result;
use crate::index::cursor::{Bounds, Cursor};
use crate::key::{Any, Key};
use crate::kway::{CursorRun, KWayMerge, SortedRun};
use crate::value::Value;

/// It starts before the first record, and must not be used after an error.
pub enum LiveCursor<'a, K, V> {
    /// File after file, with each key looked up in the layers above.
    Unordered {
        collection: &'a Collection<K, V>,
        files: Range<usize>,
        current: Option<Box<(usize, Cursor<'a, FileSource>)>>,
    },
    /// The layers and the base merged, so that the newest record of each key comes first.
    Ordered {
        collection: &'a Collection<K, V>,
        merge: KWayMerge<Chain<'a, K, V>>,
        previous: Option<Vec<u8>>,
    },
}

impl<'a, K: Key, V: Value> LiveCursor<'a, K, V> {
    pub fn unordered(collection: &'a Collection<K, V>, files: Range<usize>) -> Self {
        Self::Unordered { collection, files, current: None }
    }

    pub fn ordered(collection: &'a Collection<K, V>, bounds: &Bounds) -> Self {
        let (router, above) = (&collection.manifest.router, collection.layers.len());
        let last = bounds.to.as_ref().map_or(router.shards() - 1, |to| router.shard_of(to));
        let base = above + router.shard_of(&bounds.from)..above + last + 1;
        let chain = |files| Chain { collection, files, bounds: bounds.clone(), current: None };
        let chains = (0..above).map(|file| file..file + 1).chain([base]).map(chain);
        Self::Ordered { collection, merge: KWayMerge::new(chains), previous: None }
    }

    /// Moves to the next record, and tells whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        match self {
            Self::Unordered { collection, files, current } => loop {
                if let Some((file, cursor)) = current.as_deref_mut()
                    && cursor.advance().map_err(|error| collection.explain(*file, error))?
                {
                    match collection
                        .find_in_layers(0..collection.layers.len().min(*file), cursor.key())?
                    {
                        Some(_) => continue,
                        None => return Ok(true),
                    }
                }
                let Some(file) = files.find(|&file| !collection.layers.removes(file)) else {
                    return Ok(false);
                };
                *current = Some(Box::new((file, Cursor::new(collection.file(file)?))));
            },
            Self::Ordered { collection, merge, .. } if collection.layers.len() == 0 => {
                merge.advance()
            }
            Self::Ordered { collection, merge, previous } => {
                while merge.advance()? {
                    let (file, cursor) = merge.run().position();
                    if previous.as_deref() != Some(cursor.key()) {
                        cursor.key().clone_into(previous.get_or_insert_default());
                        if !collection.layers.removes(file) {
                            return Ok(true);
                        }
                    }
                }
                Ok(false)
            }
        }
    }

    /// The number of the current record's file, and a cursor that is at the record.
    #[inline]
    pub fn position(&self) -> (usize, &Cursor<'a, FileSource>) {
        match self {
            Self::Unordered { current, .. } => {
                let (file, cursor) = current.as_deref().expect("the cursor is at a record");
                (*file, cursor)
            }
            Self::Ordered { merge, .. } => merge.run().position(),
        }
    }
}

/// Ordered files, each of whose keys come before those of the next, as one run.
pub struct Chain<'a, K, V> {
    collection: &'a Collection<K, V>,
    files: Range<usize>,
    bounds: Bounds,
    current: Option<(usize, CursorRun<'a, FileSource>)>,
}

impl<'a, K, V> Chain<'a, K, V> {
    #[inline]
    fn run(&self) -> &(usize, CursorRun<'a, FileSource>) {
        self.current.as_ref().expect("the run is at a record")
    }

    #[inline]
    fn position(&self) -> (usize, &Cursor<'a, FileSource>) {
        (self.run().0, self.run().1.cursor())
    }
}

impl<K: Key, V: Value> SortedRun for Chain<'_, K, V> {
    #[inline]
    fn advance(&mut self) -> Result<Option<u64>> {
        let collection = self.collection;
        loop {
            if let Some((file, run)) = &mut self.current
                && let Some(order) =
                    run.advance().map_err(|error| collection.explain(*file, error))?
            {
                return Ok(Some(order));
            }
            let next = if self.bounds.reverse { self.files.next_back() } else { self.files.next() };
            let Some(file) = next else { return Ok(None) };
            let cursor = Cursor::seek(collection.file(file)?, self.bounds.clone());
            let cursor = cursor.map_err(|error| collection.explain(file, error))?;
            self.current = Some((file, CursorRun::new(cursor)));
        }
    }

    #[inline]
    fn compare_keys(&self, other: &Self) -> Ordering {
        self.run().1.compare_keys(&other.run().1)
    }
}

/// For compaction.
impl Collection<Any, Any> {
    /// Hands `each` the live records of the layers above the base, a value at a time.
    pub(in crate::collection) fn visit_layers(
        &self,
        mut each: impl FnMut(&[u8], &StoredValue<'_>) -> Result<()>,
    ) -> Result<()> {
        let (mut live, mut buffer) =
            (LiveCursor::unordered(self, 0..self.layers.len()), Vec::new());
        while live.advance()? {
            let (file, cursor) = live.position();
            self.visit_values(file, cursor, &mut buffer, &mut each)?;
        }
        Ok(())
    }

    /// Likewise for one shard, which is closed again.
    pub(in crate::collection) fn visit_shard(
        &self,
        number: usize,
        mut each: impl FnMut(&[u8], &StoredValue<'_>) -> Result<()>,
    ) -> Result<()> {
        let (shard, file) = (self.open_shard(number)?, self.layers.len() + number);
        let (mut cursor, mut buffer) = (Cursor::new(&shard.raw), Vec::new());
        while cursor.advance().map_err(|error| self.explain(file, error))? {
            if self.find_in_layers(0..self.layers.len(), cursor.key())?.is_none() {
                self.visit_values(file, &cursor, &mut buffer, &mut each)?;
            }
        }
        Ok(())
    }

    /// Hands `each` every key that a layer removes.
    pub(in crate::collection) fn visit_removed(&self, mut each: impl FnMut(&[u8])) -> Result<()> {
        for file in (0..self.layers.len()).filter(|&file| self.layers.removes(file)) {
            let mut cursor = Cursor::new(self.file(file)?);
            while cursor.advance().map_err(|error| self.explain(file, error))? {
                each(cursor.key());
            }
        }
        Ok(())
    }

    fn visit_values(
        &self,
        file: usize,
        cursor: &Cursor<'_, FileSource>,
        buffer: &mut Vec<u8>,
        each: &mut impl FnMut(&[u8], &StoredValue<'_>) -> Result<()>,
    ) -> Result<()> {
        let (index, each) = (cursor.index(), |value: &StoredValue<'_>| each(cursor.key(), value));
        let visited = index.codec.for_each(&index.pages, cursor.field(), buffer, each);
        visited.map(drop).map_err(|error| self.explain(file, error))
    }
}
