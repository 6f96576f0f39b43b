//! `idxtool verify`.

use clap::Args;

use crate::failure::{Result, Status};
use crate::humanize::{contents, printable};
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
    /// The indexes: paths, or http(s) or s3 URLs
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
    let index = file.open(Io::Pread)?;
    let (info, meter) = (index.info(), ProgressMeter::new(true));
    meter
        .during(|| index.verify_with_progress(meter.byte_hook("verifying", info.file_bytes)))
        .map_err(|error| file.failure(error))?;
    let (name, keys) = (printable(&file.to_string()), contents(&info));
    print(format!("{name}: ok, {keys}\n").as_bytes())
}
