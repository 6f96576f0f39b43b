//! What a writer's records go into.

use oneprobe::collection::{Part, PartBuilder, ShardedBuilder, Update};
use oneprobe::{Any, AnyValue, Builder, Result};

pub enum Sink {
    File(Box<Builder<Any, Any>>),
    Shards(Box<ShardedBuilder<Any, Any>>),
    Layer(Box<Update<Any, Any>>),
    Part(Box<PartBuilder<Any, Any>>),
}

impl Sink {
    #[inline(always)]
    pub fn insert(&mut self, key: &[u8], value: AnyValue<'_>) -> Result<()> {
        match self {
            Self::File(builder) => builder.insert(key, value),
            Self::Shards(builder) => builder.insert(key, value),
            Self::Layer(update) => update.insert(key, value),
            Self::Part(builder) => builder.insert(key, value),
        }
    }

    /// Returns the part, if this is one. Everything else publishes itself.
    pub fn finish(self) -> Result<Option<Part>> {
        match self {
            Self::File(builder) => builder.finish().map(|_| None),
            Self::Shards(builder) => builder.finish().map(|_| None),
            Self::Layer(update) => update.finish().map(|_| None),
            Self::Part(builder) => builder.finish().map(Some),
        }
    }
}
