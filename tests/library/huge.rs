//! Offsets, sections and counts past 32 bits, in files that are mostly imagined.

use std::collections::BTreeMap;

use oneprobe::{AnyValue, KeyType, Options, Result, Source, ValueType};

use crate::support::forge::{self, PAGE};
use crate::support::kinds::{Form, KINDS, Kind, RECORDS};
use crate::support::open;
use crate::support::open_as;

const FIVE_GIB: u64 = 5 << 30;

/// A file whose pages are zero unless written.
#[derive(Default)]
struct Sparse {
    size: u64,
    pages: BTreeMap<u64, Vec<u8>>,
}

impl Sparse {
    /// `header` with sections of these sizes, of which the last bytes are given.
    fn new(header: &[u8], first_offset: u64, sections: &[(u64, &[u8])]) -> Self {
        let mut header = header[..forge::get(header, forge::HEADER_BYTES) as usize].to_vec();
        let (mut file, mut offset) = (Self::default(), first_offset);
        let mut list = |number, offset, bytes| {
            forge::set(&mut header, forge::row(number).offset, offset);
            forge::set(&mut header, forge::row(number).bytes, bytes);
        };
        for (number, &(bytes, end)) in sections.iter().enumerate() {
            list(number, offset, bytes);
            file.write(offset + bytes - end.len() as u64, end);
            offset = (offset + bytes).next_multiple_of(PAGE as u64);
        }
        let pages = offset / PAGE as u64;
        list(sections.len(), offset, 4 * pages);

        let mut sums = vec![crc32fast::hash(&[0; PAGE]); pages as usize];
        sums[0] = crc32fast::hash(&[0; PAGE][header.len()..]);
        file.pages.iter().for_each(|(&page, bytes)| sums[page as usize] = crc32fast::hash(bytes));
        let (id, checksums) = forge::checksums_section(&sums);
        file.write(offset, &checksums);
        file.size = offset + 4 * pages;
        forge::set(&mut header, forge::FILE_BYTES, file.size);
        forge::set(&mut header, forge::FILE_ID, id.into());
        forge::seal(&mut header);
        file.write(0, &header);
        file
    }

    fn write(&mut self, mut offset: u64, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let page = self.pages.entry(offset / PAGE as u64).or_insert_with(|| vec![0; PAGE]);
            let room = &mut page[offset as usize % PAGE..];
            let piece = bytes.split_off(..room.len().min(bytes.len())).unwrap();
            room[..piece.len()].copy_from_slice(piece);
            offset += piece.len() as u64;
        }
    }
}

impl Source for Sparse {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        // The index reads whole pages, and the checksums of some.
        let (first, skipped) = (offset / PAGE as u64, offset as usize % PAGE);
        let page = |number| self.pages.get(&number).map_or(&[0; PAGE][..], Vec::as_slice);
        let pages: Vec<_> =
            (first..).take((skipped + buffer.len()).div_ceil(PAGE)).map(page).collect();
        buffer.copy_from_slice(&pages.concat()[skipped..][..buffer.len()]);
        Ok(())
    }
}

/// The contents of every section but the checksums.
fn sections(file: &[u8]) -> Vec<Vec<u8>> {
    forge::sections(file)
        .into_iter()
        .take(forge::rows(file) - 1)
        .map(|section| section.contents)
        .collect()
}

#[test]
fn sections_may_start_past_4_gib() {
    for kind in KINDS {
        let (file, model) = kind.sample(100);
        let sections = sections(&file);
        let sections: Vec<_> =
            sections.iter().map(|bytes| (bytes.len() as u64, &bytes[..])).collect();
        let index = open(Sparse::new(&file, FIVE_GIB, &sections)).unwrap();
        for (key, values) in &model.0 {
            assert_eq!(index.get(key).unwrap().as_ref(), values.first(), "{kind:?}");
        }
        if kind.is_exact() {
            assert_eq!(index.iter().unwrap().map(Result::unwrap).count(), model.records().count());
        }
    }
}

#[test]
fn blocks_may_lie_past_4_gib_of_their_section() {
    let (file, model) = RECORDS.sample(2000);
    let [mut groups, blocks] = sections(&file).try_into().unwrap();
    for group in groups.chunks_mut(64) {
        forge::set(group, 0..8, forge::get(group, 0..8) + (FIVE_GIB << 5));
    }
    let sections = [(groups.len() as u64, &groups[..]), (FIVE_GIB + blocks.len() as u64, &blocks)];
    let index = open(Sparse::new(&file, PAGE as u64, &sections)).unwrap();
    for (key, values) in &model.0 {
        assert_eq!(index.get(key).unwrap().as_ref(), values.first());
    }
}

#[test]
fn a_table_may_have_more_than_2_to_the_32_keys() {
    const PART_BITS: u64 = 17;
    const PARTS: u64 = 1 << PART_BITS;
    const KEYS_PER_PART: u64 = 40_000;
    const KEYS: u64 = PARTS * KEYS_PER_PART;

    // With no fingerprints any cell will do for a key, and uniform keys name their own part.
    let kind = Kind::new(KeyType::U64, ValueType::Uint, Form::Approximate(0));
    let model =
        kind.build(&[(vec![0; 8], AnyValue::Uint(0))], Options::new().uniform(1).value_bits(16));
    let [part_bits, _, buckets, spare] = forge::PARAMETERS;
    let shape = [
        (part_bits, PART_BITS),
        (buckets, 1),
        (spare, 1),
        (forge::KEYS, KEYS),
        (forge::VALUES, KEYS),
    ];
    let header = forge::with(&model.unwrap(), &shape);

    let entry = |part: u64| {
        let (first, multiplier) = (part * KEYS_PER_PART, 0x9e37_79b9_7f4a_7c15);
        [multiplier, first, first + part, KEYS_PER_PART + 1].map(u64::to_le_bytes)
    };
    let parts: Vec<_> = (0..PARTS).flat_map(entry).flatten().collect();
    // Each cell of the last part holds its own slot; the spare one borrows slot 0's id.
    let last_cells =
        (0..KEYS_PER_PART as u16).chain([0; 5]).flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let sections =
        [(parts.len() as u64, &parts[..]), (3 * PARTS, &[]), (2 * (KEYS + PARTS) + 8, &last_cells)];
    let index = open_as::<u64, u64>(Sparse::new(&header, PAGE as u64, &sections)).unwrap();

    assert_eq!(index.len(), KEYS);
    let mut slots = std::collections::BTreeSet::new();
    for key in (0..1000).map(|number| u64::MAX - number * 12_345) {
        let slot = index.get(key).unwrap().unwrap();
        assert_eq!(index.id(key).unwrap(), Some(KEYS - KEYS_PER_PART + slot));
        slots.insert(slot);
    }
    assert!(slots.len() > 900);
}
