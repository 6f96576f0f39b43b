//! The one k-way merge, for the sorter's runs and for the cursors of several indexes.
//!
//! It is a tree of losers: each step replays one path from a leaf to the root, at one comparison a
//! level. The tree holds the records' orders, so only a tie looks at the records themselves.

use alloc::{vec, vec::Vec};
use core::cmp::Ordering;
use core::mem;

use crate::error::Result;
use crate::hash::{self, KeyHasher};
use crate::index::cursor::Cursor;
use crate::source::Source;

/// Records that are sorted by a 64-bit order, and then by key. It starts before the first.
pub trait SortedRun {
    /// Moves to the next record, and returns its order if there is one.
    fn advance(&mut self) -> Result<Option<u64>>;

    /// Compares the current records of two runs, whose orders are equal.
    fn compare_keys(&self, other: &Self) -> Ordering;
}

/// The records of all its runs: by order, by key, and then by run number.
///
/// It starts before the first record, and has no more after an error.
pub struct KWayMerge<R> {
    runs: Vec<R>,
    /// The winner, then the loser of each match. Node `n` is the parent of `2n` and `2n + 1`, and run
    /// `r` is leaf `runs.len() + r`. Empty until the first step.
    tree: Vec<Head>,
}

#[derive(Clone, Copy)]
struct Head {
    order: u64,
    run: usize,
}

impl Head {
    /// It loses every match.
    const ENDED: Self = Self { order: u64::MAX, run: usize::MAX };

    #[inline(always)]
    fn has_ended(self) -> bool {
        self.run == Self::ENDED.run
    }
}

impl<R: SortedRun> KWayMerge<R> {
    pub fn new(runs: impl IntoIterator<Item = R>) -> Self {
        Self { runs: runs.into_iter().collect(), tree: Vec::new() }
    }

    /// Moves to the next record, and tells whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        let winner = match self.tree.first() {
            None => self.start(),
            Some(winner) if winner.has_ended() => return Ok(false),
            Some(winner) => self.replay(winner.run),
        };
        self.tree[0] = *winner.as_ref().unwrap_or(&Head::ENDED);
        winner.map(|winner| !winner.has_ended())
    }

    /// The order of the current record.
    #[inline]
    pub fn order(&self) -> u64 {
        self.tree[0].order
    }

    /// The position, among those given, of the run that is at the current record.
    #[inline]
    pub fn run_number(&self) -> usize {
        self.tree[0].run
    }

    #[inline]
    pub fn run(&self) -> &R {
        &self.runs[self.run_number()]
    }

    #[cold]
    fn start(&mut self) -> Result<Head> {
        self.tree = vec![Head::ENDED; self.runs.len().max(1)];
        if self.runs.is_empty() { Ok(Head::ENDED) } else { self.play(1) }
    }

    /// Plays every match under `node`, and returns their winner.
    fn play(&mut self, node: usize) -> Result<Head> {
        if let Some(run) = node.checked_sub(self.runs.len()) {
            return self.next_of(run);
        }
        let (left, right) = (self.play(2 * node)?, self.play(2 * node + 1)?);
        let winner;
        (winner, self.tree[node]) =
            if self.beats(left, right) { (left, right) } else { (right, left) };
        Ok(winner)
    }

    #[inline(always)]
    fn replay(&mut self, run: usize) -> Result<Head> {
        let (mut winner, mut node) = (self.next_of(run)?, (self.runs.len() + run) / 2);
        while node > 0 {
            if self.beats(self.tree[node], winner) {
                mem::swap(&mut self.tree[node], &mut winner);
            }
            node /= 2;
        }
        Ok(winner)
    }

    #[inline(always)]
    fn next_of(&mut self, run: usize) -> Result<Head> {
        Ok(self.runs[run].advance()?.map_or(Head::ENDED, |order| Head { order, run }))
    }

    #[inline(always)]
    fn beats(&self, one: Head, other: Head) -> bool {
        if one.order != other.order {
            return one.order < other.order;
        }
        let by_key = match (self.runs.get(one.run), self.runs.get(other.run)) {
            (Some(one), Some(other)) => one.compare_keys(other),
            _ => Ordering::Equal,
        };
        by_key.then(one.run.cmp(&other.run)).is_lt()
    }
}

/// A cursor as a run, in either direction. The runs of one merge must go the same way, over files
/// that [one hash orders](KeyHasher::orders_file).
pub struct CursorRun<'a, S> {
    cursor: Cursor<'a, S>,
    hasher: KeyHasher,
    /// Those of the current record, kept to check the next against.
    order: Option<u64>,
    key: Vec<u8>,
}

impl<'a, S: Source> CursorRun<'a, S> {
    pub fn new(cursor: Cursor<'a, S>) -> Self {
        let hasher = KeyHasher::of(&cursor.index().header().schema);
        Self { cursor, hasher, order: None, key: Vec::new() }
    }

