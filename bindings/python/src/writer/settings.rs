//! The keyword arguments of `oneprobe.build`, which documents them, as the library's options.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use oneprobe::{Duplicates, ErrorKind, Options, Phase, Progress, Scheme};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::errors::{self, DuplicateKeyError};
use crate::keys;

/// An option that was not given keeps the library's default, which for a merge is its input's.
#[derive(FromPyObject)]
pub struct Settings<'py>(Bound<'py, PyDict>);

impl<'py> Settings<'py> {
    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(object) = self.0.get_item(name)? else { return Ok(None) };
        object.extract().map(Some).map_err(|error| {
            let error: PyErr = Into::into(error);
            error.add_note(self.0.py(), format!("in the argument {name}")).err().unwrap_or(error)
        })
    }

    /// The one of `choices` that the option names.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(String, T)]) -> PyResult<Option<T>> {
        let Some(given) = self.get::<String>(name)? else { return Ok(None) };
        let names: Vec<&str> = choices.iter().map(|(name, _)| name.as_str()).collect();
        let refuse = || PyValueError::new_err(format!("{name} is {given:?}, not one of {names:?}"));
        let position = names.iter().position(|&known| known == given).ok_or_else(refuse)?;
        Ok(Some(choices[position].1))
    }

    /// The options of a build to `path`, and what turns its errors into exceptions.
    pub fn options(&self, path: &Path) -> PyResult<(Options, Failures)> {
        use Duplicates::{All, Error, First, Last};
        use Scheme::{Cuckoo, Deterministic, Direct, Displace, Fks, Universal};
        let policies = [("error", Error), ("first", First), ("last", Last), ("all", All)];
        let policies = policies.map(|(name, policy)| (name.into(), policy));
        let schemes = named([Displace, Direct, Universal, Cuckoo, Fks, Deterministic]);
        let memory = self.get("memory")?.as_ref().map(size).transpose()?;
        let temp_dir: Option<PathBuf> = self.get("temp_dir")?;

        let mut options = Options::new();
        options = set(options, Options::duplicates, self.choice("duplicates", &policies)?);
        options = set(options, Options::scheme, self.choice("scheme", &schemes)?);
        options = set(options, Options::ordered, self.get("ordered")?);
        options = set(options, Options::ranges, self.get("ranges")?);
        options = set(options, Options::compress, self.get("compress")?);
        options = set(options, Options::filter_bits, self.get("filter_bits")?);
        options = set(options, Options::sorted, self.get("sorted")?);
        options = set(options, Options::fingerprint_bits, self.get("fingerprint_bits")?);
        options = set(options, Options::seed, self.get("seed")?);
        options = set(options, Options::threads, self.get("threads")?);
        options = set(options, Options::memory, memory);
        options = set(options, Options::temp_dir, temp_dir.as_ref());
        for (name, value) in self.get::<BTreeMap<String, String>>("metadata")?.unwrap_or_default() {
            options = options.metadata(name, value);
        }

        let files = [path].into_iter().chain(temp_dir.as_deref()).map(Into::into).collect();
        let failures = Failures { raised: Arc::default(), files };
        let (callback, raised) = (self.get("progress")?, Arc::clone(&failures.raised));
        let hook = move |progress| match Python::attach(|py| report(py, &callback, progress)) {
            Ok(()) => ControlFlow::Continue(()),
            Err(error) => {
                raised.get_or_init(|| error);
                ControlFlow::Break(())
            }
        };
        Ok((options.progress(hook), failures))
    }
}

/// Also lets Python's signal handlers run, so that Ctrl-C cancels the build.
fn report(py: Python<'_>, callback: &Option<Py<PyAny>>, progress: Progress) -> PyResult<()> {
    py.check_signals()?;
    let Some(callback) = callback else { return Ok(()) };
    let phase = if progress.phase == Phase::Writing { "writing" } else { "reading" };
    callback.call1(py, (phase, progress.done, progress.total)).map(drop)
}

fn size(object: &Bound<'_, PyAny>) -> PyResult<usize> {
    let Ok(text) = object.cast::<PyString>() else { return object.extract() };
    let bytes = parse_size::Config::new().with_binary().parse_size(text.to_str()?.trim());
    let problem = || format!("memory is {object:?}, not a size such as \"64M\" or \"1.5G\"");
    let bytes = bytes.map_err(|_| PyValueError::new_err(problem()))?;
    Ok(bytes.try_into().unwrap_or(usize::MAX))
}

fn set<T>(options: Options, setter: fn(Options, T) -> Options, given: Option<T>) -> Options {
    given.into_iter().fold(options, setter)
}

pub fn named<T: ToString, const N: usize>(choices: [T; N]) -> [(String, T); N] {
    choices.map(|choice| (choice.to_string(), choice))
}

/// Turns the errors of one build into exceptions.
#[derive(Clone)]
pub struct Failures {
    /// What a signal handler or the progress callback raised.
    raised: Arc<OnceLock<PyErr>>,
    /// The output, and then the other files that an error may be about.
    pub files: Vec<OsString>,
}

impl Failures {
    /// `unit` is what the library's numbers of records count, such as "row".
    #[cold]
    pub fn exception(&self, error: &oneprobe::Error, unit: &str) -> PyErr {
        Python::attach(|py| match (self.raised.get(), error.kind()) {
            (Some(raised), _) => raised.clone_ref(py),
            (_, ErrorKind::DuplicateKey { key, key_type, first, second, .. }) => {
                let describe = |key: Bound<'_, PyAny>| {
                    let raised = DuplicateKeyError::new_err(format!(
                        "key {key:?} of {unit} {second} is already that of {unit} {first}; keep \
                        one with duplicates=\"first\" or \"last\", or every value with \"all\""
                    ));
                    raised.value(py).setattr("key", key).map(|()| raised)
                };
                let key = keys::decode(py, *key_type, key, false);
                key.and_then(describe).unwrap_or_else(|failure| failure)
            }
            (_, ErrorKind::Overlap { first, second, .. }) => {
                let raised = DuplicateKeyError::new_err(format!(
                    "the range of {unit} {second} crosses or repeats that of {unit} {first}; \
                    let one win with duplicates=\"first\" or \"last\""
                ));
                raised.value(py).setattr("key", py.None()).err().unwrap_or(raised)
            }
            _ => {
                // The library names the file in its message alone.
                let message = error.to_string();
                let named = self.files.iter().filter(|it| message.contains(&*it.to_string_lossy()));
                let file = named.max_by_key(|name| name.len()).or(self.files.first());
                errors::exception(error, file.map(OsString::as_os_str))
            }
        })
    }
}
