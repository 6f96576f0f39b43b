//! Stacks a new layer, and merges layers so that their number stays logarithmic.

use super::file;
use super::transaction::Transaction;
use crate::builder::Merge;
use crate::collection::manifest::{FileEntry, Layer, Manifest};
use crate::collection::name::FileName;
use crate::collection::settings::Settings;
use crate::error::{Error, Result};
use crate::key::Any;
use crate::pipeline::options::{Duplicates, Options};

/// A layer stays apart only if it is this many times the size of the one above. Every lookup pays
/// for each layer, so this is high: a thousand equal updates make at most four, and each record is
/// written about 17 times.
const SIZE_RATIO: u64 = 8;

/// Puts `layer` on top, unless it is empty.
pub fn stack(manifest: &mut Manifest, layer: Layer) {
    let layer =
        Layer { removed: unless_empty(layer.removed), records: unless_empty(layer.records) };
    if layer.files().next().is_some() {
        manifest.layers.insert(0, layer);
    }
}

fn unless_empty(file: Option<FileEntry>) -> Option<FileEntry> {
    file.filter(|file| file.keys > 0)
}

/// Refuses a layer that was written for a collection of another kind.
pub fn check_settings(manifest: &Manifest, settings: &Settings) -> Result<()> {
    let problem = "the collection was built again with other types or options during the update";
    if manifest.settings == *settings { Ok(()) } else { Err(Error::unsupported(problem)) }
}

pub fn merge_alike(transaction: &mut Transaction, manifest: &mut Manifest) -> Result<()> {
    let is_alike = |pair: &[Layer]| pair[1].bytes() / SIZE_RATIO <= pair[0].bytes();
    while let Some(at) = manifest.layers.windows(2).position(is_alike) {
        let (newer, older) = (manifest.layers.remove(at), manifest.layers[at]);
        let mut merge = |inputs, except| merge(transaction, &manifest.settings, inputs, except);
        manifest.layers[at] = Layer {
            removed: merge([older.removed, newer.removed], newer.records)?,
            records: merge([older.records, newer.records], newer.removed)?,
        };
    }
    Ok(())
}

/// One file with the keys of `inputs`, where the later wins, but for those of `except`.
pub fn merge(
    transaction: &mut Transaction,
    settings: &Settings,
    inputs: [Option<FileEntry>; 2],
    except: Option<FileEntry>,
) -> Result<Option<FileEntry>> {
    let role = match (inputs, except) {
        ([None, only], _) | ([only, None], None) => return Ok(only),
        ([Some(older), _], _) => older.name.role,
    };
    let name = FileName::unique(role);
    transaction.reserve([name])?;
    let open = |entry| transaction.folder.open::<Any, Any>(entry, settings);
    let inputs = inputs.iter().flatten().map(open).collect::<Result<Vec<_>>>()?;
    let except = except.as_ref().map(open).transpose()?;
    let merge = except.iter().fold(inputs.iter().fold(Merge::new(), Merge::input), Merge::remove);
    let options = Options {
        duplicates: Duplicates::Last,
        sorted: false,
        value_bits: None,
        ..settings.options_for(role, &transaction.options)
    };
    merge.finish(transaction.path.join(name.to_string()), options)?;
    Ok(unless_empty(Some(file::describe(&transaction.path, name)?)))
}
