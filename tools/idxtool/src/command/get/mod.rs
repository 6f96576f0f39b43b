//! `idxtool get`.

mod answers;

use std::ffi::OsString;

use clap::{Args, ValueEnum, ValueHint};
use oneprobe::collection::Info;
use oneprobe::{AnyValue, KeyType, Layout, Preload, ValueType};

use self::answers::Question;
use super::input_args::TextArgs;
use crate::failure::{Failure, Result, Status};
use crate::index_file::{Collection, IndexFile, Io, require_order};
use crate::input::{KeyList, Origin};
use crate::key_text::{KeyBuffer, parse_key};
use crate::output::{OutputFormat, Printer, Subject};
use crate::report;
use crate::value_text::{parse_float, parse_int, parse_uint};

/// Enough keys to keep a disk's queue or a pool of connections full.
const BATCH_KEYS: usize = 4096;

const EXAMPLES: &str = "\
Examples:
  idxtool get vendors.opi 080030
  idxtool get vendors.opi --keys wanted.txt --format jsonl
  idxtool get countries.opi 192.0.2.7 --format jsonl
  idxtool get words.opi --by-id 0 1 2
  idxtool get https://example.com/words.opi zebra";

/// Look keys up
///
/// With one KEY it prints the value, or each value if there are several, or in a set the key
/// itself. With more, or with --keys, it prints key<TAB>value for those found, in the order asked.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Get {
    /// The index or collection: a path, or an http(s) or s3 URL
    #[arg(value_hint = ValueHint::AnyPath)]
    file: IndexFile,
    /// The keys. Put `--` before any that start with a hyphen and are not numbers
    #[arg(allow_negative_numbers = true)]
    #[arg(required_unless_present = "keys", conflicts_with_all = ["keys", "TextArgs"])]
    key: Vec<OsString>,
    /// Read the keys from FILE, one a line, answering each as it arrives
    #[arg(long, value_name = "FILE|-", value_hint = ValueHint::FilePath)]
    keys: Option<Origin>,
    /// Print the key's number, from 0, in place of its value; in an ordered index, its rank
    #[arg(long)]
    id: bool,
    /// Take each KEY as a rank in an ordered index, from 0, and print the record that has it
    #[arg(long, conflicts_with_all = ["id", "floor"])]
    by_id: bool,
    /// Answer for the largest key that is not above the one given
    #[arg(long)]
    floor: bool,
    /// Print TEXT as the value of an absent key, which then counts as found
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    default: Option<OsString>,
    /// Print whole records in this format, even for one key [default: tsv]
    #[arg(long)]
    format: Option<OutputFormat>,
    /// How to read a local file
    #[arg(long, default_value = "mmap")]
    io: Io,
    /// Read this much of the index before the first lookup
    #[arg(long, value_name = "PART")]
    preload: Option<Part>,
    #[command(flatten, next_help_heading = "Reading --keys")]
    text: TextArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    Resident,
    All,
}

impl Get {
    pub fn run(self) -> Result<Status> {
        let index = self.file.open_collection(self.io)?;
        let info = index.info();
        self.check_layout(&index).map_err(|failure| failure.in_file(&self.file))?;
        if let Some(part) = self.preload {
            let part = match part {
                Part::Resident => Preload::Resident,
                Part::All => Preload::All,
            };
            index.preload(part).map_err(|error| self.file.failure(error))?;
        }
        let format =
            self.format.or((self.key.len() != 1 || self.by_id).then_some(OutputFormat::Tsv));
        let printer = Printer::new(format, info.key_type);
        let default = self.default.as_ref().map(|text| self.default_value(text, &info));
        let question = self.question(&index);
        let mut lookups =
            Lookups { get: &self, index, question, info, printer, default, has_absent: false };
        match &self.keys {
            Some(origin) => lookups.answer_list(origin)?,
            None => lookups.answer_arguments()?,
        }
        lookups.printer.finish()?;
        Ok(if lookups.has_absent && self.default.is_none() {
            Status::KeyAbsent
        } else {
            Status::Success
        })
    }

