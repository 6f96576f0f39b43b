//! Lookups of many keys at once: each file is asked, as one batch, for the keys that reach it.

use std::ops::{ControlFlow, Range};

use super::layers::LayerFile;
use super::lookup::Found;
use super::{CONCURRENT_FILES, Collection, overlap};
use crate::error::Result;
use crate::key::Key;
use crate::value::Value;

/// A shard's batch should be long enough to overlap its misses, and a round should fit the cache.
const KEYS_PER_SHARD: usize = 256;
const ROUND: Range<usize> = 2048..16_384;
/// How many keys ahead a filter's lines are fetched.
const PREFETCH_DISTANCE: usize = 16;

impl<K: Key, V: Value> Collection<K, V> {
    /// Like [`Index::get_many`](crate::Index::get_many).
    pub fn get_many<'a>(
        &'a self,
        keys: &[K::In<'_>],
        mut each: impl FnMut(usize, Option<V::Out<'a>>),
    ) -> Result<()> {
        if let Some(index) = self.as_index() {
            return index.get_many(keys, each);
        }
        let round = self.keys_per_round();
        for (first, keys) in (0..).step_by(round).zip(keys.chunks(round)) {
            for (position, found) in (first..).zip(self.find_many(keys)?) {
                each(position, self.value(found, None)?);
            }
        }
        Ok(())
    }

    /// Like [`Index::get_each`](crate::Index::get_each), but it takes up to 16,384 keys ahead.
    pub fn get_each<'k>(
        &self,
        keys: impl IntoIterator<Item = K::In<'k>>,
        buffer: &mut Vec<u8>,
        mut each: impl FnMut(usize, Option<V::Out<'_>>) -> ControlFlow<()>,
    ) -> Result<()> {
        if let Some(index) = self.as_index() {
            return index.get_each(keys, buffer, each);
        }
        let (mut keys, mut first) = (keys.into_iter().fuse(), 0);
        loop {
            let round: Vec<_> = keys.by_ref().take(self.keys_per_round()).collect();
            if round.is_empty() {
                return Ok(());
            }
            for (position, found) in (first..).zip(self.find_many(&round)?) {
                if each(position, self.value(found, Some(buffer))?).is_break() {
                    return Ok(());
                }
            }
            first += round.len();
        }
    }

    pub(super) fn keys_per_round(&self) -> usize {
        (KEYS_PER_SHARD * self.shards.len()).clamp(ROUND.start, ROUND.end)
    }

    fn find_many(&self, keys: &[K::In<'_>]) -> Result<Vec<Found<'_>>> {
        if let [key] = *keys
            && self.layers.are_unopened()
        {
            return Ok(vec![self.find_in_all_at_once(K::canonical(key).as_ref())?]);
        }
        let mut found = self.find_many_above(self.layers.len(), keys)?;
        self.find_in_base(keys, &mut found)?;
        if self.layers.len() > 0 {
            for found in &mut found {
                found.take_if(|(file, _)| self.layers.removes(*file));
            }
        }
        Ok(found)
    }

    /// [`find_in_layers`](Self::find_in_layers) for each key, in the files before `end`.
    pub(super) fn find_many_above(&self, end: usize, keys: &[K::In<'_>]) -> Result<Vec<Found<'_>>> {
        let mut found: Vec<_> = keys.iter().map(|_| None).collect();
        if end > 0 {
            let keys: Vec<_> = keys.iter().map(|&key| K::canonical(key)).collect();
            let keys: Vec<_> = keys.iter().map(AsRef::as_ref).collect();
            let hashes: Vec<_> = keys.iter().map(|key| self.layers.hash(key)).collect();
            for file in 0..end {
                let searched = find_in_layer(self.layer(file)?, file, &keys, &hashes, &mut found);
                searched.map_err(|error| self.explain(file, error))?;
            }
        }
        Ok(found)
    }

    /// Looks in the shards for the keys that are not yet found.
    pub(super) fn find_in_base<'a>(
        &'a self,
        keys: &[K::In<'_>],
        found: &mut [Found<'a>],
    ) -> Result<()> {
        let shard_of = |key| self.manifest.router.shard_of(K::canonical(key).as_ref());
        let wanted = keys.iter().zip(&*found).enumerate().filter(|(_, (_, found))| found.is_none());
        let routes: Vec<_> =
            wanted.map(|(position, (&key, _))| (shard_of(key), position)).collect();
        let (positions, groups) = group(routes, self.shards.len());
        let keys: Vec<_> = positions.iter().map(|&position| keys[position]).collect();

        if !self.is_remote() {
            return groups.iter().try_for_each(|(shard, group)| {
                let positions = &positions[group.clone()];
                self.ask(*shard, &keys[group.clone()], |at, answer| found[positions[at]] = answer)
            });
        }
        // Each shard keeps its own keys in flight, so the fewer it has, the more are asked at once.
        let at_once = 2 * CONCURRENT_FILES * groups.len() / keys.len().max(1);
        let prepare = |(shard, group): &(usize, Range<usize>)| {
            let loaded = self.opened_shard(*shard)?.raw.pages.expect_lookups(group.len());
            loaded.map_err(|error| self.explain(self.layers.len() + shard, error))
        };
        overlap(true, CONCURRENT_FILES, &groups, prepare)?;
        let answers =
            overlap(true, at_once.clamp(2, CONCURRENT_FILES), &groups, |(shard, group)| {
                let mut answers = Vec::new();
                self.ask(*shard, &keys[group.clone()], |_, answer| answers.push(answer))?;
                Ok(answers)
            })?;
        for (position, answer) in positions.into_iter().zip(answers.into_iter().flatten()) {
            found[position] = answer;
        }
        Ok(())
    }

    #[inline]
    fn ask<'a>(
        &'a self,
        shard: usize,
        keys: &[K::In<'_>],
        mut each: impl FnMut(usize, Found<'a>),
    ) -> Result<()> {
        let file = self.layers.len() + shard;
        self.opened_shard(shard)?
            .field_many(keys, |at, field| each(at, field.map(|field| (file, field))))
            .map_err(|error| self.explain(file, error))
    }
}

/// Looks for the keys that are not yet found.
fn find_in_layer<'a>(
    layer: &'a LayerFile,
    file: usize,
    keys: &[&[u8]],
    hashes: &[u64],
    found: &mut [Found<'a>],
) -> Result<()> {
    let index = &layer.index;
    index.raw.pages.expect_lookups(keys.len())?;
    let mut passed = Vec::new();
    for (position, (key, &hash)) in keys.iter().zip(hashes).enumerate() {
        if let Some(&ahead) = hashes.get(position + PREFETCH_DISTANCE) {
            layer.prefetch(ahead);
        }
        if layer.may_hold(key, hash)? && found[position].is_none() {
            passed.push(position);
        }
    }
    let keys: Vec<_> = passed.iter().map(|&position| keys[position]).collect();
    index.field_many(&keys, |at, field| found[passed[at]] = field.map(|field| (file, field)))
}

/// A counting sort of positions by their shards. Also returns where each shard that has any lies.
fn group(routes: Vec<(usize, usize)>, shards: usize) -> (Vec<usize>, Vec<(usize, Range<usize>)>) {
    let mut next = vec![0; shards];
    routes.iter().for_each(|&(shard, _)| next[shard] += 1);
    let (mut groups, mut start) = (Vec::new(), 0);
    for (shard, next) in next.iter_mut().enumerate().filter(|(_, count)| **count > 0) {
        groups.push((shard, start..start + *next));
        (*next, start) = (start, start + *next);
    }
    let mut positions = vec![0; routes.len()];
    for (shard, position) in routes {
        positions[next[shard]] = position;
        next[shard] += 1;
    }
    (positions, groups)
}
