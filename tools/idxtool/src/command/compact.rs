//! `idxtool compact`.

use clap::{Args, ValueHint};

use super::resource_args::ResourceArgs;
use crate::failure::Result;
use crate::humanize::{counted, shape};
use crate::index_file::IndexFile;
use crate::progress::ProgressMeter;
use crate::report;

const EXAMPLES: &str = "\
Examples:
  idxtool compact prices
  idxtool compact prices --keep 2";

/// Fold a collection's layers into its base, and delete the files that no kept version needs
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Compact {
    /// The collection's folder
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: IndexFile,
    /// Keep N earlier versions for `rollback`. With any, running readers also keep their files
    /// until the next compaction
    #[arg(long, value_name = "N", default_value = "0")]
    keep: u32,
    #[command(flatten, next_help_heading = "Writing")]
    resources: ResourceArgs,
}

impl Compact {
    pub fn run(self) -> Result<()> {
        let (folder, meter) = (self.folder.folder()?, ProgressMeter::new(!self.resources.quiet));
        let scratch = self.resources.temp_dir.as_deref().unwrap_or(folder);
        let options = self.resources.options(scratch).progress(meter.hook(true));
        let info = meter.during(|| oneprobe::collection::compact(folder, self.keep, options));
        let info = info.map_err(|error| self.folder.failure(error))?;
        if !self.resources.quiet {
            let (keys, kept) = (counted(info.base_keys, "key"), info.earlier_versions.into());
            let kept = counted(kept, "earlier version");
            let text = format!("{} ({keys}, {}), keeping {kept}", self.folder, shape(&info));
            report::summary("compacted", &text);
        }
        Ok(())
    }
}
