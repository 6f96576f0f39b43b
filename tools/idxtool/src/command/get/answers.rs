//! The questions that `get` asks of an index, each in as few batches as the library allows.

use std::ops::ControlFlow;

use oneprobe::collection::{FileSource, Info};
use oneprobe::{Any, AnyValue, Index, Result};

use crate::index_file::Collection;
use crate::output::Subject;
use crate::range_text::Range;

#[derive(Clone, Copy)]
pub enum Question {
    Value,
    Id,
    Floor,
    IdOfFloor,
    /// The keys asked for are `u64` ranks.
    RecordOfRank,
    /// The value, with the bounds of its piece.
    Piece,
}

impl Question {
    /// Hands `print` the answers for `keys` in order, with no value for a key that has none.
    pub fn answer(
        self,
        index: &Collection,
        info: &Info,
        keys: &[&[u8]],
        mut print: impl FnMut(Subject<'_>, Option<AnyValue<'_>>),
    ) -> Result<()> {
        let print = &mut print;
        match self {
            Self::Value if info.repeated => {
                keys.iter().try_for_each(|key| all_values(index, key, Subject::Key(key), print))
            }
            Self::Value => index.get_each(keys.iter().copied(), &mut Vec::new(), |at, value| {
                print(Subject::Key(keys[at]), value);
                ControlFlow::Continue(())
            }),
            Self::Id => single(index)
                .id_many(keys, |at, id| print(Subject::Key(keys[at]), id.map(AnyValue::Uint))),
            Self::Floor | Self::IdOfFloor => self.floors(index, info, keys, print),
            Self::RecordOfRank => keys.iter().try_for_each(|rank| select(index, info, rank, print)),
            Self::Piece => keys.iter().try_for_each(|key| piece(index, key, print)),
        }
    }

    fn floors(
        self,
        index: &Collection,
        info: &Info,
        keys: &[&[u8]],
        print: &mut impl FnMut(Subject<'_>, Option<AnyValue<'_>>),
    ) -> Result<()> {
        let mut answer = |asked: &[u8], floor: Option<(&[u8], AnyValue<'_>)>| {
            let Some((key, value)) = floor else {
                print(Subject::Floor { key: asked, asked }, None);
                return Ok(());
            };
            let subject = Subject::Floor { key, asked };
            match self {
                Self::IdOfFloor => print(subject, single(index).id(key)?.map(AnyValue::Uint)),
                _ if info.repeated => all_values(index, key, subject, print)?,
                _ => print(subject, Some(value)),
            }
            Ok(())
        };
        let mut answered = Ok(());
        index.floor_many(keys, |at, floor| {
            if answered.is_ok() {
                answered = match floor {
                    Some((key, value)) => answer(keys[at], Some((&key, value))),
                    None => answer(keys[at], None),
                };
            }
        })?;
        answered
    }
}

/// For the questions that `get` has refused for a collection.
fn single(index: &Collection) -> &Index<Any, Any, FileSource> {
    index.as_index().expect("only a single index has ids or ranges")
}

fn all_values(
    index: &Collection,
    key: &[u8],
    subject: Subject<'_>,
    print: &mut impl FnMut(Subject<'_>, Option<AnyValue<'_>>),
) -> Result<()> {
    let mut values = index.get_all(key)?.peekable();
    if values.peek().is_none() {
        print(subject, None);
    }
    values.try_for_each(|value| value.map(|value| print(subject, Some(value))))
}

fn select(
    index: &Collection,
    info: &Info,
    rank: &[u8],
    print: &mut impl FnMut(Subject<'_>, Option<AnyValue<'_>>),
) -> Result<()> {
    let rank = u64::from_be_bytes(rank.try_into().expect("ranks are parsed as u64 keys"));
    match single(index).select(rank)? {
        Some((key, _)) if info.repeated => {
            all_values(index, &key, Subject::Ranked { key: Some(&key), rank }, print)?;
        }
        Some((key, value)) => print(Subject::Ranked { key: Some(&key), rank }, Some(value)),
        None => print(Subject::Ranked { key: None, rank }, None),
    }
    Ok(())
}

fn piece(
    index: &Collection,
    key: &[u8],
    print: &mut impl FnMut(Subject<'_>, Option<AnyValue<'_>>),
) -> Result<()> {
    match single(index).piece(key)? {
        Some((keys, value)) => {
            let piece = Range { start: keys.start(), end: keys.end() };
            print(Subject::InPiece { key, piece }, Some(value));
        }
        None => print(Subject::Key(key), None),
    }
    Ok(())
}
