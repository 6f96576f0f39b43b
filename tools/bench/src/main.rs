//! Measures oneprobe beside its peers, checks every answer, and prints Markdown tables.

mod bound;
mod chart;
mod comparison;
mod contenders;
mod data;
mod lookups;
mod machine;
mod publish;
mod report;
mod run;
mod settings;
mod spec;
mod suites;
mod timing;

use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::data::named::NamedSet;
use crate::run::Run;
use crate::settings::{Action, Settings};
use crate::suites::{BENCHMARKS, job};

#[global_allocator]
static ALLOCATOR: machine::huge_pages::Allocator = machine::huge_pages::Allocator;

fn main() -> Result<()> {
    if let Some(outcome) = job::serve() {
        return outcome;
    }
    let settings = Settings::from_arguments()?;
    match settings.action {
        Action::Help => print_help(),
        Action::Publish => publish::publish(&settings)?,
        Action::Measure | Action::Prepare => measure(settings)?,
    }
    Ok(())
}

fn measure(settings: Settings) -> Result<()> {
    for name in &settings.only {
        let known = contenders::NAMES.iter().any(|known| known.eq_ignore_ascii_case(name));
        ensure!(known, "no contender {name:?}; see --help");
    }
    let mut benchmarks = suites::select(&settings.suites)?;
    if settings.action == Action::Prepare {
        benchmarks.retain(|benchmark| benchmark.reuses_files);
    }

    let run = Run::new(settings)?;
    let conditions = format!("{}\n{}", machine::describe(run.folder())?, run.describe());
    println!("{conditions}");
    let mut targets = Vec::new();
    for benchmark in benchmarks {
        let (name, start) = (benchmark.name, Instant::now());
        (benchmark.measure)(&run).with_context(|| format!("in {name}"))?;
        let outcome = run.report.take();
        print!("{}", report::target_table(&outcome.targets));
        targets.extend_from_slice(&outcome.targets);
        publish::save(&run.settings, name, &conditions, outcome)?;
        run.release_page_cache()?;
        eprintln!("{name} took {:.0} s", start.elapsed().as_secs_f64());
    }
    print!("\n{}", report::missed_targets(&targets));
    Ok(())
}

fn print_help() {
    println!("{}\n\nBenchmarks:", settings::USAGE);
    for benchmark in BENCHMARKS {
        println!("  {:<19}{}", benchmark.name, benchmark.about);
    }
    println!("\nSets: {}", NamedSet::ALL.map(NamedSet::name).join(", "));
    println!("Contenders: {}", contenders::NAMES.join(", "));
}
