//! What the benchmarks of one run share: sizes, files and the report.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};
use oneprobe::Options;
use tempfile::TempDir;

use crate::contenders::OURS;
use crate::data::download::DataFolder;
use crate::data::named::NamedSet;
use crate::machine::{files, page_cache};
use crate::report::Report;
use crate::settings::{Action, Settings};
use crate::timing::seconds;

pub struct Run {
    pub settings: Settings,
    pub report: Report,
    scratch: TempDir,
}

impl Run {
    pub fn new(settings: Settings) -> Result<Self> {
        let parent = &settings.scratch;
        let scratch = fs::create_dir_all(parent)
            .and_then(|()| TempDir::with_prefix_in("scratch-", parent))
            .with_context(|| {
                format!("cannot write in {parent:?}; choose another with --scratch")
            })?;
        let run = Self { settings, report: Report::default(), scratch };
        let cache = run.cache();
        fs::create_dir_all(&cache).with_context(|| format!("cannot create {cache:?}"))?;
        run.remove_stale_files()?;
        Ok(run)
    }

    /// Removes the files of ours that an earlier build of this program left in the cache.
    fn remove_stale_files(&self) -> Result<()> {
        let built = fs::metadata(env::current_exe()?)?.modified()?;
        for entry in fs::read_dir(self.cache())? {
            let entry = entry?;
            let is_ours = entry.file_name().to_string_lossy().contains(&format!(".{OURS}"));
            if is_ours && entry.metadata()?.modified()? < built {
                files::remove(&entry.path())?;
            }
        }
        Ok(())
    }

    /// A sentence on how the figures are taken.
    pub fn describe(&self) -> String {
        if self.is_brief() {
            return "The answers are checked, but the times mean nothing.".into();
        }
        let budget = match self.settings.memory {
            Some(bytes) => format!("a budget of {} MiB", bytes >> 20),
            None => "its default memory budget".into(),
        };
        format!(
            "Lookup times are medians of {} interleaved rounds. oneprobe checks its checksums, and \
             builds within {budget}.",
            self.rounds()
        )
    }

    pub fn is_preparing(&self) -> bool {
        self.settings.action == Action::Prepare
    }

    /// Whether lookups run only to check the answers.
    pub fn is_brief(&self) -> bool {
        self.settings.quick || self.is_preparing()
    }

    /// The number of keys for a benchmark that takes `full` in a full run.
    pub fn keys(&self, full: usize) -> usize {
        self.settings.keys.unwrap_or_else(|| self.scaled(full))
    }

    /// `full`, or less at the quick size.
    pub fn scaled(&self, full: usize) -> usize {
        if self.settings.quick { (full / 1000).clamp(5000, 100_000).min(full) } else { full }
    }

    pub fn rounds(&self) -> usize {
        if self.is_brief() { 1 } else { self.settings.rounds }
    }

    pub fn build_rounds(&self) -> usize {
        self.rounds().min(3)
    }

    /// The number of queries that gives every round, and the warm-up, a fresh slice.
    pub fn queries(&self) -> usize {
        self.queries_per_round() * (self.rounds() + 1)
    }

    pub fn queries_per_round(&self) -> usize {
        if self.is_brief() { 5000 } else { 1_000_000 }
    }

    pub fn includes(&self, contender: &str) -> bool {
        self.settings.only.is_empty() || self.names(contender)
    }

    /// Whether `--only` asks for the contender, which it does by the first word of its name.
    pub fn names(&self, contender: &str) -> bool {
        let first_word = contender.split([' ', ',']).next().unwrap_or_default();
        self.settings.only.iter().any(|name| name.eq_ignore_ascii_case(first_word))
    }

    /// Those of `sets` that the run includes.
    pub fn sets(&self, sets: &[NamedSet]) -> Vec<NamedSet> {
        let asked = &self.settings.sets;
        sets.iter().copied().filter(|set| asked.is_empty() || asked.contains(set)).collect()
    }

    pub fn data(&self) -> DataFolder<'_> {
        let all = if self.settings.quick { 1000 } else { usize::MAX };
        DataFolder { path: &self.settings.data, max_rows: self.settings.keys.unwrap_or(all) }
    }

    pub fn options(&self) -> Options {
        match self.settings.memory {
            Some(bytes) => Options::new().memory(bytes),
            None => Options::new(),
        }
    }

    pub fn folder(&self) -> &Path {
        self.scratch.path()
    }

    fn cache(&self) -> PathBuf {
        // A subfolder, so that nothing is ever removed from among the user's own files.
        self.settings.cache.as_deref().unwrap_or(self.folder()).join("oneprobe-bench")
    }

    /// Where a contender keeps a file that this run alone uses.
    pub fn path(&self, data: &str, contender: &str) -> PathBuf {
        self.folder().join(file_name(data, contender))
    }

    /// Where a contender keeps a file that later benchmarks and runs may reuse.
    pub fn cached_path(&self, data: &str, contender: &str) -> PathBuf {
        self.cache().join(file_name(data, contender))
    }

    /// Writes a file of the cache anew, and says how many seconds `write` took.
    pub fn rebuild(&self, path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<f64> {
        // An interrupted build must not be taken for a whole one.
        let partial = path.with_added_extension("partial");
        files::remove(path)?;
        files::remove(&partial)?;
        let seconds = seconds(|| write(&partial))?;
        fs::rename(partial, path)?;
        Ok(seconds)
    }

    /// The cached path, written now unless the file is there.
    pub fn reuse(
        &self,
        data: &str,
        contender: &str,
        write: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<PathBuf> {
        let path = self.cached_path(data, contender);
        if !path.exists() {
            self.rebuild(&path, write)?;
        }
        Ok(path)
    }

    /// Evicts every file, so that the next benchmark finds whole huge pages free.
    pub fn release_page_cache(&self) -> Result<()> {
        page_cache::evict(self.folder())?;
        page_cache::evict(&self.cache())
    }
}

fn file_name(data: &str, contender: &str) -> String {
    format!("{data}.{}", contender.replace([' ', ','], "_"))
}
