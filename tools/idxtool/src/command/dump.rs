//! `idxtool dump`.

use clap::Args;

use crate::failure::Result;
use crate::index_file::{IndexFile, Io};
use crate::key_text::format_key;
use crate::output::{OutputFormat, Printer, RoundTrip};

/// So much is checked before any is printed, so that a small dump is refused with no output.
const BUFFERED_BYTES: usize = 4 << 20;

const EXAMPLES: &str = "\
Examples:
  idxtool dump words.opi | sort
  idxtool dump vendors.opi --format jsonl
  idxtool dump aliases.opi --format cdb-text | cdb -c aliases.cdb";

/// Print every record, in a form that `build` reads back
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Dump {
    /// The index: a path, or an http(s) or s3 URL
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: IndexFile,
    /// The output's format
    #[arg(long, default_value = "tsv")]
    format: OutputFormat,
}

impl Dump {
    pub fn run(self) -> Result<()> {
        let index = self.file.open(Io::Pread)?;
        let key_type = index.info().key_type;
        let mut records = index.iter().map_err(|error| self.file.failure(error))?;
        let mut printer = Printer::new(Some(self.format), key_type);
        let mut round_trip = RoundTrip::new(self.format);
        let mut add_next = |printer: &mut Printer, round_trip: &mut RoundTrip| -> Result<bool> {
            let Some(record) = records.next() else { return Ok(false) };
            let (key, value) = record.map_err(|error| self.file.failure(error))?;
            let key_text = || format_key(key_type, &key, &mut Vec::new()).to_vec();
            let text = printer.add(&key, &value, None);
            let checked = text.and_then(|text| round_trip.check_record(text, key_text));
            checked.map(|()| true).map_err(|failure| failure.in_file(&self.file))
        };
        let mut more = true;
        while more && printer.pending().len() < BUFFERED_BYTES {
            more = add_next(&mut printer, &mut round_trip)?;
        }
        round_trip.check_start(printer.pending()).map_err(|failure| failure.in_file(&self.file))?;
        while more {
            printer.flush_if_full()?;
            more = add_next(&mut printer, &mut round_trip)?;
        }
        printer.finish()
    }
}
