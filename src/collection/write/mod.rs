//! The writers. Each makes new files, and then replaces the manifest in a [`Transaction`].
//!
//! [`Transaction`]: transaction::Transaction

mod builder;
mod compact;
mod file;
mod journal;
mod layers;
mod partition;
mod plan;
mod transaction;
mod update;

pub use builder::ShardedBuilder;
#[cfg(test)]
pub(super) use compact::rollback_with;
pub use compact::{compact, rollback};
pub use plan::{Part, PartBuilder, Plan, Staged};
pub use update::Update;
