//! `idxtool inspect`, for a collection.

use std::collections::BTreeMap;

use indicatif::HumanCount;
use oneprobe::ValueType;
use oneprobe::collection::Info;
use serde_json::json;

use super::{answers, field, key_type_name, notes};
use crate::humanize::{counted, size};
use crate::index_file::Collection;

pub struct Report {
    info: Info,
    keys: u64,
    /// Shards may differ in layout and seed, but seldom do.
    first_shard: oneprobe::Info,
    metadata: BTreeMap<String, String>,
}

impl Report {
    pub fn of(collection: &Collection) -> oneprobe::Result<Self> {
        Ok(Self {
            info: collection.info(),
            keys: collection.len()?,
            first_shard: collection.shard_info(0)?.expect("a collection has a shard"),
            metadata: collection.metadata()?,
        })
    }

    pub fn to_json(&self) -> serde_json::Value {
        let (info, shard) = (&self.info, &self.first_shard);
        let vector_length = match info.value_type {
            ValueType::Vector(length) => Some(length),
            _ => None,
        };
        json!({
            "format_version": shard.format_version,
            "layout": shard.layout.to_string(),
            "scheme": shard.scheme.map(|scheme| scheme.to_string()),
            "key_type": info.key_type.to_string(),
            "key_bits": info.key_type.width().map(|bytes| 8 * bytes),
            "value_type": info.value_type.to_string(),
            "value_bits": info.value_type.is_numeric().then_some(info.value_bits),
            "vector_length": vector_length,
            "approximate": info.fingerprint_bits.is_some(),
            "fingerprint_bits": info.fingerprint_bits,
            "ranges": false,
            "compressed": info.compressed,
            "filter_bits": shard.filter_bits,
            "keys": self.keys,
            "values": (!info.repeated).then_some(self.keys),
            "file_bytes": info.file_bytes,
            "bits_per_key": (self.keys > 0).then(|| 8.0 * info.file_bytes as f64 / self.keys as f64),
            "shards": info.shards,
            "layers": info.layers,
            "generation": info.generation,
            "earlier_versions": info.earlier_versions,
            "files": info.files,
            "metadata": self.metadata,
        })
    }

    pub fn to_text(&self) -> String {
        let info = &self.info;
        let compressed = if info.compressed { ", compressed" } else { "" };
        let values = match info.value_type {
            ValueType::None => "none: this is a set".into(),
            other if info.repeated => format!("{other}, any number for each key"),
            other => other.to_string(),
        };
        let kept = counted(info.earlier_versions.into(), "earlier version");
        let files = counted(info.files.len() as u64, "file");
        let fields = [
            ("layout", format!("collection, {}{compressed}", self.first_shard.layout)),
            ("shards", HumanCount(info.shards as u64).to_string()),
            ("layers", format!("{}, the base included", info.layers)),
            ("version", format!("generation {}, with {kept} kept", info.generation)),
            ("keys", format!("{} ({})", HumanCount(self.keys), key_type_name(info.key_type))),
            ("values", values),
            ("answers", answers(info.fingerprint_bits)),
            ("size", format!("{} in {files}", size(info.file_bytes))),
        ];
        fields
            .iter()
            .map(|(label, text)| field(label, text))
            .chain([notes(&self.metadata)])
            .collect()
    }
}
