//! `idxtool verify`.

use clap::Args;

use crate::failure::{Result, Status};
use crate::humanize::{contents, counted, printable};
use crate::index_file::{IndexFile, Io};
use crate::output::print;
use crate::progress::ProgressMeter;
use crate::report;

const EXAMPLES: &str = "\
Examples:
  idxtool verify *.opi
  idxtool verify https://example.com/words.opi";

/// Check every checksum, and that every record is found by its own key
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Verify {
    /// The indexes or collections: paths, or http(s) or s3 URLs
    #[arg(value_name = "FILE", required = true, value_hint = clap::ValueHint::FilePath)]
    files: Vec<IndexFile>,
}

impl Verify {
    pub fn run(self) -> Result<Status> {
        let mut worst = Status::Success;
        for file in &self.files {
            // A closed pipe does not end the loop: the status must speak for every file.
            if let Err(failure) = verify(file) {
                worst = worst.max(report::error(&failure));
            }
        }
        Ok(worst)
    }
}

fn verify(file: &IndexFile) -> Result<()> {
    let collection = file.open_collection(Io::Pread)?;
    let (bytes, meter) = (collection.info().file_bytes, ProgressMeter::new(true));
    let verified =
        meter.during(|| collection.verify_with_progress(meter.byte_hook("verifying", bytes)));
    let keys = verified.and_then(|()| collection.len()).map_err(|error| file.failure(error))?;
    let keys = collection.as_index().map_or(counted(keys, "key"), |index| contents(&index.info()));
    let name = printable(&file.to_string());
    print(format!("{name}: ok, {keys}\n").as_bytes())
}
