//! Tests a dictionary against a `BTreeMap`.

use fastrand::Rng;

use crate::{Dictionary, Entries, Updatable};

pub fn assert_agrees(
    dictionary: &mut impl Dictionary,
    model: &Entries,
    keys: impl IntoIterator<Item = u64>,
) {
    for key in keys {
        assert_eq!(dictionary.get(key, &mut 0), model.get(&key).copied(), "key {key}");
    }
}

/// The keys of `model` and those next to them, for a universe too large to exhaust.
pub fn keys_near(model: &Entries) -> impl Iterator<Item = u64> {
    model.keys().flat_map(|&key| [key.wrapping_sub(1), key, key.wrapping_add(1)])
}

/// Every subset of `keys`. Each key's value is its position, counted from 1.
pub fn every_subset(keys: impl IntoIterator<Item = u64>) -> impl Iterator<Item = Entries> {
    let entries: Vec<_> = keys.into_iter().zip(1..).collect();
    (0..1u32 << entries.len()).map(move |subset| {
        entries.iter().copied().filter(|(_, position)| subset >> (position - 1) & 1 == 1).collect()
    })
}

/// Every sequence of six updates to four keys; then a long random one that grows the set to most
/// of 512 keys and shrinks it to none, twice. `check` sees the states along the way.
pub fn check_updates<D: Updatable + Clone>(mut dictionary: D, check: impl Fn(&D, &Entries)) {
    check_every_history(&dictionary, &Entries::new(), 6, &check);

    let (mut model, mut rng) = (Entries::new(), Rng::with_seed(0));
    for step in 0..8000 {
        let key = rng.u64(..512);
        if step % 4000 < 2000 && rng.u8(..4) > 0 {
            dictionary.insert(key, step);
            model.insert(key, step);
        } else {
            let key = model.range(key..).next().map_or(key, |(&present, _)| present);
            dictionary.remove(key);
            model.remove(&key);
        }
        let asked = if step % 16 == 0 { 0..512 } else { key..key + 1 };
        assert_agrees(&mut dictionary, &model, asked);
        if step % 16 == 0 {
            check(&dictionary, &model);
        }
    }
}

fn check_every_history<D: Updatable + Clone>(
    dictionary: &D,
    model: &Entries,
    updates: u32,
    check: &impl Fn(&D, &Entries),
) {
    const KEYS: [u64; 4] = [0, 1, 1 << 63, u64::MAX];
    for (key, value) in KEYS.into_iter().flat_map(|key| [(key, Some(updates)), (key, None)]) {
        let (mut dictionary, mut model) = (dictionary.clone(), model.clone());
        let changed = if let Some(value) = value {
            dictionary.insert(key, value);
            model.insert(key, value);
            true
        } else {
            dictionary.remove(key);
            model.remove(&key).is_some()
        };
        assert_agrees(&mut dictionary, &model, KEYS);
        check(&dictionary, &model);
        // Removing an absent key ends a history, or most histories would be made of little else.
        if changed && updates > 1 {
            check_every_history(&dictionary, &model, updates - 1, check);
        }
    }
}
