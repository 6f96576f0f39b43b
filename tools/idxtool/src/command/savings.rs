//! Whether `--compress` would pay, judged by building a sample of a finished index both ways.
//!
//! A sample trains a smaller dictionary than the whole would, and sees fewer repeats, so the
//! estimate errs towards silence.

use std::io;
use std::ops::RangeInclusive;

use oneprobe::{Any, AnyValue, Builder, Duplicates, Info, Layout, Options, Result};

use crate::index_file::Index;

/// In a smaller file, the header and the padding outweigh anything that could be saved.
const MIN_FILE_BYTES: u64 = 16 << 10;
/// The sample is this share of the file, within the bounds below. Training on a byte takes many
/// times as long as building with it.
const SAMPLE_SHARE: u64 = 1024;
const SAMPLE_BYTES: RangeInclusive<u64> = 64 << 10..=256 << 10;
/// Neighbours in an ordered index share prefixes, so it is sampled in so many runs.
const RUNS: u64 = 32;

/// The share of the file that compression would save, or `None` if it does not apply. `resources`
/// says where scratch files may go.
pub fn estimate(index: &Index, resources: Options) -> Option<f64> {
    let info = index.info();
    // The values of ranges are pooled already.
    if info.compressed || info.ranges || info.file_bytes < MIN_FILE_BYTES {
        return None;
    }
    let duplicates = if info.repeated { Duplicates::All } else { Duplicates::First };
    let options = resources.threads(1).duplicates(duplicates);
    // Under the index's own seed, its first keys would all hash to one corner.
    let options = options.ordered(info.layout == Layout::Ordered).seed(!info.seed);
    let builder = |compress| {
        Builder::without_path_with_types(
            info.key_type,
            info.value_type,
            options.clone().compress(compress),
        )
    };
    let mut sample = Sample { builders: [builder(true).ok()?, builder(false).ok()?], records: 0.0 };
    sample.fill(index, &info).ok()?;
    let [compressed, plain] = sample.builders.map(section_bytes);
    let (compressed, plain, file) = (compressed?, plain?, info.file_bytes as f64);
    // Where a few huge values make up the file, scaling by bytes alone would promise too much.
    let scale = (file / plain).min(info.values as f64 / sample.records);
    Some((plain - compressed) * scale / file)
}

fn section_bytes(builder: Builder<Any, Any>) -> Option<f64> {
    let sections = builder.finish_into(io::sink()).ok()?.sections;
    Some(sections.iter().map(|section| section.bytes as f64).sum())
}

struct Sample {
    builders: [Builder<Any, Any>; 2],
    /// A record whose value was cut short counts in part.
    records: f64,
}

impl Sample {
    fn fill(&mut self, index: &Index, info: &Info) -> Result<()> {
        let bytes =
            (info.file_bytes / SAMPLE_SHARE).clamp(*SAMPLE_BYTES.start(), *SAMPLE_BYTES.end());
        // Any other layout is in the order of a hash, so its first records are a fair sample.
        let runs = if info.layout == Layout::Ordered { RUNS.min(info.keys) } else { 1 };
        for run in 0..runs {
            let mut records = match info.layout {
                Layout::Ordered => match index.select(info.keys / runs * run)? {
                    Some((key, _)) => index.iter_from(&key)?,
                    None => break,
                },
                _ => index.iter()?,
            };
            let (mut room, mut left) = ((bytes / runs) as usize, info.values / runs);
            while room > 0
                && left > 0
                && let Some(record) = records.next_ref()
            {
                let (key, value) = record?;
                room = room.saturating_sub(self.add(&key, value, bytes as usize / 4)?);
                left -= 1;
            }
        }
        Ok(())
    }

    /// Adds a record with at most `limit` bytes of its value, and returns about how many it took.
    fn add(&mut self, key: &[u8], value: AnyValue<'_>, limit: usize) -> Result<usize> {
        let (value, kept, whole) = match &value {
            AnyValue::Bytes(bytes) => {
                let kept = bytes.len().min(limit);
                (AnyValue::Bytes(bytes[..kept].into()), kept, bytes.len())
            }
            AnyValue::Text(text) => {
                let kept = (0..=limit.min(text.len())).rfind(|&end| text.is_char_boundary(end));
                let kept = kept.unwrap_or(0);
                (AnyValue::Text(text[..kept].into()), kept, text.len())
            }
            AnyValue::Vector(numbers) => (value.clone(), 4 * numbers.len(), 4 * numbers.len()),
            _ => (value.clone(), 0, 0),
        };
        self.builders.iter_mut().try_for_each(|builder| builder.insert(key, value.clone()))?;
        self.records += (1 + kept) as f64 / (1 + whole) as f64;
        Ok(1 + key.len() + kept)
    }
}
