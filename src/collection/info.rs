//! What a collection tells about itself.

use super::manifest::Manifest;
use crate::format::kinds::{KeyType, ValueType};

/// What a collection's manifest says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// A number that grows with every change, a rollback included.
    pub generation: u64,
    /// The earlier versions that [`rollback`](super::rollback) can return to.
    pub earlier_versions: u32,
    /// The number of shards in the base.
    pub shards: usize,
    /// The number of layers, of which the base is one.
    pub layers: usize,
    /// The type of the keys.
    pub key_type: KeyType,
    /// The type of the values.
    pub value_type: ValueType,
    /// The bits that a value takes at most, if values are single numbers; otherwise 0.
    pub value_bits: u8,
    /// The width of the fingerprints, if the collection is approximate.
    pub fingerprint_bits: Option<u8>,
    /// Whether keys are kept in order.
    pub ordered: bool,
    /// Whether a key can have several values.
    pub repeated: bool,
    /// Whether the shards were built with [`Options::compress`](crate::Options::compress).
    pub compressed: bool,
    /// The keys in the base. [`Collection::len`](super::Collection::len) takes in the other layers.
    pub base_keys: u64,
    /// The length of all the index files of this version.
    pub file_bytes: u64,
    /// Their names: the newest layer's first, and the shards last.
    pub files: Vec<String>,
}

impl Info {
    pub(super) fn of(manifest: &Manifest) -> Self {
        let settings = &manifest.settings;
        Self {
            generation: manifest.generation,
            earlier_versions: manifest.history.map_or(0, |history| history.versions),
            shards: manifest.shards.len(),
            layers: 1 + manifest.layers.len(),
            key_type: settings.key_type,
            value_type: settings.value_type,
            value_bits: manifest.value_bits(),
            fingerprint_bits: settings.fingerprint_bits,
            ordered: settings.ordered,
            repeated: settings.repeated,
            compressed: settings.compressed,
            base_keys: manifest.base_keys(),
            file_bytes: manifest.files().fold(0, |sum, file| file.bytes.saturating_add(sum)),
            files: manifest.files().map(|file| file.name.to_string()).collect(),
        }
    }
}
