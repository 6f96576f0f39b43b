//! The user's metadata: a list whose items are names and values in turn.

use alloc::{collections::BTreeMap, string::String};

use super::field;

#[cfg(feature = "std")]
pub fn encode(metadata: &BTreeMap<String, String>) -> Vec<u8> {
    let mut list = Vec::new();
    for text in metadata.iter().flat_map(|(name, value)| [name, value]) {
        super::varint::push(&mut list, text.len() as u64);
        list.extend_from_slice(text.as_bytes());
    }
    list
}

pub fn decode(list: &[u8]) -> Option<BTreeMap<String, String>> {
    let text_at = |start| {
        let item = field::item_at(list, start)?;
        Some((String::from(str::from_utf8(&list[item.clone()]).ok()?), item.end))
    };
    let mut metadata = BTreeMap::new();
    let mut position = 0;
    while position < list.len() {
        let (name, middle) = text_at(position)?;
        let (value, end) = text_at(middle)?;
        if metadata.last_key_value().is_some_and(|(previous, _)| *previous >= name) {
            return None;
        }
        metadata.insert(name, value);
        position = end;
    }
    Some(metadata)
}
