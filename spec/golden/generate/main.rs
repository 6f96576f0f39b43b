//! Adds the golden files that do not exist yet. It never replaces one: they stand for the files
//! that users already have. Given a folder, it writes there instead.

mod invalid;
mod valid;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

const HEADING: &str = "# file\tstage\terror\tnote\n";

/// A file, and its line in the manifest.
struct Golden {
    name: String,
    file: Vec<u8>,
    /// What a valid file shows, or why an invalid one is refused.
    note: String,
    outcome: Outcome,
}

enum Outcome {
    /// The listing of the contents.
    Valid(String),
    Invalid {
        stage: &'static str,
        error: &'static str,
    },
}

fn main() -> io::Result<()> {
    let own = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../spec/golden");
    let root = std::env::args_os().nth(1).map_or_else(own, Into::into);
    ["valid", "contents", "invalid"]
        .iter()
        .try_for_each(|name| fs::create_dir_all(root.join(name)))?;
    let mut manifest = File::options().create(true).append(true).open(root.join("manifest.tsv"))?;
    if manifest.metadata()?.len() == 0 {
        manifest.write_all(HEADING.as_bytes())?;
    }
    for Golden { name, file, note, outcome } in valid::all().into_iter().chain(invalid::all()) {
        let (path, verdict) = match &outcome {
            Outcome::Valid(_) => (format!("valid/{name}.opi"), "-\t-".into()),
            Outcome::Invalid { stage, error } => {
                (format!("invalid/{name}.opi"), format!("{stage}\t{error}"))
            }
        };
        if root.join(&path).exists() {
            continue;
        }
        File::create_new(root.join(&path))?.write_all(&file)?;
        if let Outcome::Valid(listing) = outcome {
            File::create_new(root.join(format!("contents/{name}.tsv")))?
                .write_all(listing.as_bytes())?;
        }
        writeln!(manifest, "{path}\t{verdict}\t{note}")?;
        println!("added {path}");
    }
    Ok(())
}
