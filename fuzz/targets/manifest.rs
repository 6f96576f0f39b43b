//! Mutates the manifest of a small collection, with its length and checksum repaired, and reads
//! whatever still opens. The input's first byte picks the collection, and the rest is XORed in.
#![no_main]

use std::fs;
use std::sync::LazyLock;

use oneprobe::collection::{MANIFEST_NAME, Plan, ShardedBuilder, Update};
use oneprobe::{Any, Collection, Options, Result};
use tempfile::TempDir;

const KEYS: u64 = 40;

static COLLECTIONS: LazyLock<[(TempDir, Vec<u8>); 2]> =
    LazyLock::new(|| [false, true].map(|ordered| build(ordered).unwrap()));

fn build(ordered: bool) -> Result<(TempDir, Vec<u8>)> {
    let folder = tempfile::tempdir()?;
    let mut builder =
        ShardedBuilder::<u64, u8>::create(&folder, 3, Options::new().ordered(ordered))?;
    (0..KEYS - 1).try_for_each(|key| builder.insert(key, 0))?;
    builder.finish()?;
    let mut update = Update::<u64, u8>::create(&folder, Options::new())?;
    update.insert(KEYS - 1, 1).and(update.remove(3)).and(update.finish())?;
    let manifest = fs::read(folder.path().join(MANIFEST_NAME))?;
    Ok((folder, manifest))
}

fn seal(manifest: &mut [u8]) {
    let length = manifest.len() as u32;
    manifest[14..18].copy_from_slice(&length.to_le_bytes());
    let checksum = crc32fast::hash(&manifest[12..]);
    manifest[8..12].copy_from_slice(&checksum.to_le_bytes());
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = Plan::for_update(bytes, Options::new());
    let Some((choice, mask)) = bytes.split_first() else { return };
    let (folder, original) = &COLLECTIONS[usize::from(choice & 1)];
    let mut manifest = original.clone();
    // The choice's other bits cut the manifest short, and a long mask extends it.
    manifest.resize((original.len() - usize::from(choice >> 1)).max(mask.len()), 0);
    manifest.iter_mut().zip(mask).for_each(|(byte, mask)| *byte ^= mask);
    seal(&mut manifest);
    fs::write(folder.path().join(MANIFEST_NAME), manifest).unwrap();

    let Ok(collection) = Collection::<Any, Any>::open_path(folder) else { return };
    let keys: Vec<_> = (0..KEYS).map(u64::to_be_bytes).collect();
    let keys: Vec<_> = keys.iter().map(|key| &key[..]).collect();
    let found = keys.iter().filter(|key| matches!(collection.get(key), Ok(Some(_)))).count();
    let listed = collection.iter().map(|records| records.flatten().count());
    let _ = (collection.get_many(&keys, |_, _| ()), collection.floor(keys[20]), collection.info());
    let len = collection.len();
    if collection.verify().is_ok() {
        assert_eq!((listed.unwrap(), len.unwrap()), (found, found as u64));
    }
});
