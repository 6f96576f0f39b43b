//! idxtool beside tinycdb's program, from a text file to a synced index.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use oneprobe::Bytes;

use super::records;
use crate::comparison::{Comparison, Workload};
use crate::contenders::{OURS, ours, tinycdb};
use crate::data::synthetic::Synthetic;
use crate::machine::programs;
use crate::report::{Goal, count};
use crate::run::Run;
use crate::spec::Spec;

pub fn main(run: &Run) -> Result<()> {
    let data = records::headline(run);
    run.report.heading(&format!("Command line: {} rows of TSV", count(data.rows)));
    let idxtool = idxtool(run)?;
    let rows = run.path("rows", "tsv");
    write_rows(&rows, data)?;

    let build_ours = |path: &Path| {
        let mut build = Command::new(&idxtool);
        build.arg("build").arg(&rows).arg("-o").arg(path);
        if let Some(bytes) = run.settings.memory {
            build.arg("--memory").arg(format!("{}M", bytes >> 20));
        }
        programs::output(&mut build).map(drop)
    };
    let build_cdb = |path: &Path| {
        programs::output(Command::new("cdb").args(["-c", "-m"]).arg(path).arg(&rows))?;
        Ok(File::open(path)?.sync_all()?)
    };
    let hits = data.hits(run.queries());
    let specs = vec![
        Spec::file(OURS, build_ours, ours::mapped::<Bytes, Bytes>),
        Spec::file(tinycdb::NAME, build_cdb, tinycdb::open),
    ];
    let results =
        Comparison::build(run, "cli", specs)?.measure(run, &[(Workload::Hit, &hits.queries())])?;
    results.print(run, &[("Size, MB", &|row| Some(row.bytes as f64 / 1e6))]);
    let work = "idxtool build: time, times that of `cdb -c -m` and a sync";
    run.report.target(work, results.build_ratio(OURS, tinycdb::NAME), Goal::AtMost(1.2));
    Ok(fs::remove_file(&rows)?)
}

fn idxtool(run: &Run) -> Result<PathBuf> {
    if let Some(path) = &run.settings.idxtool {
        return Ok(path.clone());
    }
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let build = ["build", "--release", "--package", "idxtool", "--target-dir", "target"];
    programs::output(Command::new(env!("CARGO")).args(build).current_dir(&root))?;
    Ok(root.join("target/release/idxtool"))
}

/// Writes the rows and syncs them, so that their writeback slows nobody's build.
fn write_rows(path: &Path, data: Synthetic) -> Result<()> {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    for (key, value) in data.iter() {
        [key.as_ref(), b"\t", value.as_ref(), b"\n"]
            .iter()
            .try_for_each(|part| file.write_all(part))?;
    }
    Ok(file.into_inner()?.sync_all()?)
}
