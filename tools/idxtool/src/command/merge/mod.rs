//! `idxtool merge`.

mod removal;

use clap::{Args, ValueHint};
use oneprobe::{Error, ErrorKind, Info, KeyType, ValueType};

use crate::command::input_args::TextArgs;
use crate::command::resource_args::MIN_MEMORY;
use crate::command::storage_args::StorageArgs;
use crate::command::write_args::WriteArgs;
use crate::failure::{Failure, Result, Status};
use crate::humanize::counted;
use crate::index_file::{Index, IndexFile};
use crate::input::{KeyList, Origin};
use crate::key_text::quoted_key;
use crate::library_error::DUPLICATES_HELP;
use crate::progress::ProgressMeter;

const EXAMPLES: &str = "\
Examples:
  idxtool merge east.opi west.opi -o all.opi
  idxtool merge all.opi today.opi --duplicates last --remove gone.txt -o all.opi";

/// Join indexes into one, without reading their text again
///
/// The result is compressed and filtered as the first index is, unless a flag says otherwise.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Merge {
    /// The indexes, earliest first. The output may be one of them
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<IndexFile>,
    /// Leave out the keys listed in KEYS_FILE, one a line; `-` is standard input
    #[arg(long, value_name = "KEYS_FILE", value_hint = ValueHint::FilePath)]
    remove: Option<Origin>,
    #[command(flatten)]
    storage: StorageArgs,
    #[command(flatten)]
    write_args: WriteArgs,
    #[command(flatten, next_help_heading = "Reading --remove")]
    text: TextArgs,
}

impl Merge {
    pub fn run(mut self) -> Result<()> {
        self.write_args.check_output(self.remove.as_slice())?;
        let files = counted(self.files.len() as u64, "file");
        let indexes = self.open_inputs()?;
        let infos: Vec<Info> = indexes.iter().map(Index::info).collect();
        self.check_inputs(&infos)?;
        let keys = infos.iter().map(|info| info.keys).sum();
        let mut source = format!("{} in {files}", counted(keys, "key"));

        let (mut options, mut removed, mut warnings) =
            (self.write_args.options(), None, Vec::from_iter(self.mixed_references(&infos)));
        options = self.storage.apply(options);
        if let Some(origin) = &self.remove {
            let mut list = KeyList::open(origin, infos[0].key_type, &self.text.options())?;
            let (set, held) = removal::index_of(&mut list, &infos[0], &self.write_args)?;
            source += &format!(", less any of the {} in {origin}", counted(set.len(), "key"));
            warnings.extend(list.into_warnings());
            options = options.memory((self.write_args.resources.memory - held).max(MIN_MEMORY));
            removed = Some(set);
        }

        let merge = indexes.iter().fold(oneprobe::Merge::new(), oneprobe::Merge::input);
        let merge = removed.iter().fold(merge, oneprobe::Merge::remove);
        let meter = ProgressMeter::new(!self.write_args.resources.quiet);
        let options = options.progress(meter.hook(true));
        let info = meter
            .during(|| merge.finish(&self.write_args.output, options))
            .map_err(|error| self.explain(error, &indexes))?;
        self.write_args.report("merged", &info, &source, &warnings);
        Ok(())
    }

    /// Passes over an empty index of other types than the rest: `build` had no record to tell it
    /// whether there are values, or how long a digest is.
    fn open_inputs(&mut self) -> Result<Vec<Index>> {
        let indexes: Vec<Index> =
            self.files.iter().map(|file| file.open()).collect::<Result<_>>()?;
        let reference = indexes.iter().find(|index| !index.is_empty()).unwrap_or(&indexes[0]);
        let expected = types(&reference.info());
        let (files, indexes) = (self.files.drain(..).zip(indexes))
            .filter(|(_, index)| !index.is_empty() || types(&index.info()) == expected)
            .unzip();
        self.files = files;
        Ok(indexes)
    }

    /// The library refuses these too, but cannot say in which file.
    fn check_inputs(&self, infos: &[Info]) -> Result<()> {
        let (first, expected) = (&self.files[0], types(&infos[0]));
        for (file, info) in self.files.iter().zip(infos) {
            if info.fingerprint_bits.is_some() {
                return Err(Failure::new("an approximate index keeps no keys to merge")
                    .in_file(file)
                    .help("build one index from all the original inputs"));
            }
            if info.ranges {
                return Err(Failure::new("an index of ranges cannot be merged")
                    .in_file(file)
                    .help("build one index from all the original inputs, or from their dumps"));
            }
            if types(info) != expected {
                let problem = format!("it has {}, but {first} has {expected}", types(info));
                return Err(Failure::new(problem)
                    .in_file(file)
                    .help("build them with the same --key-type and --value-type"));
            }
        }
        Ok(())
    }

    /// A warning if the result will hold offsets or positions from several inputs. That is sound
    /// only if they were all built from one file, which nothing in them tells.
    fn mixed_references(&self, infos: &[Info]) -> Option<Failure> {
        let inputs = || self.files.iter().zip(infos).filter(|(_, info)| info.keys > 0);
        let (file, info) = inputs()
            .find(|(_, info)| matches!(info.value_type, ValueType::Offset | ValueType::Position))?;
        let problem = format!(
            "its values are {}s in the file that it was built from, and the result does not say which file each belongs to",
            info.value_type
        );
        let help = "unless all the inputs point into one file, join the data and build from that";
        (inputs().count() > 1).then(|| Failure::new(problem).in_file(file).help(help))
    }

    fn explain(&self, error: Error, indexes: &[Index]) -> Failure {
        if let ErrorKind::DuplicateKey { key, first, second, .. } = error.kind() {
            let key = quoted_key(indexes[0].info().key_type, key);
            let problem = format!("key {key} is already in {}", self.files[*first as usize]);
            return Failure::new(problem)
                .in_file(&self.files[*second as usize])
                .help(DUPLICATES_HELP);
        }
        let failure = Failure::from(error);
        if failure.status() != Status::BadIndex {
            return failure;
        }
        let mut inputs = self.files.iter().zip(indexes);
        let damaged = inputs.find_map(|(file, index)| Some(file.failure(index.verify().err()?)));
        damaged.unwrap_or(failure)
    }
}

/// An index's types in words, which are the same for indexes that can be merged.
fn types(info: &Info) -> String {
    let keys = match info.key_type {
        KeyType::Digest(bytes) => format!("{}-digit hex", 2 * bytes),
        other => other.to_string(),
    };
    let values = match info.value_type {
        ValueType::None => "no values".into(),
        ValueType::Vector(length) => format!("vectors of {length} as values"),
        other if other.is_integer() => "numbers as values".into(),
        other => format!("{other} as values"),
    };
    format!("{keys} keys and {values}")
}
