//! Prints the figures of the README as Markdown, and checks every answer on the way.

mod bounds;
mod comparison;
mod format;
mod measure;
mod thresholds;

use std::alloc::System;

use anyhow::{Result, bail};
use cap::Cap;

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// How large the experiments are.
#[derive(Clone, Copy)]
enum Scale {
    Full,
    /// Only large enough to check that they run.
    Quick,
}

impl Scale {
    fn of(self, full: usize) -> usize {
        match self {
            Self::Full => full,
            Self::Quick => full.div_ceil(64),
        }
    }
}

type Part = (&'static str, fn(Scale) -> Result<()>);

const PARTS: [Part; 10] = [
    ("large", comparison::large),
    ("small", comparison::small),
    ("cuckoo", bounds::cuckoo),
    ("uniform", thresholds::uniform),
    ("succinct", comparison::densities),
    ("deterministic", bounds::deterministic),
    ("dispersing", bounds::dispersing),
    ("bit-probe", bounds::bit_probe),
    ("adaptive-bit", thresholds::adaptive_bit),
    ("one-probe", thresholds::one_probe),
];

fn main() -> Result<()> {
    let (mut scale, mut parts) = (Scale::Full, Vec::new());
    for argument in std::env::args_os().skip(1) {
        if argument == "--quick" {
            scale = Scale::Quick;
        } else if let Some(&part) = PARTS.iter().find(|(name, _)| argument == *name) {
            parts.push(part);
        } else {
            let names = PARTS.map(|(name, _)| name).join(", ");
            bail!("unknown argument {argument:?}: give --quick, or any of {names}");
        }
    }
    for (name, run) in if parts.is_empty() { PARTS.into() } else { parts } {
        println!("## {name}");
        run(scale)?;
        println!();
    }
    Ok(())
}

/// Starts a Markdown table. `columns` are separated by `|`.
fn header(columns: &str) {
    println!("\n| {columns} |\n|---|{}", "---:|".repeat(columns.matches('|').count()));
}
