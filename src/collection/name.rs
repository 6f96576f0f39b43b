//! The names of a collection's files. A manifest holds only their tags, so none can leave the
//! folder.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZero;
use std::time::SystemTime;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Shard(u32),
    /// A layer's new records.
    Records,
    /// The keys that a layer removes.
    Removed,
    /// The manifest of an earlier version.
    Version,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileName {
    pub role: Role,
    pub tag: NonZero<u64>,
}

impl FileName {
    pub fn unique(role: Role) -> Self {
        // A forked process inherits the random state, but not the rest.
        let tag = RandomState::new().hash_one((std::process::id(), SystemTime::now()));
        Self { role, tag: NonZero::new(tag).unwrap_or(NonZero::<u64>::MIN) }
    }

    /// The inverse of `to_string`.
    pub fn parse(text: &str) -> Option<Self> {
        let (role, tag) = text.split_once('.')?.0.rsplit_once('-')?;
        let role = match role {
            "records" => Role::Records,
            "removed" => Role::Removed,
            "version" => Role::Version,
            shard => Role::Shard(shard.strip_prefix("shard-")?.parse().ok()?),
        };
        let name = Self { role, tag: NonZero::new(u64::from_str_radix(tag, 16).ok()?)? };
        (name.to_string() == text).then_some(name)
    }
}

impl fmt::Display for FileName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tag = self.tag;
        match self.role {
            Role::Shard(number) => write!(f, "shard-{number:05}-{tag:016x}.opi"),
            Role::Records => write!(f, "records-{tag:016x}.opi"),
            Role::Removed => write!(f, "removed-{tag:016x}.opi"),
            Role::Version => write!(f, "version-{tag:016x}.opm"),
        }
    }
}
