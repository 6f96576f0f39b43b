//! Compressed files, archives, and binary files that are not input.

use std::io::Write;

use crate::parsing::{assert_clean, assert_refuses, assert_warns, parse};
use crate::sandbox::{Sandbox, gzip, xz, zip};

const TEXT: &[u8] = b"a\t1\n";

/// A zstd frame of one raw block, with a window of 2^`log` bytes.
fn zstd_frame(log: u8) -> Vec<u8> {
    [&[0x28, 0xb5, 0x2f, 0xfd, 0, (log - 10) << 3, (TEXT.len() as u8) << 3 | 1, 0, 0], TEXT]
        .concat()
}

#[cfg(target_pointer_width = "64")]
#[test]
fn window_may_reach_its_limit_and_not_pass_it() {
    assert_clean("", zstd_frame(31), &["a=1"]);
    assert_refuses("", zstd_frame(32), &["zstd", "limit of 2.00 GiB"]);

    // The first block's header holds the dictionary's size, and ends with its own checksum.
    let mut packed = xz(TEXT);
    let end = 12 + 4 * usize::from(packed[12]);
    let filter = packed[12..end].windows(2).position(|pair| pair == [0x21, 1]).unwrap();
    packed[12 + filter + 2] = 39;
    let mut checksum = flate2::Crc::new();
    checksum.update(&packed[12..end]);
    packed[end..end + 4].copy_from_slice(&checksum.sum().to_le_bytes());
    assert_refuses("", packed, &["xz", "limit of 2.00 GiB"]);
}

#[test]
fn zero_padding_after_a_stream_is_ignored_and_garbage_is_not() {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(TEXT).unwrap();
    for packed in [gzip(TEXT), bzip2.finish().unwrap(), xz(TEXT)] {
        assert_clean("", [&packed[..], &[0; 200_000]].concat(), &["a=1"]);
        assert_refuses("", [&packed[..], b"\0\0\0\0b\t2\n"].concat(), &["bad"]);
    }
}

#[test]
fn bgzip_without_its_end_block_may_be_cut_short() {
    let block = |text: &[u8]| {
        let builder = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
        let mut encoder = builder.write(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text).unwrap();
        encoder.finish().unwrap()
    };
    assert_warns("", block(TEXT), &["cut short"]);
    assert_clean("", [block(TEXT), block(b"")].concat(), &["a=1"]);
}

#[test]
fn zip_is_read_if_it_holds_one_file() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", zip(&[("d/", ""), ("d/a.csv", "id\n1\n"), ("__MACOSX/d/._a.csv", "x")]));
    sandbox.run("build a.zip -o a.opi").says(0, &["(zip, csv, header"]);
    assert_eq!(sandbox.records("a.opi"), ["1"]);
    assert_refuses(
        "",
        zip(&[("a", "1"), ("b", "2")]),
        &["holds 2 files", "\"a\", \"b\"", "unzip -p"],
    );
    assert_refuses("", zip(&[]), &["holds 0 files"]);

    let whole = zip(&[("a", "key\n")]);
    for at in 4..whole.len() {
        let mut damaged = whole.clone();
        damaged[at] ^= 0x10;
        assert!(parse("--strict", damaged).map_or(true, |records| records == ["key="]), "{at}");
    }
}

#[test]
fn databases_and_workbooks_are_named() {
    assert_refuses("", b"SQLite format 3\0\x10\0", &["SQLite"]);
    assert_refuses("", zip(&[("[Content_Types].xml", ""), ("xl/workbook.xml", "")]), &["xlsx"]);
    assert_refuses("", b"\0\0\x11\0\0\x01\xab\xcd\xefMaxMind.com", &["MaxMind DB"]);
    assert_refuses("", b"\0\0\x01\0\x80\x07\0\0\x02", &["MaxMind DB"]);
    assert!(parse("--encoding raw", b"\0\0\x01\x80\n").is_ok());
    assert_clean("", "PAR1\tgene\n", &["PAR1=gene"]);
}

#[test]
fn binary_key_may_equal_any_magic_number() {
    let magics = [559_903, 0xfd2f_b528, 0x0403_4b50, 0x005a_587a_37fd, 0x0015_3152_4150];
    for first in magics {
        let keys: Vec<u64> = [first].into_iter().chain(1..1000).collect();
        let bytes: Vec<u8> = keys.iter().flat_map(|key| key.to_le_bytes()).collect();
        let expected: Vec<_> =
            keys.iter().map(|key| (key.to_be_bytes().to_vec(), vec![])).collect();
        let read = |bytes: &[u8]| {
            idxtool::parse(&["--format=binary", "--key-type=u64", "--strict"], bytes)
        };
        assert_eq!(read(&bytes).as_ref(), Ok(&expected), "{first:#x}");
        let packed = gzip(&bytes);
        assert_eq!(read(&packed), Ok(expected));
        assert!(read(&packed[..packed.len() / 16 * 8]).unwrap_err().contains("bad gzip data"));
    }
}
