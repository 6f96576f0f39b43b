//! The command line: one module a subcommand.

mod build;
mod completions;
mod dump;
mod get;
mod input_args;
mod inspect;
mod man;
mod merge;
mod verify;
mod write_args;

use clap::Parser;

pub use self::input_args::InputArgs;
use crate::failure::{Result, Status};
use crate::index_file::IndexFile;

const EXAMPLES: &str = "\
Examples:
  idxtool build vendors.csv --key id --value name -o vendors.opi
  idxtool get vendors.opi 080030
  idxtool inspect vendors.opi

Exit status:
  0  success; for get, every key was found
  1  some key is absent
  2  bad usage, bad input or an I/O error
  3  a file is damaged, too new or not an index";

/// Build, query and inspect oneprobe index files
#[derive(Parser)]
#[command(name = "idxtool", version, max_term_width = 100, after_help = EXAMPLES)]
pub enum Command {
    Build(Box<build::Build>),
    Get(get::Get),
    Dump(dump::Dump),
    Inspect(inspect::Inspect),
    Verify(verify::Verify),
    Merge(merge::Merge),
    Completions(completions::Completions),
    Man(man::Man),
}

impl Command {
    /// Parses the process's arguments, or prints help or a usage error and exits.
    pub fn from_arguments() -> Self {
        Self::try_parse().unwrap_or_else(|error| {
            // A usage error quotes its argument, so it is provoked anew with any URL made safe.
            let safe = std::env::args_os().map(|argument| match IndexFile::from(argument) {
                IndexFile::Path(path) => path.into_os_string(),
                url => url.to_string().into(),
            });
            Self::try_parse_from(safe).err().unwrap_or(error).exit()
        })
    }

    pub fn run(self) -> Result<Status> {
        let done = |()| Status::Success;
        match self {
            Self::Build(build) => build.run().map(done),
            Self::Get(get) => get.run(),
            Self::Dump(dump) => dump.run().map(done),
            Self::Inspect(inspect) => inspect.run().map(done),
            Self::Verify(verify) => verify.run(),
            Self::Merge(merge) => merge.run().map(done),
            Self::Completions(completions) => completions.run().map(done),
            Self::Man(man) => man.run().map(done),
        }
    }
}
