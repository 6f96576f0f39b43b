//! Many index files that read like one: cut into shards, and updated without being rewritten.
//!
//! A collection is a folder of ordinary index files and one small manifest that names them. The
//! *shards* of its base split the keys. Each update adds a *layer* above the base, of new records
//! and removed keys. Replacing the manifest is the only change that a reader can see.
//!
//! ```
//! use oneprobe::collection::{self, ShardedBuilder, Update};
//! use oneprobe::{Collection, Options};
//!
//! # let directory = tempfile::tempdir()?;
//! # let folder = directory.path().join("prices");
//! let mut builder = ShardedBuilder::<u64, u32>::create(&folder, 4, Options::new())?;
//! for item in 0..1000 {
//!     builder.insert(item, 10)?;
//! }
//! builder.finish()?;
//! let before = Collection::<u64, u32>::open_path(&folder)?;
//!
//! let mut update = Update::<u64, u32>::create(&folder, Options::new())?;
//! update.insert(7, 12)?;
//! update.remove(8)?;
//! update.finish()?;
//!
//! let after = before.refresh()?.expect("there is a newer version");
//! assert_eq!((before.get(7)?, after.get(7)?, after.get(8)?), (Some(10), Some(12), None));
//! assert_eq!(after.len()?, 999);
//! collection::compact(&folder, 0, Options::new())?;
//! # Ok::<(), oneprobe::Error>(())
//! ```
//!
//! A [`Plan`] lets many machines write the shards of one collection.

#[cfg(test)]
mod fault_sweep;
mod info;
mod manifest;
mod name;
mod read;
mod router;
mod settings;
mod write;

pub use info::Info;
pub use read::{Collection, FileSource, Iter, OpenOptions, Scan};
pub use write::{Part, PartBuilder, Plan, ShardedBuilder, Staged, Update, compact, rollback};

/// The name of the manifest in a collection's folder.
pub const MANIFEST_NAME: &str = "manifest.opm";
/// The most shards that a collection can have.
pub const MAX_SHARDS: usize = 1 << 16;
