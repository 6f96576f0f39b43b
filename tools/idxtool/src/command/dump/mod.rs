//! `idxtool dump`.

mod scan_args;

use clap::Args;
use oneprobe::{AnyValue, KeyType};

use self::scan_args::ScanArgs;
use crate::failure::Result;
use crate::index_file::{IndexFile, Io};
use crate::output::{OutputFormat, Printer, RoundTrip, Subject};
use crate::range_text::Range;

/// So much is checked before any is printed, so that a small dump is refused with no output.
const BUFFERED_BYTES: usize = 4 << 20;

const EXAMPLES: &str = "\
Examples:
  idxtool dump words.opi | sort
  idxtool dump words.opi --prefix zebr
  idxtool dump words.opi --from cat --to dog --reverse --limit 10
  idxtool dump vendors.opi --format jsonl
  idxtool dump aliases.opi --format cdb-text | cdb -c aliases.cdb";

/// Print every record, in a form that `build` reads back
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Dump {
    /// The index or collection: a path, or an http(s) or s3 URL
    #[arg(value_hint = clap::ValueHint::AnyPath)]
    file: IndexFile,
    /// The output's format
    #[arg(long, default_value = "tsv")]
    format: OutputFormat,
    /// Stop after N records
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    #[command(flatten)]
    scan: ScanArgs,
}

impl Dump {
    pub fn run(self) -> Result<()> {
        let index = self.file.open_collection(Io::Pread)?;
        let (info, failure) = (index.info(), |error| self.file.failure(error));
        let scan = self.scan.of(&index).map_err(|failure| failure.in_file(&self.file))?;
        let is_whole = scan.is_none() && self.limit.is_none();
        let mut listing = Listing {
            file: &self.file,
            key_type: info.key_type,
            printer: Printer::new(Some(self.format), info.key_type),
            round_trip: RoundTrip::new(self.format),
            // A few records say too little of their format to be judged by.
            checks_start: is_whole,
            is_streaming: false,
        };
        let turns = 0..self.limit.unwrap_or(u64::MAX);
        if let Some(index) = index.as_index().filter(|index| index.info().ranges) {
            for (_, piece) in turns.zip(index.pieces().map_err(failure)?) {
                let (keys, value) = piece.map_err(failure)?;
                listing
                    .add(Subject::Piece(Range { start: keys.start(), end: keys.end() }), &value)?;
            }
        } else {
            let mut records =
                scan.map_or_else(|| index.iter(), |scan| scan.iter()).map_err(failure)?;
            for _ in turns {
                let Some(record) = records.next_ref() else { break };
                let (key, value) = record.map_err(failure)?;
                listing.add(Subject::Key(&key), &value)?;
            }
        }
        listing.start_streaming()?;
        listing.printer.finish()
    }
}

/// Prints records, checking that `build` would read them back.
struct Listing<'a> {
    file: &'a IndexFile,
    key_type: KeyType,
    printer: Printer,
    round_trip: RoundTrip,
    checks_start: bool,
    is_streaming: bool,
}

impl Listing<'_> {
    fn add(&mut self, subject: Subject<'_>, value: &AnyValue<'_>) -> Result<()> {
        let key_text = || subject.text(self.key_type, &mut Vec::new()).to_vec();
        let text = self.printer.add(subject, value);
        let checked = text.and_then(|text| self.round_trip.check_record(text, key_text));
        checked.map_err(|failure| failure.in_file(self.file))?;
        if self.printer.pending().len() >= BUFFERED_BYTES {
            self.start_streaming()?;
        }
        if self.is_streaming { self.printer.flush_if_full() } else { Ok(()) }
    }

    fn start_streaming(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.is_streaming, true) && self.checks_start {
            let checked = self.round_trip.check_start(self.printer.pending());
            checked.map_err(|failure| failure.in_file(self.file))?;
        }
        Ok(())
    }
}
