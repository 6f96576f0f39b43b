//! Files that the writer would never make, with checksums that hold all the same.
//!
//! This follows `spec/FORMAT.md` and shares no code with the library.

use std::ops::Range;

pub const PAGE: usize = 4096;
const ALIGNMENT: usize = 64;

/// The bytes of a little-endian number.
pub type Field = Range<usize>;

const CHECKSUM: Field = 8..12;
pub const VERSION: Field = 12..14;
pub const HEADER_BYTES: Field = 14..16;
pub const FILE_BYTES: Field = 16..24;
pub const FILE_ID: Field = 24..28;
pub const REQUIRED_FLAGS: Field = 28..30;
pub const OPTIONAL_FLAGS: Field = 30..32;
pub const LAYOUT: Field = 32..33;
pub const SCHEME: Field = 33..34;
pub const HASH: Field = 34..35;
pub const KEY_TYPE: Field = 35..36;
pub const KEY_BYTES: Field = 36..37;
pub const VALUE_TYPE: Field = 37..38;
pub const VALUE_BITS: Field = 38..39;
pub const FINGERPRINT_BITS: Field = 39..40;
pub const SEED: Field = 40..48;
pub const KEYS: Field = 48..56;
pub const VALUES: Field = 56..64;
pub const PARAMETERS: [Field; 4] = [64..72, 72..80, 80..88, 88..96];
const FIRST_ROW: usize = 96;
const ROW_BYTES: usize = 24;

/// The fields of one row of the section table.
pub struct Row {
    pub kind: Field,
    pub flags: Field,
    pub offset: Field,
    pub bytes: Field,
}

pub fn row(number: usize) -> Row {
    let at = |field: Field| {
        let start = FIRST_ROW + number * ROW_BYTES;
        start + field.start..start + field.end
    };
    Row { kind: at(0..2), flags: at(2..4), offset: at(8..16), bytes: at(16..24) }
}

pub fn rows(file: &[u8]) -> usize {
    (get(file, HEADER_BYTES) as usize).saturating_sub(FIRST_ROW) / ROW_BYTES
}

pub fn get(file: &[u8], field: Field) -> u64 {
    file[field].iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Keeps as many of the number's low bytes as the field has.
pub fn set(file: &mut [u8], field: Field, number: u64) {
    file[field.clone()].copy_from_slice(&number.to_le_bytes()[..field.len()]);
}

/// A sealed copy of `file` with these fields changed.
pub fn with(file: &[u8], changes: &[(Field, u64)]) -> Vec<u8> {
    let mut file = file.to_vec();
    changes.iter().for_each(|(field, number)| set(&mut file, field.clone(), *number));
    seal(&mut file);
    file
}

/// Makes every checksum hold, as far as the header lets them be found.
pub fn seal(file: &mut [u8]) {
    let Some(header_bytes) = header_bytes(file) else { return };
    if let Some(covered) = covered(file)
        && file.len() - covered >= 4 * covered.div_ceil(PAGE)
    {
        let page = |start: usize| &file[start.max(header_bytes)..covered.min(start + PAGE)];
        let sums: Vec<u32> = (0..covered).step_by(PAGE).map(page).map(crc32fast::hash).collect();
        let (id, checksums) = checksums_section(&sums);
        file[covered..][..checksums.len()].copy_from_slice(&checksums);
        set(file, FILE_ID, id.into());
    }
    let checksum = crc32fast::hash(&file[CHECKSUM.end..header_bytes]);
    set(file, CHECKSUM, checksum.into());
}

/// The file id and the checksums section, for pages of these CRCs.
pub fn checksums_section(sums: &[u32]) -> (u32, Vec<u8>) {
    let mixed = |id: u32| sums.iter().flat_map(|sum| (sum ^ id).to_le_bytes()).collect::<Vec<_>>();
    let id = crc32fast::hash(&mixed(0));
    (id, mixed(id))
}

/// Ends the file with checksums of the right size, where its last row says that they start.
pub fn fit(file: &mut Vec<u8>) {
    let Some(covered) = header_bytes(file).and_then(|_| covered(file)) else { return };
    let (bytes, last) = (4 * covered.div_ceil(PAGE), row(rows(file) - 1));
    file.resize(covered + bytes, 0);
    set(file, last.bytes, bytes as u64);
    set(file, FILE_BYTES, (covered + bytes) as u64);
}

fn header_bytes(file: &[u8]) -> Option<usize> {
    let bytes = (file.len() >= HEADER_BYTES.end).then(|| get(file, HEADER_BYTES) as usize)?;
    (HEADER_BYTES.end..=file.len().min(PAGE)).contains(&bytes).then_some(bytes)
}

/// Where the last section starts.
fn covered(file: &[u8]) -> Option<usize> {
    let offset = get(file, row(rows(file).checked_sub(1)?).offset);
    (get(file, HEADER_BYTES)..=file.len() as u64).contains(&offset).then_some(offset as usize)
}

#[derive(Clone)]
pub struct Section {
    pub kind: u16,
    pub required: bool,
    pub contents: Vec<u8>,
}

pub fn sections(file: &[u8]) -> Vec<Section> {
    let section = |Row { kind, flags, offset, bytes }| Section {
        kind: get(file, kind) as u16,
        required: get(file, flags) & 1 != 0,
        contents: file[get(file, offset) as usize..][..get(file, bytes) as usize].to_vec(),
    };
    (0..rows(file)).map(row).map(section).collect()
}

/// The multiplier of a displaced table's first part.
pub fn first_multiplier(file: &[u8]) -> u64 {
    get(&sections(file)[0].contents, 0..8)
}

/// A sealed copy of a valid file, with its sections (all but the checksums) changed by `edit`, and
/// at least `gap` zero bytes before each.
pub fn rearranged(file: &[u8], gap: usize, edit: impl FnOnce(&mut Vec<Section>)) -> Vec<u8> {
    let mut sections = sections(file);
    let checksums = sections.pop();
    edit(&mut sections);
    sections.extend(checksums);

    let mut forged = file[..FIRST_ROW].to_vec();
    let header_bytes = FIRST_ROW + sections.len() * ROW_BYTES;
    forged.resize(header_bytes, 0);
    set(&mut forged, HEADER_BYTES, header_bytes as u64);
    for (Row { kind, flags, offset, bytes }, section) in (0..).map(row).zip(sections) {
        let start = (forged.len() + gap).next_multiple_of(ALIGNMENT);
        set(&mut forged, kind, section.kind.into());
        set(&mut forged, flags, section.required.into());
        set(&mut forged, offset, start as u64);
        set(&mut forged, bytes, section.contents.len() as u64);
        forged.resize(start, 0);
        forged.extend(section.contents);
    }
    fit(&mut forged);
    seal(&mut forged);
    forged
}
