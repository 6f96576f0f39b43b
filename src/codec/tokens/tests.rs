use alloc::{format, vec, vec::Vec};

use super::dictionary::{MAX_SHORT_CODES, max_entries};
use super::token::{Token, load_short};
use super::{Dictionary, Encoder, SAMPLE_BYTES, VERBATIM};

/// The example of `spec/tokens.md`.
const EXAMPLE: &[u8] = b"\x02\x04\x00\x03the\x01 \x05token\x51s";

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    /// Up to `max_len` bytes below `alphabet`. Zero is among them, since it also pads tokens.
    fn text(&mut self, max_len: usize, alphabet: usize) -> Vec<u8> {
        (0..self.below(max_len + 1)).map(|_| self.below(alphabet) as u8).collect()
    }

    fn dictionary(&mut self, short_codes: u8, entries: usize, alphabet: usize) -> Dictionary {
        let tokens = core::iter::repeat_with(|| self.text(Token::MAX_LEN, alphabet))
            .filter(|text| !text.is_empty())
            .map(|text| Token::prefix_of(load_short(&text), text.len()));
        Dictionary::new(short_codes, tokens.take(entries).collect())
    }
}

fn encoded(encoder: &Encoder, text: &[u8]) -> Vec<u8> {
    let mut codes = Vec::new();
    encoder.encode(text, &mut codes);
    codes
}

fn decoded(dictionary: &Dictionary, codes: &[u8]) -> Option<Vec<u8>> {
    let mut out = b"kept".to_vec();
    let result = dictionary.decode(codes, &mut out);
    let text = out.strip_prefix(b"kept").unwrap();
    assert!(result.is_some() || text.is_empty());
    result.map(|()| text.to_vec())
}

fn train(column: &[Vec<u8>]) -> Option<Encoder> {
    let sample: Vec<_> = column.iter().map(Vec::as_slice).collect();
    Encoder::train(&sample, column.iter().map(|text| text.len() as u64).sum())
}

/// The column's size with its dictionary, after checking that every string comes back.
fn compressed_size(encoder: &Encoder, column: &[Vec<u8>]) -> usize {
    let dictionary = Dictionary::parse(encoder.stored()).unwrap();
    let sizes = column.iter().map(|text| {
        let codes = encoded(encoder, text);
        assert_eq!(decoded(&dictionary, &codes).as_ref(), Some(text));
        codes.len()
    });
    sizes.sum::<usize>() + encoder.stored().len()
}

fn paths(count: usize) -> Vec<Vec<u8>> {
    let mut random = Random(1);
    let mut path = || format!("usr/share/doc/lib{}/changelog.gz", random.below(500)).into_bytes();
    (0..count).map(|_| path()).collect()
}

#[test]
fn example_of_the_spec_decodes_and_encodes() {
    let dictionary = Dictionary::parse(EXAMPLE).unwrap();
    let codes = b"\x00\x01\x03\x01\x02\x21";
    assert_eq!(decoded(&dictionary, codes).unwrap(), b"the tokens!");
    assert_eq!(decoded(&dictionary, b"\xFFhi").unwrap(), b"hi");
    assert_eq!(decoded(&dictionary, b"\xFF").unwrap(), b"");
    let encoder = Encoder::new(dictionary);
    assert_eq!(encoder.stored(), EXAMPLE);
    assert_eq!(encoded(&encoder, b"the tokens!"), codes);
    assert_eq!(encoded(&encoder, b"hi"), b"\xFFhi");
    assert_eq!(encoded(&encoder, b""), b"");
}

#[test]
fn invalid_codes_are_refused() {
    let dictionary = Dictionary::parse(EXAMPLE).unwrap();
    for codes in [&b"\x00\x03\x02"[..], b"\x00\x02", b"\x00\xFF\x00", b"\x00\xFF"] {
        assert_eq!(decoded(&dictionary, codes), None);
        assert_eq!(dictionary.matches(codes, b"the end"), None);
        assert_eq!(dictionary.compare(codes, b"the end"), None);
    }
}

#[test]
fn invalid_dictionaries_are_refused() {
    for len in 0..EXAMPLE.len() {
        assert!(Dictionary::parse(&EXAMPLE[..len]).is_none(), "cut to {len}");
    }
    let cases: [(&str, &[u8], &[u8]); 5] = [
        ("trailing byte", b"\0\0\0", b"\0\0\0\0"),
        ("short code without an entry", b"\x01\x01\0\x01a", b"\x02\x01\0\x01a"),
        ("empty token", b"\0\x02\0\x01a\x10", b"\0\x02\0\x01a\x00"),
        ("shares too much", b"\0\x02\0\x01a\x11b", b"\0\x02\0\x01a\x21b"),
        ("16 bytes", b"\0\x02\0\x08abcdefgh\x78abcdefgh", b"\0\x02\0\x08abcdefgh\x88abcdefgh"),
    ];
    for (fault, valid, invalid) in cases {
        assert!(Dictionary::parse(valid).is_some(), "{fault}");
        assert!(Dictionary::parse(invalid).is_none(), "{fault}");
    }
}

