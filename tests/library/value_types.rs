//! Text, signed integers, floats and vectors.

use std::io;

use oneprobe::{
    Any, AnyValue, Builder, Bytes, Key, KeyType, Layout, Options, Result, Text, Value, ValueType,
};

use crate::support::site::Site;
use crate::support::{bytes_value, open, open_as};

fn build<'a, K: Key, V: Value>(
    records: impl IntoIterator<Item = (K::In<'a>, V::In<'a>)>,
    options: Options,
) -> Result<Vec<u8>> {
    let site = Site::in_memory();
    let mut builder = Builder::<K, V>::create(&site.path, options)?;
    builder.extend(records)?;
    builder.finish().map(|_| site.read())
}

#[test]
fn signed_keys_sort_as_numbers_and_signed_values_take_the_bits_they_need() {
    let records = [(i64::MIN, -128), (-1, -1), (0, 0), (1, 1), (i64::MAX, 127)];
    let file = build::<i64, i64>(records.into_iter().rev(), Options::new().ordered(true)).unwrap();
    let index = open_as::<i64, i64>(&file).unwrap();
    assert_eq!(index.info().value_bits, 8);
    assert_eq!((&index).into_iter().map(Result::unwrap).collect::<Vec<_>>(), records);
    assert_eq!(
        index.keys().unwrap().map(Result::unwrap).collect::<Vec<_>>(),
        records.map(|(key, _)| key)
    );
    assert_fails!(open_as::<i64, u64>(&file), WrongType { .. });

    let file = build::<i64, i64>([(1, i64::MIN), (2, i64::MAX)], Options::new()).unwrap();
    assert_eq!(
        open(&file).unwrap().get(&(1u64 << 63 | 1).to_be_bytes()).unwrap(),
        Some(AnyValue::Int(i64::MIN))
    );
    assert_fails!(
        build::<i64, i64>([(1, 128)], Options::new().value_bits(8)),
        TooLarge { got: 9, .. }
    );
}

#[test]
fn floats_keep_every_bit_in_a_table() {
    let bits = [0, (-0.0f64).to_bits(), 0x7ff8_0000_dead_beef, 0x7ff0_0000_0000_0001, 1, u64::MAX];
    let records = (0..).zip(bits).map(|(key, bits)| (key, AnyValue::F64(f64::from_bits(bits))));
    let site = Site::in_memory();
    let mut builder =
        Builder::<u8, Any>::with_types(&site.path, KeyType::U8, ValueType::F64, Options::new())
            .unwrap();
    builder.extend(records).unwrap();
    assert_fails!(builder.insert(9, AnyValue::F32(1.0)), WrongType { .. });
    assert_eq!(builder.finish().unwrap().layout, Layout::Table);
    let index = open_as::<u8, f64>(site.read()).unwrap();
    assert!((0..).zip(bits).all(|(key, bits)| index.get(key).unwrap().unwrap().to_bits() == bits));
}

#[test]
fn vectors_have_one_length() {
    let file = build::<Text, [f32; 300]>([("a", &[1.5; 300])], Options::new()).unwrap();
    assert_eq!(open(&file).unwrap().info().value_type, ValueType::Vector(300));
    assert_eq!(
        open(&file).unwrap().get(b"a").unwrap(),
        Some(AnyValue::Vector(vec![1.5; 300].into()))
    );
    assert_eq!(open_as::<Text, [f32; 300]>(&file).unwrap().get("a").unwrap(), Some([1.5; 300]));
    assert_fails!(open_as::<Text, [f32; 3]>(&file), WrongType { .. });
}

#[test]
fn text_is_checked_going_in_and_also_opens_as_bytes() {
    let site = Site::in_memory();
    let mut builder =
        Builder::<Any, Any>::with_types(&site.path, KeyType::Text, ValueType::Text, Options::new())
            .unwrap();
    assert_fails!(builder.insert(b"\xff", AnyValue::Text("a".into())), WrongType { .. });
    assert_fails!(builder.insert(b"a", bytes_value(*b"\xc3")), WrongType { .. });
    builder.insert("żółw".as_bytes(), AnyValue::Text("turtle".into())).unwrap();
    builder.finish().unwrap();
    assert_eq!(open_as::<Text, Text>(site.read()).unwrap().get("żółw").unwrap().unwrap(), "turtle");
    let bytes = open_as::<Bytes, Bytes>(site.read()).unwrap();
    assert_eq!(*bytes.get("żółw".as_bytes()).unwrap().unwrap(), *b"turtle");
}

#[test]
fn errors_show_integer_keys_as_numbers_and_convert_to_io_errors() {
    let error = build::<i64, i64>([(-7, 0), (-7, 1)], Options::new()).unwrap_err();
    assert_eq!(error.to_string(), "duplicate key -7: number 1 repeats number 0");
    assert_eq!(io::Error::from(error).kind(), io::ErrorKind::InvalidInput);
    let missing = oneprobe::Index::<Text, Text>::open_path(&Site::in_memory().path).unwrap_err();
    assert_eq!(io::Error::from(missing).kind(), io::ErrorKind::NotFound);
}
