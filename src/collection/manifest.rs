//! The manifest: one version of a collection.
//!
//! ```text
//! manifest := header  entry * shards  (entry entry) * layers  boundary * (shards - 1 if ordered)
//! entry    := tag  bytes  keys  file_id  header_checksum  value_bits
//! boundary := length:u32  bytes
//! ```

use std::num::NonZero;

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};

use super::name::{FileName, Role};
use super::router::Router;
use super::settings::{RawSettings, Settings};
use super::{MANIFEST_NAME, MAX_SHARDS};
use crate::error::{Error, ErrorKind, Result};
use crate::format::MAX_VALUES;
use crate::index::raw::RawIndex;
use crate::source::Source;

pub const MAX_BYTES: u64 = 64 << 20;
/// Above the base. Layers that merge as they should never come near it.
const MAX_LAYERS: usize = 64;

const MAGIC: [u8; 8] = *b"\x89OPM\r\n\x1a\n";
const VERSION: u16 = 1;
/// Where a manifest, like an index's header, has its checksum. It covers all that follows.
const CHECKSUM: std::ops::Range<usize> = 8..12;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    pub generation: u64,
    pub settings: Settings,
    pub router: Router,
    pub shards: Vec<FileEntry>,
    /// Those above the base, newest first.
    pub layers: Vec<Layer>,
    pub history: Option<History>,
}

/// An index file, and enough to tell it from any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileEntry {
    pub name: FileName,
    pub bytes: u64,
    pub keys: u64,
    pub file_id: u32,
    /// The file id leaves out the header, which is all that some small files differ in.
    pub header_checksum: u32,
    pub value_bits: u8,
}

/// No key is in both files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layer {
    pub removed: Option<FileEntry>,
    pub records: Option<FileEntry>,
}

/// The link to the version before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct History {
    pub previous: FileName,
    pub checksum: u32,
    /// How far the links may be followed. The files of older versions may be gone.
    pub versions: u32,
}

