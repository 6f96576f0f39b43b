//! The inside of `idxtool`. It is a library only so that fuzz targets can reach the parsers, and
//! promises no API.
#![doc(hidden)]

mod command;
mod failure;
mod humanize;
mod index_file;
mod input;
mod key_text;
mod library_error;
mod output;
mod progress;
mod range_text;
mod report;
mod value_text;

use std::io::Cursor;
use std::process::ExitCode;

use clap::Parser;

use crate::command::InputArgs;
use crate::input::{Origin, Records, Source};

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    command::Cli::from_arguments().run().unwrap_or_else(|failure| report::error(&failure)).into()
}

/// A key's canonical bytes, and its value as `get` prints it, and nothing in a set.
pub type Pair = (Vec<u8>, Vec<u8>);

/// The records that `idxtool build` with `flags` reads from `bytes` on its standard input, or its
/// refusal.
pub fn parse(flags: &[&str], bytes: &[u8]) -> Result<Vec<Pair>, String> {
    #[derive(Parser)]
    #[command(no_binary_name = true)]
    struct Flags {
        #[command(flatten)]
        input: InputArgs,
    }
    let flags = Flags::try_parse_from(flags).map_err(|error| error.to_string())?;
    let options = flags.input.options();
    let mut pairs = Vec::new();
    let open = |_: &Origin| Ok(Source::streaming(Cursor::new(bytes.to_vec())));
    let result = Records::new(&options).read(&[Origin::Stdin], open, false, |record, _| {
        let value =
            value_text::format_value(&record.value, &mut Vec::new()).unwrap_or_default().to_vec();
        pairs.push((record.key.to_vec(), value));
        Ok(())
    });
    match result {
        Ok(()) => Ok(pairs),
        Err(failure) => Err(format!("{failure}\n{}", failure.advice().join("\n"))),
    }
}
