//! `idxtool rollback`.

use clap::{Args, ValueHint};

use crate::failure::Result;
use crate::humanize::{counted, shape};
use crate::index_file::IndexFile;
use crate::report;

const EXAMPLES: &str = "\
Examples:
  idxtool rollback prices";

/// Return a collection to the version before its last update or build
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Rollback {
    /// The collection's folder
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: IndexFile,
    /// Print no summary
    #[arg(short, long)]
    quiet: bool,
}

impl Rollback {
    pub fn run(self) -> Result<()> {
        let info = oneprobe::collection::rollback(self.folder.folder()?);
        let info = info.map_err(|error| self.folder.failure(error))?;
        if !self.quiet {
            let left = counted(info.earlier_versions.into(), "earlier version");
            report::summary(
                "restored",
                &format!("{} ({}), with {left} left", self.folder, shape(&info)),
            );
        }
        Ok(())
    }
}
