//! What records are loaded into.

use oneprobe::collection::{self, ShardedBuilder, Update};
use oneprobe::{Any, Builder, Info, Result};

use crate::input::Record;

#[expect(clippy::large_enum_variant, reason = "there is only ever one")]
pub enum Target {
    File(Builder<Any, Any>),
    Shards(ShardedBuilder<Any, Any>),
    Update(Update<Any, Any>),
}

pub enum Written {
    File(Info),
    Collection(collection::Info),
}

impl Target {
    #[inline(always)]
    pub fn insert(&mut self, record: Record<'_>) -> Result<()> {
        match (self, record.end) {
            (Self::File(builder), Some(end)) => builder.insert_range(record.key, end, record.value),
            (Self::File(builder), None) => builder.insert(record.key, record.value),
            (Self::Shards(builder), _) => builder.insert(record.key, record.value),
            (Self::Update(update), _) => update.insert(record.key, record.value),
        }
    }

    pub fn finish(self) -> Result<Written> {
        match self {
            Self::File(builder) => builder.finish().map(Written::File),
            Self::Shards(builder) => builder.finish().map(Written::Collection),
            Self::Update(update) => update.finish().map(Written::Collection),
        }
    }
}
