//! What the tests, the fuzz targets and the generator of golden files all stand on.

pub mod allocations;
pub mod features;
pub mod forge;
pub mod hostile;
pub mod kinds;
pub mod model;
pub mod random;
pub mod scenario;
pub mod site;
pub mod unmapped;

use oneprobe::{Any, AnyValue, Index, Key, Merge, Result, Source, Value};

/// A key's canonical bytes, and a value.
pub type Record = (Vec<u8>, AnyValue<'static>);

/// One type for all sources, since each further one would compile every layout's reader again.
pub type AnySource<'a> = Box<dyn Source + 'a>;
pub type AnyIndex<'a> = Index<Any, Any, AnySource<'a>>;

/// Opens a file of any types, exact or not.
pub fn open<'a>(source: impl Source + 'a) -> Result<AnyIndex<'a>> {
    open_as(source)
}

pub fn open_as<'a, K: Key, V: Value>(
    source: impl Source + 'a,
) -> Result<Index<K, V, AnySource<'a>>> {
    Index::open_approximate(Box::new(source))
}

pub fn merge_of<'a>(inputs: &'a [AnyIndex<'_>], remove: Option<&'a AnyIndex<'_>>) -> Merge<'a> {
    remove.into_iter().fold(inputs.iter().fold(Merge::new(), Merge::input), Merge::remove)
}

pub fn bytes_value(bytes: impl Into<Vec<u8>>) -> AnyValue<'static> {
    AnyValue::Bytes(bytes.into().into())
}

/// A value that outlives its index.
pub fn owned(value: AnyValue<'_>) -> AnyValue<'static> {
    match value {
        AnyValue::None => AnyValue::None,
        AnyValue::Uint(number) => AnyValue::Uint(number),
        AnyValue::Bytes(bytes) => bytes_value(bytes),
        AnyValue::Text(text) => AnyValue::Text(text.into_owned().into()),
        AnyValue::Int(number) => AnyValue::Int(number),
        AnyValue::F32(number) => AnyValue::F32(number),
        AnyValue::F64(number) => AnyValue::F64(number),
        AnyValue::Vector(numbers) => AnyValue::Vector(numbers.into_owned().into()),
        other => unreachable!("{other:?} is of no known type"),
    }
}
