//! How to build and open one contender.

use std::path::Path;

use anyhow::{Result, bail};

use crate::lookups::Contender;

pub type Boxed<'a, K> = Box<dyn Contender<K> + 'a>;

type Write<'a> = Box<dyn Fn(&Path) -> Result<()> + 'a>;
type Open<'a, K> = Box<dyn Fn(&Path) -> Result<Boxed<'a, K>> + 'a>;

pub struct Spec<'a, K> {
    pub name: &'static str,
    pub builds: Builds,
    /// Whether its lookups are timed, and not only checked.
    pub is_timed: bool,
    pub storage: Storage<'a, K>,
}

/// How often a contender is built.
#[derive(Clone, Copy, PartialEq)]
pub enum Builds {
    /// In every round of builds, for a median.
    Repeated,
    Once,
    /// Only if its file is not in the cache, and never on the clock.
    IfMissing,
}

pub enum Storage<'a, K> {
    /// A file or folder, named after the contender `owner`.
    Disk {
        owner: &'static str,
        write: Write<'a>,
        open: Open<'a, K>,
    },
    Heap(Box<dyn Fn() -> Result<Boxed<'a, K>> + 'a>),
}

impl<'a, K> Spec<'a, K> {
    /// A contender with a file, which `write` must sync.
    pub fn file<C: Contender<K> + 'a>(
        name: &'static str,
        write: impl Fn(&Path) -> Result<()> + 'a,
        open: impl Fn(&Path) -> Result<C> + 'a,
    ) -> Self {
        let open = move |path: &Path| Ok(Box::new(open(path)?) as Boxed<K>);
        let storage = Storage::Disk { owner: name, write: Box::new(write), open: Box::new(open) };
        Self { name, builds: Builds::Repeated, is_timed: true, storage }
    }

    /// A contender whose file the suite has already put in the cache.
    pub fn built<C: Contender<K> + 'a>(
        name: &'static str,
        open: impl Fn(&Path) -> Result<C> + 'a,
    ) -> Self {
        Self::file(name, |path| bail!("{path:?} was not built"), open).reusable()
    }

    pub fn heap<C: Contender<K> + 'a>(
        name: &'static str,
        build: impl Fn() -> Result<C> + 'a,
    ) -> Self {
        let build = move || Ok(Box::new(build()?) as Boxed<K>);
        Self {
            name,
            builds: Builds::Repeated,
            is_timed: true,
            storage: Storage::Heap(Box::new(build)),
        }
    }

    /// For a contender whose build time is shown, though no target rests on it.
    pub fn once(self) -> Self {
        Self { builds: Builds::Once, ..self }
    }

    /// For a file whose build time is not compared.
    pub fn reusable(self) -> Self {
        match self.storage {
            Storage::Disk { .. } => Self { builds: Builds::IfMissing, ..self },
            Storage::Heap(_) => self.once(),
        }
    }

    /// For another way of building a file whose lookups are timed already.
    pub fn build_only(self) -> Self {
        Self { is_timed: false, ..self }
    }

    /// For another way of reading the file that the contender already has.
    pub fn variant(self, name: &'static str) -> Self {
        Self { name, ..self.reusable() }
    }
}
