//! The command line: one module a subcommand.

mod build;
mod compact;
mod completions;
mod dump;
mod get;
mod input_args;
mod inspect;
mod man;
mod merge;
mod resource_args;
mod rollback;
mod savings;
mod storage_args;
mod update;
mod verify;
mod write_args;

use std::ffi::OsString;

use clap::{ColorChoice, Parser, Subcommand, ValueEnum};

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
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// When to use colour; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(long, value_name = "WHEN", default_value = "auto", global = true, display_order = 100)]
    color: ColorChoice,
}

#[derive(Subcommand)]
enum Command {
    Build(Box<build::Build>),
    Get(get::Get),
    Dump(dump::Dump),
    Inspect(inspect::Inspect),
    Verify(verify::Verify),
    Merge(merge::Merge),
    Update(Box<update::Update>),
    Compact(compact::Compact),
    Rollback(rollback::Rollback),
    Completions(completions::Completions),
    Man(man::Man),
}

impl Cli {
    /// Parses the process's arguments, or prints help or a usage error and exits.
    pub fn from_arguments() -> Self {
        apply_color(std::env::args_os());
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
        match self.command {
            Command::Build(build) => build.run().map(done),
            Command::Get(get) => get.run(),
            Command::Dump(dump) => dump.run().map(done),
            Command::Inspect(inspect) => inspect.run().map(done),
            Command::Verify(verify) => verify.run(),
            Command::Merge(merge) => merge.run().map(done),
            Command::Update(update) => update.run().map(done),
            Command::Compact(compact) => compact.run().map(done),
            Command::Rollback(rollback) => rollback.run().map(done),
            Command::Completions(completions) => completions.run().map(done),
            Command::Man(man) => man.run().map(done),
        }
    }
}

/// Applies `--color` before the arguments are parsed, since help and usage errors obey it too.
fn apply_color(arguments: impl Iterator<Item = OsString>) {
    let mut arguments = arguments.take_while(|argument| argument != "--");
    while let Some(argument) = arguments.next() {
        let when = match argument.to_str().and_then(|text| text.strip_prefix("--color")) {
            Some("") => arguments.next().and_then(|when| when.into_string().ok()),
            rest => rest.and_then(|rest| rest.strip_prefix('=')).map(String::from),
        };
        match when.and_then(|when| ColorChoice::from_str(&when, false).ok()) {
            Some(ColorChoice::Always) => anstream::ColorChoice::Always.write_global(),
            Some(ColorChoice::Never) => anstream::ColorChoice::Never.write_global(),
            _ => {}
        }
    }
}
