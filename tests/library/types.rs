//! The Rust types of keys and values, and their checks against the file.

use std::fmt::Debug;
use std::net::{IpAddr, Ipv4Addr};

use std::panic::{RefUnwindSafe, UnwindSafe};

use oneprobe::{
    Any, AnyValue, Builder, Bytes, Error, Index, Key, KeyType, Mapped, Options, Positioned, Uuid,
    ValueType,
};
use oneprobe::{Collection, Iter, Values, collection};

use crate::support::kinds::{KINDS, RECORDS, TABLE};
use crate::support::open_as;
use crate::support::site::Site;
use crate::support::{bytes_value, open};

/// Builds `key` through its own type, and finds it through that and by its canonical bytes.
fn assert_spelled<K>(key: K, key_type: KeyType, canonical: &[u8])
where
    K: for<'a> Key<In<'a> = K, Out<'a> = K> + Copy + Debug + PartialEq,
{
    let site = Site::in_memory();
    let mut builder = Builder::<K, u16>::create(&site.path, Options::new()).unwrap();
    builder.insert(key, 513).unwrap();
    assert_eq!(builder.finish().unwrap().key_type, key_type);
    let index = open_as::<K, u16>(site.read()).unwrap();
    assert_eq!(index.get(key).unwrap(), Some(513));
    assert_eq!(index.iter().unwrap().map(Result::unwrap).collect::<Vec<_>>(), [(key, 513)]);
    assert_eq!(open(site.read()).unwrap().get(canonical).unwrap(), Some(AnyValue::Uint(513)));
}

#[test]
fn each_key_type_has_the_canonical_bytes_that_are_documented() {
    let counting: [u8; 16] = std::array::from_fn(|index| index as u8);
    assert_spelled(0xfe_u8, KeyType::U8, &[0xfe]);
    assert_spelled(0x0102_u16, KeyType::U16, &[1, 2]);
    assert_spelled(0x0102_u32, KeyType::U32, &[0, 0, 1, 2]);
    assert_spelled(0x0102_u64, KeyType::U64, &[0, 0, 0, 0, 0, 0, 1, 2]);
    assert_spelled(0x0001_0203_0405_0607_0809_0a0b_0c0d_0e0f_u128, KeyType::U128, &counting);
    assert_spelled([9, 8, 7], KeyType::Digest(3), &[9, 8, 7]);
    assert_spelled(Uuid(counting), KeyType::Uuid, &counting);
    assert_spelled(Ipv4Addr::new(192, 0, 2, 1), KeyType::Ipv4, &[192, 0, 2, 1]);
    assert_spelled(IpAddr::from(counting), KeyType::Ip, &counting);
    let mapped = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 192, 0, 2, 1];
    assert_spelled(IpAddr::from([192, 0, 2, 1]), KeyType::Ip, &mapped);
}

#[test]
fn a_file_opens_only_with_its_own_types() {
    let (table, records) = (TABLE.sample(10).0, RECORDS.sample(10).0);
    assert_fails!(open_as::<u32, u64>(&table), WrongType { .. });
    assert_fails!(open_as::<[u8; 8], u64>(&table), WrongType { .. });
    assert_fails!(open_as::<u64, Bytes>(&table), WrongType { .. });
    assert_fails!(open_as::<u64, ()>(&table), WrongType { .. });
    assert_fails!(open_as::<Bytes, u64>(&records), WrongType { .. });
    assert_fails!(open_as::<u64, Any>(&records), WrongType { .. });
}

#[test]
fn numbers_open_as_any_type_that_holds_the_largest() {
    let build =
        |value| TABLE.build(&[(vec![0; 8], AnyValue::Uint(value))], Options::new()).unwrap();
    assert_eq!(open_as::<u64, u8>(build(255)).unwrap().get(0).unwrap(), Some(255));
    assert_eq!(open_as::<u64, u64>(build(255)).unwrap().get(0).unwrap(), Some(255));
    assert_fails!(open_as::<u64, u8>(build(256)), WrongType { .. });
}

#[test]
fn a_key_of_the_wrong_width_is_an_error_and_not_a_miss() {
    for kind in KINDS {
        let Some(width) = kind.keys.width() else { continue };
        let (site, (file, model)) = (Site::in_memory(), kind.sample(5));
        let mut builder = kind.builder(&site.path, 5, Options::new()).unwrap();
        let (index, (_, value)) = (open(&file).unwrap(), model.records().next().unwrap());
        for key in [vec![], vec![0; width - 1], vec![0; width + 1], vec![0; 100]] {
            for result in [
                builder.insert(&key, value.clone()),
                index.get(&key).map(drop),
                index.get_all(&key).map(drop),
                index.id(&key).map(drop),
                index.get_many(&[&key], |_, _| {}),
                index.id_many(&[&key], |_, _| {}),
            ] {
                assert_fails!(result, KeyWidth { expected, got, .. } if (*expected, *got) == (width, key.len()));
            }
        }
    }
}

#[test]
fn a_builder_refuses_types_and_values_that_are_not_its_own() {
    let site = Site::in_memory();
    assert_fails!(Builder::<Any, Any>::create(&site.path, Options::new()), InvalidOptions { .. });
    let mistyped =
        Builder::<u32, ()>::with_types(&site.path, KeyType::U64, ValueType::None, Options::new());
    assert_fails!(mistyped, WrongType { .. });
    assert_fails!(TABLE.build(&[(vec![0; 8], bytes_value("1"))], Options::new()), WrongType { .. });
    assert_fails!(RECORDS.build(&[(vec![], AnyValue::None)], Options::new()), WrongType { .. });
}

#[test]
fn readers_builders_and_errors_cross_threads() {
    fn shared<T: Send + Sync>() {}
    fn sent<T: Send>() {}
    shared::<(Index<Bytes, Bytes, Mapped>, Index<Any, Any, Positioned>, Error, Options)>();
    sent::<Builder<Any, Any>>();
    shared::<(Collection<Any, Any>, collection::OpenOptions, collection::Plan, collection::Part)>();
    sent::<(collection::Update<Any, Any>, collection::ShardedBuilder<Any, Any>)>();
    sent::<(collection::PartBuilder<Any, Any>, collection::Iter<Any, Any>)>();
}

#[test]
fn readers_and_their_iterators_cross_a_caught_panic() {
    fn unwinds<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    unwinds::<(Index<Any, Any, Mapped>, Iter<Any, Any, Mapped>, Values<Any, Any, Mapped>)>();
}