    #[inline]
    pub fn cursor(&self) -> &Cursor<'a, S> {
        &self.cursor
    }

    #[inline(always)]
    fn compare(&self, key: &[u8], other: &[u8]) -> Ordering {
        if self.cursor.is_reverse() { other.cmp(key) } else { key.cmp(other) }
    }
}

impl<S: Source> SortedRun for CursorRun<'_, S> {
    #[inline]
    fn advance(&mut self) -> Result<Option<u64>> {
        if !self.cursor.advance()? {
            return Ok(None);
        }
        let key = self.cursor.key();
        // An unhashed key's tail has no part in its order.
        let hashed = if self.hasher.is_identity() { hash::split(key).0 } else { key };
        let order = self.hasher.hash(hashed).order;
        let order = if self.cursor.is_reverse() { !order } else { order };
        // Whatever takes the records relies on their order, and checksums do not vouch for it.
        if self.order.cmp(&Some(order)).then_with(|| self.compare(&self.key, key)).is_ge() {
            return Err(self.cursor.index().pages.bad_record("records are out of order"));
        }
        key.clone_into(&mut self.key);
        self.order = Some(order);
        Ok(self.order)
    }

    #[inline]
    fn compare_keys(&self, other: &Self) -> Ordering {
        self.compare(&self.key, &other.key)
    }
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use super::*;
    use crate::hash::Random;
    use crate::index::cursor::Bounds;
    use crate::{Builder, ErrorKind, Index, Options};

    /// Orders and keys. Key 255 cannot be read.
    struct Listed(vec::IntoIter<(u64, u8)>, u8);

    impl SortedRun for Listed {
        fn advance(&mut self) -> Result<Option<u64>> {
            let Some((order, key)) = self.0.next() else { return Ok(None) };
            self.1 = key;
            if key == u8::MAX { Err(ErrorKind::Cancelled.into()) } else { Ok(Some(order)) }
        }

        fn compare_keys(&self, other: &Self) -> Ordering {
            self.1.cmp(&other.1)
        }
    }

    fn merge_of(runs: Vec<Vec<(u64, u8)>>) -> KWayMerge<Listed> {
        KWayMerge::new(runs.into_iter().map(|run| Listed(run.into_iter(), 0)))
    }

    #[test]
    fn records_come_by_order_then_key_then_run() {
        let mut random = Random::new(1);
        for count in 0..40 {
            let (mut runs, mut model) = (vec![Vec::new(); count], Vec::new());
            for (number, run) in runs.iter_mut().enumerate() {
                for _ in 0..random.below(8) {
                    let order = [0, 1, 7, u64::MAX][random.below(4) as usize];
                    run.push((order, random.below(3) as u8));
                }
                run.sort_unstable();
                model.extend(run.iter().map(|&(order, key)| (order, key, number)));
            }
            model.sort_unstable();
            let (mut merge, mut merged) = (merge_of(runs), Vec::new());
            while merge.advance().unwrap() {
                merged.push((merge.order(), merge.run().1, merge.run_number()));
            }
            assert_eq!(merged, model);
            assert!(!merge.advance().unwrap());
        }
    }

    #[test]
    fn an_error_ends_the_merge() {
        for failing in [vec![(1, u8::MAX)], vec![(1, 0), (2, u8::MAX)]] {
            let before = failing.len() - 1;
            let mut merge = merge_of(vec![vec![(5, 0)], failing]);
            assert!((0..before).all(|_| merge.advance().unwrap()));
            assert!(matches!(merge.advance().unwrap_err().kind(), ErrorKind::Cancelled));
            assert!(!merge.advance().unwrap());
        }
    }

    #[test]
    fn cursors_merge_in_either_direction() {
        let directory = tempfile::tempdir().unwrap();
        // Ten keys share each order.
        let keys = |step| (0..3000u128).step_by(step).map(|n| ((n / 10) << 64) | n);
        let indexes = [2, 3].map(|step| {
            let path = directory.path().join("index.opi");
            let mut builder =
                Builder::<u128, ()>::create(&path, Options::new().ordered(true)).unwrap();
            builder.extend(keys(step).map(|key| (key, ()))).unwrap();
            builder.finish().unwrap();
            Index::<u128, (), _>::open(std::fs::read(path).unwrap()).unwrap()
        });
        for reverse in [false, true] {
            let mut merge = KWayMerge::new(indexes.iter().map(|index| {
                let bounds = Bounds { reverse, ..Bounds::default() };
                CursorRun::new(Cursor::seek(&index.raw, bounds).unwrap())
            }));
            let mut model: Vec<_> = keys(2).map(|key| (key, 0)).collect();
            model.extend(keys(3).map(|key| (key, 1)));
            model.sort_by_key(|&(key, run)| (if reverse { !key } else { key }, run));
            for (key, run) in model {
                assert!(merge.advance().unwrap());
                assert_eq!(merge.run().cursor().key(), key.to_be_bytes());
                assert_eq!(merge.run_number(), run);
            }
            assert!(!merge.advance().unwrap());
        }
    }
}