#[test]
fn a_dictionary_holds_no_more_than_its_codes_can_address() {
    let parses = |short_codes: u8, count: u16| {
        let entries = b"\x01a".repeat(count.into());
        Dictionary::parse(&[&[short_codes], &count.to_le_bytes()[..], &entries].concat()).is_some()
    };
    for (short_codes, most) in [(0, 65_024), (253, 509), (254, 254)] {
        assert!(parses(short_codes, most));
        assert!(!parses(short_codes, most + 1));
    }
    assert!(!parses(255, 255));
}

#[test]
fn decode_agrees_with_its_portable_twin_on_any_bytes() {
    let (mut random, mut scratch) = (Random(2), Vec::new());
    for short_codes in [0, 1, 128, 250, MAX_SHORT_CODES] {
        let dictionary = random.dictionary(short_codes, max_entries(short_codes), 256);
        let mut valid = 0;
        for round in 0..1000 {
            let codes = if round < 20 { random.text(5000, 255) } else { random.text(60, 256) };
            let text = decoded(&dictionary, &codes);
            assert_eq!(text, dictionary.decode_portable(&codes), "{codes:?}");
            assert_eq!(text.as_deref(), dictionary.decode_over(&codes, &mut scratch));
            valid += usize::from(text.is_some());
        }
        assert!((1..1000).contains(&valid));
    }
}

#[test]
fn matches_and_compare_agree_with_the_decoded_text() {
    let mut random = Random(3);
    let dictionary = random.dictionary(100, 2000, 3);
    let encoder = Encoder::new(dictionary.clone());
    for _ in 0..1000 {
        let stored = random.text(50, 3);
        for codes in [encoded(&encoder, &stored), [&[VERBATIM], &stored[..]].concat()] {
            for cut in 0..=stored.len() {
                let text = [&stored[..cut], &random.text(2, 3)].concat();
                let common = stored.iter().zip(&text).take_while(|(a, b)| a == b).count();
                assert_eq!(dictionary.compare(&codes, &text), Some((common, stored.cmp(&text))));
                assert_eq!(dictionary.matches(&codes, &text), Some(stored == text));
            }
        }
    }
}

#[test]
fn the_parse_takes_the_longest_token_each_time() {
    let mut random = Random(4);
    for alphabet in [2, 3, 8] {
        let dictionary = random.dictionary(50, 1000, alphabet);
        let matcher = super::matcher::Matcher::new(dictionary.clone());
        for _ in 0..200 {
            let text = random.text(60, alphabet);
            let mut rest = &text[..];
            matcher.parse(&text, |index| {
                let tokens = dictionary.tokens.iter().map(Token::bytes);
                let longest =
                    tokens.filter(|token| rest.starts_with(token)).max_by_key(|t| t.len());
                let taken = dictionary.tokens[usize::from(index)].bytes();
                assert_eq!(Some(taken), longest);
                rest = &rest[taken.len()..];
            });
            assert!(rest.is_empty());
        }
    }
}

#[test]
fn unseen_text_comes_back_and_grows_by_a_byte_at_most() {
    let column = paths(500);
    let encoder = train(&column).unwrap();
    let dictionary = Dictionary::parse(encoder.stored()).unwrap();
    let mut random = Random(5);
    for path in &column {
        let text = [&random.text(40, 256), &path[..random.below(path.len())]].concat();
        let mut out = vec![7];
        encoder.encode(&text, &mut out);
        assert!(out[0] == 7 && out[1..].len() <= text.len() + 1);
        assert_eq!(decoded(&dictionary, &out[1..]), Some(text));
    }
}

#[test]
fn repetitive_text_shrinks_the_same_way_every_time() {
    let column = paths(5000);
    let encoder = train(&column).unwrap();
    assert!(compressed_size(&encoder, &column) < 6 * column.len());
    assert_eq!(train(&column).unwrap().stored(), encoder.stored());
}

#[test]
fn a_string_larger_than_the_sample_limit_trains() {
    let column = [vec![0; SAMPLE_BYTES + 500_000]];
    assert!(compressed_size(&train(&column).unwrap(), &column) < column[0].len() / 14);
}

#[test]
fn training_declines_where_it_would_not_pay() {
    let mut random = Random(6);
    let noise: Vec<_> = (0..1000).map(|_| random.text(100, 256)).collect();
    for column in [&noise[..], &[], &[vec![]], &[b"once".to_vec()]] {
        assert!(train(column).is_none());
    }
}

#[test]
fn any_column_size_is_accepted() {
    let column = paths(200);
    let sample: Vec<_> = column.iter().map(Vec::as_slice).collect();
    for column_bytes in [0, u64::MAX] {
        assert!(Encoder::train(&sample, column_bytes).is_some());
    }
}
