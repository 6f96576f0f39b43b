//! `idxtool inspect`.

mod bound;
mod collection;

use std::collections::BTreeMap;
use std::io::Write;

use anstyle::{AnsiColor, Style};
use clap::Args;
use indicatif::HumanCount;
use oneprobe::{BlockSizes, Compression, Info, KeyType, ValueType};
use serde_json::json;

use self::bound::bound_bits;
use crate::failure::{Failure, Result};
use crate::humanize::{counted, printable, size};
use crate::index_file::{IndexFile, Io};
use crate::output::print;

const LABEL: Style = Style::new().bold();
const ALERT: Style = AnsiColor::Yellow.on_default().bold();
const BAR: Style = AnsiColor::Cyan.on_default();
const BAR_CELLS: usize = 24;

const EXAMPLES: &str = "\
Examples:
  idxtool inspect words.opi
  idxtool inspect words.opi --json | jq .bits_per_key";

/// Show what an index holds and where its bytes go
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Inspect {
    /// The index or collection: a path, or an http(s) or s3 URL
    #[arg(value_hint = clap::ValueHint::AnyPath)]
    file: IndexFile,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

struct Report {
    info: Info,
    blocks: Option<BlockSizes>,
    compression: Option<Compression>,
    metadata: BTreeMap<String, String>,
}

impl Inspect {
    pub fn run(self) -> Result<()> {
        let opened = self.file.open_collection(Io::Pread)?;
        let Some(index) = opened.as_index() else {
            let report =
                collection::Report::of(&opened).map_err(|error| self.file.failure(error))?;
            return self.print(report.to_json(), report.to_text());
        };
        let report = Report {
            info: index.info(),
            blocks: index.block_sizes().map_err(|error| self.file.failure(error))?,
            compression: index.compression().map_err(|error| self.file.failure(error))?,
            metadata: index.metadata().map_err(|error| self.file.failure(error))?,
        };
        let text = [
            report.contents(),
            report.sizes(),
            report.savings(),
            notes(&report.metadata),
            report.sections(),
        ];
        self.print(report.to_json(), text.concat())
    }

    fn print(&self, json: serde_json::Value, text: String) -> Result<()> {
        if self.json {
            return print(format!("{json:#}\n").as_bytes());
        }
        let text = field("file", &printable(&self.file.to_string())) + &text;
        anstream::stdout().write_all(text.as_bytes()).map_err(Failure::of_output)
    }
}

fn field(label: &str, text: &str) -> String {
    format!("{LABEL}{label:<12}{LABEL:#}{text}\n")
}

fn key_type_name(key_type: KeyType) -> String {
    match key_type {
        KeyType::Digest(bytes) => format!("hex of {} bits", 8 * u32::from(bytes)),
        key_type => key_type.to_string(),
    }
}

fn answers(fingerprint_bits: Option<u8>) -> String {
    let risk = match fingerprint_bits {
        None => return "exact".into(),
        Some(0) => "so an absent key may get any answer".into(),
        Some(bits) => format!("and 1 absent key in 2^{bits} is taken for a present one"),
    };
    format!("{ALERT}approximate{ALERT:#}: no keys are kept, {risk}")
}

fn notes(metadata: &BTreeMap<String, String>) -> String {
    let note = |(name, value)| field("metadata", &printable(&format!("{name}={value}")));
    metadata.iter().map(note).collect()
}

impl Report {
    fn per_key(&self, amount: f64) -> Option<f64> {
        (self.info.keys > 0).then(|| amount / self.info.keys as f64)
    }

    fn bits_per_key(&self, bytes: u64) -> Option<f64> {
        self.per_key(8.0 * bytes as f64)
    }

    fn bound_per_key(&self) -> Option<f64> {
        self.per_key(bound_bits(&self.info)?)
    }

    fn percent(&self, bytes: u64) -> f64 {
        100.0 * bytes as f64 / self.info.file_bytes as f64
    }

    fn to_json(&self) -> serde_json::Value {
        let info = &self.info;
        let sections = info.sections.iter().map(|section| {
            json!({
                "name": section.name,
                "offset": section.offset,
                "bytes": section.bytes,
                "resident": section.resident,
            })
        });
        let blocks = self.blocks.as_ref().map(|sizes| {
            json!({
                "count": sizes.blocks,
                "median": sizes.median,
                "p99": sizes.p99,
                "max": sizes.max,
            })
        });
        let compression = self.compression.map(|bytes| {
            json!({
                "raw_key_bytes": bytes.raw_key_bytes,
                "stored_key_bytes": bytes.stored_key_bytes,
                "raw_value_bytes": bytes.raw_value_bytes,
                "stored_value_bytes": bytes.stored_value_bytes,
            })
        });
        let vector_length = match info.value_type {
            ValueType::Vector(length) => Some(length),
            _ => None,
        };
        json!({
            "format_version": info.format_version,
            "layout": info.layout.to_string(),
            "scheme": info.scheme.map(|scheme| scheme.to_string()),
            "key_type": info.key_type.to_string(),
            "key_bits": info.key_type.width().map(|bytes| 8 * bytes),
            "value_type": info.value_type.to_string(),
            "value_bits": info.value_type.is_numeric().then_some(info.value_bits),
            "vector_length": vector_length,
            "approximate": info.fingerprint_bits.is_some(),
            "fingerprint_bits": info.fingerprint_bits,
            "uniform": info.uniform,
            "ranges": info.ranges,
            "compressed": info.compressed,
            "compression": compression,
            "filter_bits": info.filter_bits,
            "seed": info.seed,
            "keys": info.keys,
            "values": info.values,
            "file_bytes": info.file_bytes,
            "resident_bytes": info.resident_bytes,
            "bits_per_key": self.bits_per_key(info.file_bytes),
            "bound_bits_per_key": self.bound_per_key(),
            "blocks": blocks,
            "metadata": self.metadata,
            "sections": sections.collect::<Vec<_>>(),
        })
    }

    fn contents(&self) -> String {
        let info = &self.info;
        let scheme = info.scheme.map(|scheme| format!(", scheme {scheme}")).unwrap_or_default();
        let traits = [
            (info.uniform, ", uniform keys"),
            (info.ranges, ", ranges"),
            (info.compressed, ", compressed"),
        ];
        let traits: String = traits.iter().filter(|(has, _)| *has).map(|(_, name)| *name).collect();
        let (layout, version, seed) = (info.layout, info.format_version, info.seed);
        let key_type = key_type_name(info.key_type);
        let values = match (info.value_type, HumanCount(info.values)) {
            (ValueType::None, _) => "none: this is a set".into(),
            (ValueType::Vector(length), count) => format!("{count} (vector of {length} f32)"),
            (other, count) if !other.is_numeric() => format!("{count} ({other})"),
            (other, count) => {
                format!("{count} ({other}, {})", counted(info.value_bits.into(), "bit"))
            }
        };
        let mut text = field("format", &format!("version {version}, seed {seed}"));
        text += &field("layout", &format!("{layout}{scheme}{traits}"));
        let starts = if info.ranges { ", each the start of a piece or a gap" } else { "" };
        text += &field("keys", &format!("{} ({key_type}){starts}", HumanCount(info.keys)));
        text += &field("values", &values);
        if let Some(bits) = info.filter_bits {
            text += &field("filter", &format!("{} a key", counted(bits.into(), "bit")));
        }
        text + &field("answers", &answers(info.fingerprint_bits))
    }

    fn sizes(&self) -> String {
        let Info { file_bytes, resident_bytes, .. } = self.info;
        let bits = self.bits_per_key(file_bytes);
        let share = bits.map(|bits| format!(", {:.2} bytes or {bits:.2} bits a key", bits / 8.0));
        let mut text = field("size", &(size(file_bytes) + &share.unwrap_or_default()));
        if let Some((bits, bound)) = bits.zip(self.bound_per_key()) {
            let over = bits - bound;
            text +=
                &field("bound", &format!("{bound:.2} bits a key; the file takes {over:.2} more"));
        }
        let (resident, percent) = (size(resident_bytes), self.percent(resident_bytes));
        text += &field("resident", &format!("{resident}, {percent:.2}% of the file"));
        if let Some(sizes) = &self.blocks {
            let [median, p99, max] = [sizes.median, sizes.p99, sizes.max].map(size);
            let count = HumanCount(sizes.blocks);
            text += &field(
                "blocks",
                &format!("{count}: median {median}, 99% up to {p99}, largest {max}"),
            );
        }
        text
    }

    fn savings(&self) -> String {
        let Some(bytes) = self.compression else { return String::new() };
        let columns = [
            ("key bytes", bytes.raw_key_bytes, bytes.stored_key_bytes),
            ("value bytes", bytes.raw_value_bytes, bytes.stored_value_bytes),
        ];
        let line = |(label, raw, stored): (&str, u64, u64)| {
            let percent = 100.0 * stored as f64 / raw as f64;
            field(label, &format!("{} raw, {} stored ({percent:.0}%)", size(raw), size(stored)))
        };
        columns.into_iter().filter(|&(_, raw, _)| raw > 0).map(line).collect()
    }

    fn sections(&self) -> String {
        let mut text = format!(
            "\n{LABEL}{:<16}{:>15}{:>12}{:>12}{:>8}{LABEL:#}\n",
            "section", "offset", "size", "bits a key", "share"
        );
        for section in &self.info.sections {
            let name = format!("{}{}", section.name, if section.resident { " *" } else { "" });
            let (offset, size) = (HumanCount(section.offset).to_string(), size(section.bytes));
            let bits =
                self.bits_per_key(section.bytes).map_or("-".into(), |bits| format!("{bits:.2}"));
            let percent = self.percent(section.bytes);
            let bar = bar(percent / 100.0);
            text += &format!(
                "{name:<16}{offset:>15}{size:>12}{bits:>12}{percent:>7.1}% {BAR}{bar}{BAR:#}\n"
            );
        }
        let is_cuckoo = self.info.scheme == Some(oneprobe::Scheme::Cuckoo);
        let reads = if is_cuckoo { "at most two reads" } else { "one read" };
        text + &format!("* resident: with these in memory, a lookup is {reads}\n")
    }
}

/// A bar for a share from 0 to 1, to the eighth of a cell.
fn bar(share: f64) -> String {
    const PARTS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = (share.clamp(0.0, 1.0) * (8 * BAR_CELLS) as f64).ceil() as usize;
    "█".repeat(eighths / 8) + PARTS[eighths % 8]
}