    /// `text` as it stands. In JSON among numbers, it is one too if it reads as one.
    fn default_value<'a>(&self, text: &'a OsString, info: &Info) -> AnyValue<'a> {
        let text = text.as_encoded_bytes();
        let number = match info.value_type {
            _ if self.id || info.value_type.is_integer() => {
                parse_uint(text).map(AnyValue::Uint).ok()
            }
            ValueType::Int => parse_int(text).map(AnyValue::Int).ok(),
            ValueType::F32 | ValueType::F64 => parse_float(text).map(AnyValue::F64).ok(),
            _ => None,
        };
        let is_json = self.format == Some(OutputFormat::Jsonl);
        number.filter(|_| is_json).unwrap_or(AnyValue::Bytes(text.into()))
    }

    fn question(&self, index: &Collection) -> Question {
        let has_ranges = index.as_index().is_some_and(|index| index.info().ranges);
        match (self.floor, self.id) {
            (true, true) => Question::IdOfFloor,
            (true, false) => Question::Floor,
            (false, true) => Question::Id,
            _ if self.by_id => Question::RecordOfRank,
            _ if has_ranges && self.format == Some(OutputFormat::Jsonl) => Question::Piece,
            _ => Question::Value,
        }
    }

    /// The type of what is asked for.
    fn asked_type(&self, info: &Info) -> KeyType {
        if self.by_id { KeyType::U64 } else { info.key_type }
    }

    fn check_layout(&self, index: &Collection) -> Result<()> {
        for (flag, is_given) in [("--id", self.id), ("--by-id", self.by_id)] {
            if is_given && index.as_index().is_none() {
                let problem = format!("{flag} needs numbered keys, and a collection has none");
                return Err(Failure::new(problem).help("build a single index, without --shards"));
            }
        }
        for (flag, is_given) in [("--floor", self.floor), ("--by-id", self.by_id)] {
            is_given.then(|| require_order(flag, index)).transpose()?;
        }
        let Some(info) = index.as_index().map(|index| index.info()) else { return Ok(()) };
        if self.id && info.ranges {
            return Err(Failure::new("--id needs numbered keys, and this is an index of ranges")
                .help("build it with --value-type position, and get the numbers without --id"));
        }
        if self.id && info.layout == Layout::Records {
            return Err(Failure::new("--id needs numbered keys, and this is a records index")
                .help("build it with --ordered, where a key's number is its rank")
                .help("or with --fingerprint or a fixed-width --key-type, and no byte values")
                .help(
                    "or store the numbers with --value-type position, and get them without --id",
                ));
        }
        Ok(())
    }
}

/// Keys end to end, so that a batch allocates nothing once it has grown.
#[derive(Default)]
struct Batch {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Batch {
    fn push(&mut self, key: &[u8]) {
        self.bytes.extend_from_slice(key);
        self.ends.push(self.bytes.len());
    }

    fn keys(&self) -> Vec<&[u8]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.bytes[start..end]).collect()
    }

    /// Waits for one key, then takes those that have arrived with it.
    fn refill(&mut self, list: &mut KeyList) -> Result<()> {
        self.bytes.clear();
        self.ends.clear();
        let mut next = list.next()?;
        while let Some(key) = next {
            self.push(key);
            next = if self.ends.len() < BATCH_KEYS { list.next_without_waiting()? } else { None };
        }
        Ok(())
    }
}

struct Lookups<'a> {
    get: &'a Get,
    index: Collection,
    question: Question,
    info: Info,
    printer: Printer,
    default: Option<AnyValue<'a>>,
    has_absent: bool,
}

impl Lookups<'_> {
    fn answer_arguments(&mut self) -> Result<()> {
        let (mut batch, mut buffer) = (Batch::default(), KeyBuffer::default());
        let key_type = self.get.asked_type(&self.info);
        for text in &self.get.key {
            batch.push(parse_key(key_type, text.as_encoded_bytes(), &mut buffer)?);
        }
        self.answer(&batch)
    }

    fn answer_list(&mut self, origin: &Origin) -> Result<()> {
        let mut list =
            KeyList::open(origin, self.get.asked_type(&self.info), &self.get.text.options())?;
        let mut batch = Batch::default();
        loop {
            // The keys before a bad line are answered, wherever the batch happens to start.
            let refilled = batch.refill(&mut list);
            self.answer(&batch)?;
            refilled?;
            if batch.ends.is_empty() {
                break;
            }
        }
        // An odd-looking key that was found needs no remark.
        if self.has_absent {
            list.into_warnings().for_each(|warning| report::warning(&warning));
        }
        Ok(())
    }

    fn answer(&mut self, batch: &Batch) -> Result<()> {
        let mut printed = Ok(());
        let print = |subject: Subject<'_>, value: Option<AnyValue<'_>>| {
            self.has_absent |= value.is_none();
            if let Some(value) = value.as_ref().or(self.default.as_ref())
                && printed.is_ok()
            {
                let added = self.printer.add(subject, value).map(drop);
                printed = added.and_then(|()| self.printer.flush_if_full());
            }
        };
        let looked_up = self.question.answer(&self.index, &self.info, &batch.keys(), print);
        self.printer.flush()?;
        printed?;
        looked_up.map_err(|error| self.get.file.failure(error))
    }
}
