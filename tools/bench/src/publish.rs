//! Saved results, and the docs that are made from them.
//!
//! The page of benchmarks is prose with generated regions, each between `<!-- NAME -->` and
//! `<!-- end -->`. A region is named after a benchmark, or is one of the three that sum them up.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::report::{self, Outcome};
use crate::settings::{Action, Settings};
use crate::suites::PUBLISHED;

const END: &str = "<!-- end -->";

#[derive(Serialize, Deserialize)]
struct Saved {
    /// The machine and the method.
    conditions: String,
    is_full: bool,
    outcome: Outcome,
}

/// Saves a benchmark's outcome, if the run was asked to.
pub fn save(settings: &Settings, name: &str, conditions: &str, outcome: Outcome) -> Result<()> {
    let (Some(folder), Action::Measure) = (&settings.results, settings.action) else {
        return Ok(());
    };
    let saved = Saved { conditions: conditions.into(), is_full: settings.is_full(), outcome };
    let path = result_path(folder, name);
    fs::create_dir_all(folder)
        .and_then(|()| fs::write(&path, serde_json::to_string_pretty(&saved)?))
        .with_context(|| format!("cannot write {path:?}"))
}

fn result_path(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}.json"))
}

/// Rewrites every region of the page, and the chart. Each published benchmark needs a result, so
/// that no figure of an earlier run stays behind.
pub fn publish(settings: &Settings) -> Result<()> {
    let results = settings.results.as_ref().context("--publish needs --results")?;
    let repository_docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs");
    let docs = settings.docs.as_ref().unwrap_or(&repository_docs);
    let page_path = docs.join("benchmarks.md");
    let page =
        fs::read_to_string(&page_path).with_context(|| format!("cannot read {page_path:?}"))?;

    let mut all = Vec::new();
    for &name in PUBLISHED {
        let path = result_path(results, name);
        let text = fs::read(&path).with_context(|| format!("cannot read {path:?}; run {name}"))?;
        let saved: Saved = serde_json::from_slice(&text).with_context(|| format!("in {path:?}"))?;
        ensure!(
            saved.is_full || settings.docs.is_some(),
            "{path:?} is from a reduced run; run {name} in full, or try it on a copy with --docs"
        );
        all.push((name, saved));
    }

    let (first, Saved { conditions, .. }) = all.first().expect("some benchmarks are published");
    let (mut targets, mut advantages) = (Vec::new(), Vec::new());
    for (name, saved) in &all {
        ensure!(saved.conditions == *conditions, "{name} and {first} ran in different conditions");
        targets.extend_from_slice(&saved.outcome.targets);
        advantages.extend_from_slice(&saved.outcome.advantages);
    }
    let page = rewrite(&page, |name| match name {
        "conditions" => Ok(conditions.clone()),
        "advantages" => Ok(report::advantage_table(&advantages).to_string()),
        "targets" => Ok(report::missed_targets(&targets)),
        _ => {
            let found = all.iter().find(|(benchmark, _)| *benchmark == name);
            let (_, saved) =
                found.with_context(|| format!("{name} is not a published benchmark"))?;
            Ok(saved.outcome.markdown.clone())
        }
    })?;
    if let Some(chart) = all.iter().find_map(|(_, saved)| saved.outcome.chart.as_ref()) {
        fs::write(docs.join("chart.svg"), chart)?;
    }
    Ok(fs::write(page_path, page)?)
}

fn marker(line: &str) -> Option<&str> {
    line.strip_prefix("<!-- ")?.strip_suffix(" -->")
}

/// The page with each region's text replaced by what `text_of` gives for its name.
fn rewrite(page: &str, text_of: impl Fn(&str) -> Result<String>) -> Result<String> {
    let mut rewritten = String::new();
    let mut lines = page.lines();
    while let Some(line) = lines.next() {
        rewritten += &format!("{line}\n");
        if let Some(name) = marker(line) {
            let next_marker = lines.find(|line| marker(line).is_some());
            ensure!(next_marker == Some(END), "the region {name} has no {END}");
            rewritten += &format!("\n{}\n\n{END}\n", text_of(name)?.trim());
        }
    }
    Ok(rewritten)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_regions_are_rewritten() {
        let page = "above\n<!-- a -->\nold\n<!-- end -->\nbelow\n";
        let rewritten = rewrite(page, |name| Ok(format!("new {name}"))).unwrap();
        assert_eq!(rewritten, "above\n<!-- a -->\n\nnew a\n\n<!-- end -->\nbelow\n");
    }

    #[test]
    fn an_unclosed_region_does_not_swallow_the_prose_after_it() {
        let page = "<!-- a -->\nprose\n<!-- b -->\n<!-- end -->\n";
        let error = rewrite(page, |_| Ok(String::new())).unwrap_err();
        assert_eq!(error.to_string(), "the region a has no <!-- end -->");
    }
}
