//! Environment variables, read once when a URL is opened.

use std::collections::HashMap;
use std::env;

/// It holds secrets, so it has no `Debug`.
pub struct Environment(HashMap<String, String>);

impl Environment {
    pub fn of_process() -> Self {
        let variables = env::vars_os().filter_map(|(name, value)| {
            let name = name.into_string().ok()?;
            // Windows ignores the case of names.
            let name = if cfg!(windows) { name.to_uppercase() } else { name };
            Some((name, value.to_string_lossy().into_owned()))
        });
        Self(variables.collect())
    }

    #[cfg(any(test, fuzzing))]
    pub fn of(variables: &[(&str, &str)]) -> Self {
        Self(variables.iter().map(|&(name, value)| (name.into(), value.into())).collect())
    }

    /// An empty variable counts as unset.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    /// The name and value of the first of these that is set.
    pub fn first(&self, names: &[&'static str]) -> Option<(&'static str, &str)> {
        names.iter().find_map(|&name| Some((name, self.get(name)?)))
    }
}
