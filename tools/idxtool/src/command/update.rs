//! `idxtool update`.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use oneprobe::collection::Info;
use oneprobe::{Any, KeyType, ValueType};

use super::InputArgs;
use super::build::{Loader, Target, Written, check_inputs, source_of};
use super::resource_args::ResourceArgs;
use super::write_args::DuplicatePolicy;
use crate::failure::{Failure, Result};
use crate::humanize::{counted, shape};
use crate::index_file::{IndexFile, Io};
use crate::input::{InputOptions, KeyKind, KeyList, Origin, Records, ValueKind};
use crate::progress::ProgressMeter;
use crate::report;

const EXAMPLES: &str = "\
Examples:
  idxtool update prices today.tsv --remove gone.txt
  printf '7\\t12\\n' | idxtool update prices";

/// Add, replace and remove keys of a collection, in one atomic step
///
/// The input is read as `build` reads it, with the collection's types. A key that is both in the
/// input and in --remove is removed. Where keys have several values, those in the input replace
/// them all.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Update {
    /// The collection's folder, from `build --shards`
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: IndexFile,
    /// The new records; `-` is standard input [default: that, unless --remove is given]
    #[arg(value_name = "INPUT", value_hint = ValueHint::FilePath)]
    inputs: Vec<Origin>,
    /// Remove the keys listed in KEYS, one a line; `-` is standard input
    #[arg(long, value_name = "KEYS", value_hint = ValueHint::FilePath)]
    remove: Option<Origin>,
    /// What to do with a key that the input has more than once
    #[arg(long, value_name = "POLICY", default_value = "error")]
    duplicates: DuplicatePolicy,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten, next_help_heading = "Writing")]
    resources: ResourceArgs,
}

impl Update {
    pub fn run(mut self) -> Result<()> {
        if self.inputs.is_empty() && self.remove.is_none() {
            self.inputs.push(Origin::Stdin);
        }
        let folder = self.folder.folder()?;
        let info = self.folder.open_collection(Io::Pread)?.info();
        let scratch = self.resources.temp_dir.clone().unwrap_or(folder.into());
        let input = self.input_options(&info, scratch.clone())?;
        let origins: Vec<_> = self.inputs.iter().chain(&self.remove).cloned().collect();
        check_inputs(&origins, &input)?;

        let meter = ProgressMeter::for_inputs(&origins, self.resources.quiet);
        let options = self.resources.options(&scratch).duplicates(self.duplicates.into());
        let mut update =
            oneprobe::collection::Update::create(folder, options.progress(meter.hook(false)))
                .map_err(|error| self.folder.failure(error))?;
        let (mut records, mut sources, mut warnings) =
            (Records::new(&input), Vec::new(), Vec::new());
        let written = meter.during(|| {
            if let Some(origin) = &self.remove {
                let mut list = KeyList::open(origin, info.key_type, &input.text)?;
                let count = remove_all(&mut update, &mut list)?;
                sources.push(format!("{} to remove in {origin}", counted(count, "key")));
                warnings.extend(list.into_warnings());
            }
            if self.inputs.is_empty() {
                return Ok(Written::Collection(update.finish()?));
            }
            let names_duplicates = self.duplicates == DuplicatePolicy::Error && !info.repeated;
            let mut update = Some(update);
            let mut target =
                |_| Ok(Target::Update(update.take().expect("a loader makes one target")));
            let mut loader = Loader::new(&mut target, &scratch, names_duplicates);
            meter.start_reading("reading", None);
            let open = |origin: &Origin| meter.open(origin);
            records.read(&self.inputs, open, false, |record, log| loader.insert(record, log))?;
            sources.insert(0, source_of(&records.log));
            loader.finish(records.types(), &records.log)
        })?;
        if let (Written::Collection(info), false) = (written, self.resources.quiet) {
            warnings.append(&mut records.log.warnings);
            report::warnings(&warnings);
            let text = format!("{} ({}) from {}", self.folder, shape(&info), sources.join(" and "));
            report::summary("updated", &text);
        }
        Ok(())
    }

    /// The flags, with the types that they leave open taken from the collection.
    fn input_options(&self, info: &Info, scratch: PathBuf) -> Result<InputOptions> {
        let given = self.input.options();
        if given.ranges {
            return Err(Failure::new("--ranges does not apply to a collection")
                .help("build the index of ranges again, with the changes among its inputs"));
        }
        let key_kind = match info.key_type {
            KeyType::Digest(_) => Some(KeyKind::Hex),
            other => KeyKind::ALL.iter().copied().find(|kind| kind.key_type() == Some(other)),
        };
        // Positions and offsets are read as numbers: those in this input would mean something else.
        let value_kind_of = |value_type| match value_type {
            ValueType::Vector(_) => Some(ValueKind::Vector),
            unsigned if ValueType::is_integer(unsigned) => Some(ValueKind::Uint),
            other => ValueKind::ALL.iter().copied().find(|kind| kind.value_type() == Some(other)),
        };
        let value_kind = value_kind_of(info.value_type);
        let conflict = |flag: &str, given: &str, has: String| {
            Failure::new(format_args!("{flag} is {given}, but the collection has {has}"))
                .in_file(&self.folder)
                .help(format_args!("leave out {flag}: an update takes the collection's types"))
        };
        if let Some(kind) = given.key_type.filter(|&kind| Some(kind) != key_kind) {
            return Err(conflict("--key-type", kind.name(), info.key_type.to_string()));
        }
        let class = |kind: ValueKind| kind.value_type().map_or(Some(kind), value_kind_of);
        if let Some(kind) = given.value_type.filter(|&kind| class(kind) != value_kind) {
            return Err(conflict("--value-type", kind.name(), info.value_type.to_string()));
        }
        let value_type = given.value_type.or(value_kind);
        Ok(InputOptions {
            key_type: key_kind,
            value_type,
            scratch_directory: Some(scratch),
            ..given
        })
    }
}

fn remove_all(
    update: &mut oneprobe::collection::Update<Any, Any>,
    list: &mut KeyList,
) -> Result<u64> {
    let mut count = 0;
    while let Some(key) = list.next()? {
        update.remove(key)?;
        count += 1;
    }
    Ok(count)
}
