//! Six real sets of byte-string records. The benchmark's README credits their sources.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::download::DataFolder;
use super::records::Records;
use crate::machine::programs;

#[derive(Clone, Copy, PartialEq)]
pub enum NamedSet {
    /// A word, to its line number.
    Polish,
    /// A code point and the name of a field, to the field.
    Unihan,
    /// A path, to the Debian packages that hold it.
    Contents,
    /// A MAC address prefix, to its owner's name and address as JSON.
    Vendors,
    /// A synset's number, to its entry.
    WordNet,
    /// A Debian package's name, to its description.
    Packages,
}

impl NamedSet {
    pub const ALL: [Self; 6] =
        [Self::Polish, Self::Unihan, Self::Contents, Self::Vendors, Self::WordNet, Self::Packages];

    pub fn name(self) -> &'static str {
        match self {
            Self::Polish => "Polish",
            Self::Unihan => "Unihan",
            Self::Contents => "Contents",
            Self::Vendors => "Vendors",
            Self::WordNet => "WordNet",
            Self::Packages => "Packages",
        }
    }

    /// The records in the order of their source. Where a key repeats, the first stands.
    pub fn load(self, data: &DataFolder) -> Result<Records> {
        let records = match self {
            Self::Polish => polish(data),
            Self::Unihan => unihan(data),
            Self::Contents => contents(data),
            Self::Vendors => vendors(data),
            Self::WordNet => wordnet(data),
            Self::Packages => packages(data),
        };
        let records = records.with_context(|| format!("loading {}", self.name()))?;
        ensure!(records.len() > 0, "{} has no records", self.name());
        let mut seen = hashbrown::HashSet::with_capacity(records.len());
        Ok(records.iter().filter(|&(key, _)| seen.insert(key)).collect())
    }
}

/// What `parse` makes of a file's lines.
fn from_lines(
    data: &DataFolder,
    path: &Path,
    mut parse: impl FnMut(&[u8], &mut Records) -> Option<()>,
) -> Result<Records> {
    let (mut file, mut line) = (BufReader::new(File::open(path)?), Vec::new());
    let mut records = Records::default();
    while records.len() < data.max_rows && file.read_until(b'\n', &mut line)? > 0 {
        parse(line.strip_suffix(b"\n").unwrap_or(&line), &mut records)
            .with_context(|| format!("{path:?} has the odd line \"{}\"", line.escape_ascii()))?;
        line.clear();
    }
    Ok(records)
}

fn polish(data: &DataFolder) -> Result<Records> {
    from_lines(data, &data.debian("wpolish", "dict/polish")?, |word, records| {
        records.push(word, records.len().to_string().as_bytes());
        Some(())
    })
}

fn unihan(data: &DataFolder) -> Result<Records> {
    let path = data.derived("Unihan.txt", || {
        let mut bzcat = Command::new("bzcat");
        for table in [
            "DictionaryIndices",
            "DictionaryLikeData",
            "IRGSources",
            "NumericValues",
            "OtherMappings",
            "RadicalStrokeCounts",
            "Readings",
            "Variants",
        ] {
            bzcat.arg(data.debian("unicode-data", &format!("unicode/Unihan_{table}.txt.bz2"))?);
        }
        programs::output(&mut bzcat)
    })?;
    from_lines(data, &path, |line, records| {
        if !line.is_empty() && !line.starts_with(b"#") {
            let mut columns = line.splitn(3, |&byte| byte == b'\t');
            records.push(&[columns.next()?, b" ", columns.next()?].concat(), columns.next()?);
        }
        Some(())
    })
}

fn contents(data: &DataFolder) -> Result<Records> {
    let path = data.derived("Contents.txt", || {
        let mut find = Command::new("apt-get");
        find.args(["indextargets", "--format", "$(FILENAME)", "Identifier: Contents-deb"])
            .args(["Component: main", "Architecture: amd64"]);
        // The release's own list is far longer than those of its updates.
        let lists = programs::text(&mut find)?;
        let longest = lists.lines().max_by_key(|list| fs::metadata(list).map_or(0, |m| m.len()));
        let list = longest.context("apt has no Contents-amd64; run apt-file update")?;
        programs::output(Command::new("/usr/lib/apt/apt-helper").args(["cat-file", list]))
    })?;
    from_lines(data, &path, |line, records| {
        let (path, packages) = line.split_at(line.iter().rposition(u8::is_ascii_whitespace)? + 1);
        records.push(path.trim_ascii_end(), packages);
        Some(())
    })
}

fn vendors(data: &DataFolder) -> Result<Records> {
    let reader = csv::Reader::from_path(data.debian("ieee-data", "ieee-data/oui.csv")?)?;
    let record = |row: csv::Result<(String, String, String, String)>| {
        let (_registry, assignment, org, address) = row?;
        let (org, address) = (serde_json::to_string(&org)?, serde_json::to_string(&address)?);
        Ok((assignment, format!(r#"{{"org": {org}, "address": {address}}}"#)))
    };
    reader.into_deserialize().take(data.max_rows).map(record).collect()
}

fn wordnet(data: &DataFolder) -> Result<Records> {
    from_lines(data, &data.debian("wordnet-base", "wordnet/data.noun")?, |line, records| {
        // The lines of the preamble are indented.
        if let space @ 1.. = line.iter().position(|&byte| byte == b' ')? {
            records.push(&line[..space], &line[space + 1..]);
        }
        Some(())
    })
}

fn packages(data: &DataFolder) -> Result<Records> {
    let dump = || programs::output(Command::new("apt-cache").arg("dumpavail"));
    let mut stanza = Vec::new();
    from_lines(data, &data.derived("Packages.txt", dump)?, |line, records| {
        if line.is_empty() {
            let name = stanza.strip_prefix(b"Package: ")?.split(|&byte| byte == b'\n').next()?;
            records.push(name, stanza.strip_suffix(b"\n")?);
            stanza.clear();
        } else {
            stanza.extend_from_slice(line);
            stanza.push(b'\n');
        }
        Some(())
    })
}
