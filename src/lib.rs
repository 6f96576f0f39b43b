//! An immutable on-disk index that answers any key with one probe and one read.
//!
//! A [`Builder`] takes keys and values in any order, within a memory budget, and writes one file.
//! An [`Index`] opens that file in constant time. Each answer is right or it is an error, since
//! every page is checked against its checksum before it is used.
//!
//! ```
//! use oneprobe::{Builder, Index, Options, Text};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("capitals.opi");
//! let mut builder = Builder::<Text, Text>::create(&path, Options::new())?;
//! builder.extend([("Kenya", "Nairobi"), ("Peru", "Lima")])?;
//! builder.finish()?;
//!
//! let capitals = Index::<Text, Text>::open_path(&path)?;
//! assert_eq!(capitals.get("Peru")?.as_deref(), Some("Lima"));
//! assert_eq!(capitals.get("Atlantis")?, None);
//! # Ok::<(), oneprobe::Error>(())
//! ```
//!
//! # Numbers, and many keys at once
//!
//! Fixed-width [keys](Key) with numbers or no [values](Value) make a table, which takes within a
//! few bits a key of the least possible. [`Mapped`] is the fastest [`Source`], and
//! [`Index::get_many`] the fastest way to ask it.
//!
//! ```
//! use oneprobe::{Builder, Index, Mapped, Options};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("roots.opi");
//! let mut builder = Builder::<u64, u32>::create(&path, Options::new())?;
//! for root in 0..1000 {
//!     builder.insert(u64::from(root).pow(2), root)?;
//! }
//! builder.finish()?;
//!
//! // SAFETY: nothing changes this file in place.
//! let roots = Index::<u64, u32, _>::open(unsafe { Mapped::open(&path)? })?;
//! let mut found = Vec::new();
//! roots.get_many(&[144, 145, 169], |_, root| found.push(root))?;
//! assert_eq!(found, [Some(12), None, Some(13)]);
//! # Ok::<(), oneprobe::Error>(())
//! ```
//!
//! # Other needs
//!
//! | For | See |
//! |---|---|
//! | A smaller file | [`Options::compress`], and [`Index::get_into`] to look up without allocating |
//! | Prefixes, neighbours and sorted scans | [`Options::ordered`], [`Index::scan`], [`Index::floor`] |
//! | Ranges of addresses or numbers | [`Options::ranges`], [`Builder::insert_range`] |
//! | Many absent keys | [`Options::filter_bits`] |
//! | Shards, and updates in place of rebuilds | [`collection`] |
//!
//! # Filters and perfect hash functions
//!
//! An [approximate](Options::fingerprint_bits) index keeps a few bits in place of each key. With none
//! at all it is a minimal perfect hash function, of a little over two bits a key.
//!
//! ```
//! use oneprobe::{Builder, Bytes, Index, Options};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("words.opi");
//! let mut builder = Builder::<Bytes, ()>::create(&path, Options::new().fingerprint_bits(0))?;
//! builder.insert(b"this", ())?;
//! builder.insert(b"that", ())?;
//! builder.finish()?;
//!
//! let words = Index::<Bytes, (), _>::open_approximate(std::fs::read(&path)?)?;
//! let mut ids = [words.id(b"this")?, words.id(b"that")?];
//! ids.sort();
//! assert_eq!(ids, [Some(0), Some(1)]);
//! # Ok::<(), oneprobe::Error>(())
//! ```
//!
//! # Shards and updates
//!
//! A [`collection`] is a folder of index files that reads like one. It is cut into shards, and takes
//! updates without being rewritten.
//!
//! # Files of unknown types
//!
//! Opening a file with the wrong types is an error. With [`Any`] for both, any file opens, and
//! [`Index::info`] tells what it holds.
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `std` | yes | the writer, and sources over files; without it the reader needs only `alloc` |
//! | `http` | no | `Http`, a source that makes range requests |

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod arch;
#[cfg(feature = "std")]
mod builder;
mod codec;
#[cfg(feature = "std")]
pub mod collection;
mod error;
mod filter;
mod format;
mod hash;
mod index;
mod key;
#[cfg(feature = "std")]
mod kway;
mod layout;
mod ordered;
#[cfg(feature = "std")]
mod os;
#[cfg(feature = "std")]
mod pipeline;
mod ranges;
mod records;
mod scheme;
mod source;
mod strings;
mod table;
mod types;
mod value;

#[cfg(feature = "std")]
pub use builder::{Builder, Merge};
#[cfg(feature = "std")]
pub use collection::Collection;
pub use error::{Error, ErrorKind, Result};
pub use format::kinds::{KeyType, Layout, Scheme, ValueType};
pub use format::section::Section;
pub use format::{MAX_KEY_BYTES, MAX_VALUE_BYTES};
pub use index::{
    BlockSizes, Compression, Index, Info, Iter, Keys, Piece, Pieces, Preload, Scan, Values,
};
pub use key::{Any, Bytes, Key, Text, Uuid};
#[cfg(feature = "std")]
pub use pipeline::options::{Duplicates, Options, Phase, Progress};
#[cfg(feature = "http")]
pub use source::Http;
#[cfg(feature = "std")]
pub use source::{Mapped, Positioned};
pub use source::{Source, Window};
pub use value::{AnyValue, Value};
