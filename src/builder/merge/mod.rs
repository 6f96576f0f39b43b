//! Several indexes into one.

mod removal;
mod run;
mod scan;

use std::fmt;
use std::io::Write;
use std::path::Path;

use super::job::Built;
use crate::error::Result;
use crate::index::{Index, Info};
use crate::key::{Any, Key};
use crate::pipeline::destination::Destination;
use crate::pipeline::options::Options;
use crate::source::Source;
use crate::value::Value;

/// An index of any types over any source, so that one copy of the code merges them all.
type Input<'a> = Index<Any, Any, &'a dyn Source>;

/// Merges indexes into a new one.
///
/// The inputs must be exact, and of one key type and one kind of value. The result takes the first
/// input's layout, scheme, seed, compression and filter, unless the options name others, and the metadata of all. A table
/// whose keys may now have several values becomes [records](crate::Layout::Records).
///
/// The [duplicate policy](Options::duplicates) decides among inputs that share a key: under `Last`,
/// say, the values of the last such input replace all that the earlier ones have for it.
///
/// Inputs that share a layout and seed are merged without sorting, if the memory budget has room for
/// a cursor over each. Otherwise they are sorted within the budget, to the same bytes. Where the
/// size of the result does not follow from theirs, they are read twice, and
/// [progress](Options::progress) counts both passes. Like a build, a merge that is given no
/// [seed](Options::seed) takes another if the first input's does not spread the keys.
///
/// [Offsets](crate::ValueType::Offset) and [positions](crate::ValueType::Position) are copied as
/// they are, so they keep their meaning only if all the inputs point into one file.
///
/// ```
/// use oneprobe::{Builder, Duplicates, Index, Merge, Options, Positioned};
///
/// # let directory = tempfile::tempdir()?;
/// # let [all, today] = ["all.opi", "today.opi"].map(|name| directory.path().join(name));
/// # for (path, price) in [(&all, 30), (&today, 35)] {
/// #     let mut builder = Builder::<u64, u32>::create(path, Options::new())?;
/// #     builder.insert(7, price)?;
/// #     builder.finish()?;
/// # }
/// let open = |path| Index::<u64, u32, _>::open(Positioned::open(path)?);
/// let (old, new) = (open(&all)?, open(&today)?);
/// Merge::new().input(&old).input(&new).finish(&all, Options::new().duplicates(Duplicates::Last))?;
/// assert_eq!(open(&all)?.get(7)?, new.get(7)?);
/// # Ok::<(), oneprobe::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use = "there is no file until `finish` is called"]
pub struct Merge<'a> {
    inputs: Vec<&'a dyn Source>,
    removals: Vec<&'a dyn Source>,
}

impl<'a> Merge<'a> {
    /// A merge that has no input yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the next input.
    pub fn input<K: Key, V: Value, S: Source>(mut self, index: &'a Index<K, V, S>) -> Self {
        self.inputs.push(index.source());
        self
    }

    /// Leaves out the keys that `index` has, whatever its values. It must be exact.
    pub fn remove<K: Key, V: Value, S: Source>(mut self, index: &'a Index<K, V, S>) -> Self {
        self.removals.push(index.source());
        self
    }

    /// Writes the result, and puts it at `path` atomically and durably. That may be the path of an
    /// input.
    ///
    /// # Errors
    ///
    /// - [`WrongType`] or [`Approximate`] for indexes that cannot be merged.
    /// - [`InvalidOptions`] without an input, or with [`Options::sorted`] or [`Options::uniform`],
    ///   which describe a stream of keys.
    /// - Those of reading an [`Index`], and those of [`Builder::finish`](crate::Builder::finish).
    ///
    /// [`WrongType`]: crate::ErrorKind::WrongType
    /// [`Approximate`]: crate::ErrorKind::Approximate
    /// [`InvalidOptions`]: crate::ErrorKind::InvalidOptions
    pub fn finish(self, path: impl AsRef<Path>, options: Options) -> Result<Info> {
        self.build(&Destination::at(path.as_ref())?, options)?.commit()
    }

    /// Writes the result to `writer`, as [`Builder::finish_into`](crate::Builder::finish_into) does.
    ///
    /// # Errors
    ///
    /// As for [`finish`](Self::finish).
    pub fn finish_into(self, mut writer: impl Write, options: Options) -> Result<Info> {
        self.build(&Destination::Writer, options)?.send(&mut writer)
    }

    fn build(self, destination: &Destination, options: Options) -> Result<Built> {
        let open =
            |sources: Vec<_>| sources.into_iter().map(Input::open).collect::<Result<Vec<_>>>();
        run::run(&open(self.inputs)?, &open(self.removals)?, destination, options)
    }
}

impl fmt::Debug for Merge<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (inputs, removals) = (self.inputs.len(), self.removals.len());
        f.debug_struct("Merge").field("inputs", &inputs).field("removals", &removals).finish()
    }
}