/// The fields that every version of the format begins with.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Preamble {
    magic: [u8; 8],
    checksum: U32,
    version: U16,
    manifest_bytes: U32,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct RawHeader {
    preamble: Preamble,
    settings: RawSettings,
    generation: U64,
    shards: U32,
    layers: U32,
    earlier_versions: U32,
    previous_tag: U64,
    previous_checksum: U32,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct RawEntry {
    tag: U64,
    bytes: U64,
    keys: U64,
    file_id: U32,
    header_checksum: U32,
    value_bits: u8,
}

impl Manifest {
    pub fn new(settings: Settings, router: Router, shards: Vec<FileEntry>) -> Self {
        Self { generation: 1, settings, router, shards, layers: Vec::new(), history: None }
    }

    /// In the order in which they decide a key.
    pub fn files(&self) -> impl Iterator<Item = &FileEntry> {
        self.layer_files().chain(&self.shards)
    }

    pub fn layer_files(&self) -> impl Iterator<Item = &FileEntry> {
        self.layers.iter().flat_map(Layer::files)
    }

    /// Its index files, and the manifest before it.
    pub fn names(&self) -> impl Iterator<Item = FileName> {
        self.files().map(|file| file.name).chain(self.history.map(|history| history.previous))
    }

    pub fn base_keys(&self) -> u64 {
        self.shards.iter().map(|shard| shard.keys).sum()
    }

    pub fn value_bits(&self) -> u8 {
        self.files().map(|file| file.value_bits).max().unwrap_or(0)
    }

    /// Makes this the version after `current`, and returns the file that keeps that one.
    pub fn follow(&mut self, current: &Self) -> Result<(FileName, Vec<u8>)> {
        let (previous, bytes) = (FileName::unique(Role::Version), current.encode()?);
        let versions = current.history.map_or(0, |history| history.versions).saturating_add(1);
        self.generation = current.generation.wrapping_add(1);
        self.history = Some(History { previous, checksum: stored_checksum(&bytes), versions });
        Ok((previous, bytes))
    }

    /// Forgets all but `versions` earlier versions.
    pub fn limit_history(&mut self, versions: u32) {
        let limit = |old: History| History { versions: old.versions.min(versions), ..old };
        self.history = self.history.map(limit).filter(|history| history.versions > 0);
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let layer_entries = self.layers.iter().flat_map(|layer| [layer.removed, layer.records]);
        let mut bytes = vec![0; size_of::<RawHeader>()];
        for entry in self.shards.iter().copied().map(Some).chain(layer_entries) {
            bytes.extend(entry.map_or(RawEntry::new_zeroed(), |entry| entry.encode()).as_bytes());
        }
        for boundary in self.router.boundaries() {
            bytes.extend((boundary.len() as u32).to_le_bytes());
            bytes.extend(boundary);
        }
        within("the number of layers above the base", MAX_LAYERS as u64, self.layers.len() as u64)?;
        within("the manifest's length", MAX_BYTES, bytes.len() as u64)?;
        let header = RawHeader {
            preamble: Preamble {
                magic: MAGIC,
                checksum: 0.into(),
                version: VERSION.into(),
                manifest_bytes: (bytes.len() as u32).into(),
            },
            settings: self.settings.encode(),
            generation: self.generation.into(),
            shards: (self.shards.len() as u32).into(),
            layers: (self.layers.len() as u32).into(),
            earlier_versions: self.history.map_or(0, |it| it.versions).into(),
            previous_tag: self.history.map_or(0, |it| it.previous.tag.get()).into(),
            previous_checksum: self.history.map_or(0, |it| it.checksum).into(),
        };
        bytes[..size_of::<RawHeader>()].copy_from_slice(header.as_bytes());
        let checksum = crc32fast::hash(&bytes[CHECKSUM.end..]);
        bytes[CHECKSUM].copy_from_slice(&checksum.to_le_bytes());
        Ok(bytes)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        check_preamble(bytes)?;
        let (raw, rest) = RawHeader::ref_from_prefix(bytes).map_err(|_| damaged(MISCOUNTED))?;
        let settings = Settings::decode(&raw.settings)?;
        let (shards, layers) = (raw.shards.get() as usize, raw.layers.get() as usize);
        let are_in_range = (1..=MAX_SHARDS).contains(&shards) && layers <= MAX_LAYERS;
        require(are_in_range, "a count is out of range")?;
        let may_have_layers = settings.fingerprint_bits.is_none();
        require(layers == 0 || may_have_layers, "an approximate collection has layers")?;
        let (entries, mut rest) =
            <[RawEntry]>::ref_from_prefix_with_elems(rest, shards + 2 * layers)
                .map_err(|_| damaged(MISCOUNTED))?;
        let router = match settings.ordered {
            true => Router::Ordered { boundaries: take_boundaries(&mut rest, shards - 1)? },
            false => Router::hashed(shards, settings.seed),
        };
        require(rest.is_empty(), MISCOUNTED)?;

        let (shards, layers) = entries.split_at(shards);
        let shard = |(number, raw)| {
            FileEntry::decode(Role::Shard(number), raw)?
                .ok_or_else(|| damaged("a shard has no tag"))
        };
        let layer = |[removed, records]: &[RawEntry; 2]| {
            let removed = FileEntry::decode(Role::Removed, removed)?;
            let records = FileEntry::decode(Role::Records, records)?;
            require(removed.or(records).is_some(), "a layer has no file")?;
            Ok(Layer { removed, records })
        };
        Ok(Self {
            generation: raw.generation.get(),
            settings,
            router,
            shards: (0..).zip(shards).map(shard).collect::<Result<_>>()?,
            layers: layers.as_chunks().0.iter().map(layer).collect::<Result<_>>()?,
            history: History::decode(raw)?,
        })
    }
}

impl FileEntry {
    pub fn describe<S: Source>(name: FileName, file: &RawIndex<S>) -> Result<Self> {
        let (header, mut start) = (file.header(), [0; CHECKSUM.end]);
        file.pages.source().read_at(0, &mut start)?;
        Ok(Self {
            name,
            bytes: header.file_bytes(),
            keys: header.keys,
            file_id: header.file_id,
            header_checksum: stored_checksum(&start),
            value_bits: header.schema.value_bits,
        })
    }

    pub fn encode(&self) -> RawEntry {
        RawEntry {
            tag: self.name.tag.get().into(),
            bytes: self.bytes.into(),
            keys: self.keys.into(),
            file_id: self.file_id.into(),
            header_checksum: self.header_checksum.into(),
            value_bits: self.value_bits,
        }
    }

    pub fn decode(role: Role, raw: &RawEntry) -> Result<Option<Self>> {
        let Some(tag) = NonZero::new(raw.tag.get()) else {
            let is_blank = raw.as_bytes().iter().all(|&byte| byte == 0);
            return require(is_blank, "an entry has no tag").map(|()| None);
        };
        require(raw.keys.get() <= MAX_VALUES && raw.value_bits <= 64, "a count is out of range")?;
        Ok(Some(Self {
            name: FileName { role, tag },
            bytes: raw.bytes.get(),
            keys: raw.keys.get(),
            file_id: raw.file_id.get(),
            header_checksum: raw.header_checksum.get(),
            value_bits: raw.value_bits,
        }))
    }
}

impl Layer {
    pub fn files(&self) -> impl Iterator<Item = &FileEntry> {
        self.removed.iter().chain(&self.records)
    }

    pub fn bytes(&self) -> u64 {
        self.files().fold(0, |sum, file| file.bytes.saturating_add(sum))
    }
}

impl History {
    fn decode(raw: &RawHeader) -> Result<Option<Self>> {
        let (versions, checksum) = (raw.earlier_versions.get(), raw.previous_checksum.get());
        match NonZero::new(raw.previous_tag.get()) {
            None if (versions, checksum) == (0, 0) => Ok(None),
            Some(tag) if versions > 0 => Ok(Some(Self {
                previous: FileName { role: Role::Version, tag },
                checksum,
                versions,
            })),
            _ => Err(damaged("the link to the version before disagrees with their count")),
        }
    }

    /// The version before, from the bytes of its file.
    pub fn resolve(&self, bytes: &[u8]) -> Result<Manifest> {
        let mut manifest = Manifest::decode(bytes)?;
        require(stored_checksum(bytes) == self.checksum, "it is not the version that was kept")?;
        manifest.limit_history(self.versions - 1);
        Ok(manifest)
    }
}

fn check_preamble(bytes: &[u8]) -> Result<()> {
    if bytes.is_empty() || !bytes.starts_with(&MAGIC[..bytes.len().min(MAGIC.len())]) {
        let problem = "the file in place of the collection's manifest is something else";
        return Err(ErrorKind::NotAnIndex { problem }.into());
    }
    let got = bytes.len() as u64;
    let cut = |expected| Error::from(ErrorKind::Truncated { expected, got });
    let (preamble, _) =
        Preamble::ref_from_prefix(bytes).map_err(|_| cut(size_of::<RawHeader>() as u64))?;
    let expected = preamble.manifest_bytes.get().into();
    if got < expected {
        return Err(cut(expected));
    }
    let is_whole = crc32fast::hash(&bytes[CHECKSUM.end..]) == preamble.checksum.get();
    require(is_whole && got == expected, "it fails its checksum")?;
    match preamble.version.get() {
        0 => Err(damaged("its version is 0")),
        VERSION => Ok(()),
        got => Err(ErrorKind::NewerVersion { field: "manifest version", got: got.into() }.into()),
    }
}

fn take_boundaries(bytes: &mut &[u8], count: usize) -> Result<Vec<Vec<u8>>> {
    let mut take = |_| {
        let (length, rest) = bytes.split_first_chunk()?;
        let boundary;
        (boundary, *bytes) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        Some(boundary.to_vec())
    };
    let boundaries: Vec<_> =
        (0..count).map(&mut take).collect::<Option<_>>().ok_or_else(|| damaged(MISCOUNTED))?;
    require(boundaries.is_sorted(), "the boundaries are out of order").map(|()| boundaries)
}

fn stored_checksum(file: &[u8]) -> u32 {
    u32::from_le_bytes(file[CHECKSUM].try_into().expect("a checksum has four bytes"))
}

fn within(what: &'static str, limit: u64, got: u64) -> Result<()> {
    if got <= limit { Ok(()) } else { Err(ErrorKind::TooLarge { what, limit, got }.into()) }
}

const MISCOUNTED: &str = "its length disagrees with its counts";

fn damaged(problem: &'static str) -> Error {
    Error::damaged(MANIFEST_NAME, 0, problem)
}

pub fn require(holds: bool, problem: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(problem)) }
}
