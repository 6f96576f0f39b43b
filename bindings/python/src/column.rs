//! Lookups of a column of keys, with the GIL released.

use std::ops::ControlFlow;

use oneprobe::ValueType;
use pyo3::prelude::*;

use crate::arrow::keys::{Impossible, KeyColumn, Keys};
use crate::arrow::{Array, Chunk, ValueArrayBuilder};
use crate::opened::Opened;
use crate::store::either;

pub fn get_column(opened: &Opened, chunks: &Bound<'_, PyAny>) -> PyResult<Array> {
    let py = chunks.py();
    let mut answers = ValueArrayBuilder::new(opened.info.value_type);
    let mut buffer = Vec::new();
    for chunk in chunks.try_iter()? {
        let chunk: Chunk<'_> = chunk?.extract()?;
        answers.reserve(chunk.len());
        if opened.takes_any_key() {
            (0..chunk.len()).for_each(|_| answers.push(None));
            continue;
        }
        let first_row = answers.len() as u64;
        let keys = KeyColumn::new(chunk, opened.info.key_type, Impossible::Skip, first_row)?;
        py.detach(|| keys.in_rounds(|_, keys| answer(opened, keys, &mut buffer, &mut answers)))?;
    }
    let text = opened.text || opened.info.value_type == ValueType::Text;
    Ok(py.detach(|| answers.finish(text))?.into())
}

fn answer(
    opened: &Opened,
    keys: Keys<'_>,
    buffer: &mut Vec<u8>,
    answers: &mut ValueArrayBuilder,
) -> PyResult<()> {
    let start = answers.len();
    let mut skipped = keys.skipped.iter().map(|row| start + row).peekable();
    let mut pass_skipped = |answers: &mut ValueArrayBuilder| {
        while skipped.next_if_eq(&answers.len()).is_some() {
            answers.push(None);
        }
    };
    pass_skipped(answers);
    opened.checked(either!(opened.store, |index| index.get_each(
        keys.possible,
        buffer,
        #[inline(always)]
        |_, value| {
            answers.push(value.as_ref());
            pass_skipped(answers);
            ControlFlow::Continue(())
        },
    )))
}
