//! The one loop that times lookups and checks their answers.

use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

/// The answer for a key that is not there.
pub const ABSENT: u64 = u64::MAX;

/// Keys in one call of a contender, and so in one batch.
const BATCH: usize = 8192;

/// A turn ends early after this long, so that slow contenders do not set the length of a run.
const TURN: Duration = Duration::from_millis(200);

/// Long enough for a fast contender to touch nearly every page of a gigabyte.
const WARM_UP: Duration = Duration::from_millis(700);

/// Something that answers keys of type `K`, each with a number that stands for the value.
pub trait Contender<K>: Sync {
    /// Writes the answer to each key at its position in `answers`.
    fn answer(&self, mode: Mode, keys: &[K], answers: &mut [u64]) -> Result<()>;

    /// Whether [`Mode::Batched`] differs from [`Mode::Single`].
    fn has_batches(&self) -> bool {
        false
    }

    /// The size of a structure that has no file.
    fn heap_bytes(&self) -> u64 {
        0
    }

    /// Translates answers into the numbering of the queries, after the clock has stopped.
    fn translate(&self, _answers: &mut [u64]) {}

    /// Reads what should stay in memory when the rest of the file is cold.
    fn preload(&self) -> Result<()> {
        Ok(())
    }

    /// The contender, if it can list its records in key order.
    fn as_scan(&self) -> Option<&dyn Scan> {
        None
    }
}

/// Receives a key and its value, which is empty in a set.
pub type Visitor<'a> = &'a mut dyn FnMut(&[u8], &[u8]);

pub trait Scan {
    /// Visits every record in key order.
    fn scan(&self, visit: Visitor) -> Result<()>;
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// One call per key. The processor may overlap neighbouring calls.
    Single,
    /// One call per key, which is not known until the answer before it is: latency.
    Dependent,
    /// The contender's interface for many keys.
    Batched,
}

impl Mode {
    /// Answers the keys one at a time with `get`.
    #[inline(always)]
    pub fn each<K: Copy>(
        self,
        keys: &[K],
        answers: &mut [u64],
        mut get: impl FnMut(K) -> Result<u64>,
    ) -> Result<()> {
        if self == Self::Dependent {
            let zero = black_box(0);
            let mut previous = 0;
            for (position, answer) in answers.iter_mut().enumerate() {
                previous = get(keys[position + (previous & zero) as usize])?;
                *answer = previous;
            }
        } else {
            for (&key, answer) in keys.iter().zip(answers) {
                *answer = get(key)?;
            }
        }
        Ok(())
    }
}

/// The answer for a byte-string value. It depends on every byte, so all of them are read.
///
/// It takes five words a step, overlapping at the end, so that no branch depends on a length from
/// 8 to 40. A mispredicted one would discard the next lookup, which the processor has begun.
#[inline(always)]
pub fn digest(value: &[u8]) -> u64 {
    let mut sum = value.len() as u64;
    let Some(last_word) = value.len().checked_sub(8) else {
        return value.iter().fold(sum, |sum, &byte| sum << 8 | u64::from(byte));
    };
    let mut step = 0;
    while step < value.len() {
        for word in 0..5 {
            let bytes = &value[last_word.min(step + 8 * word)..];
            let word = u64::from_le_bytes(*bytes.first_chunk().expect("eight bytes remain"));
            sum = sum.rotate_left(7).wrapping_add(word);
        }
        step += 40;
    }
    sum
}

/// Keys to ask, side by side in memory, and the right answers.
pub struct Queries<K> {
    pub keys: Vec<K>,
    pub expected: Vec<u64>,
}

impl<K> FromIterator<(K, u64)> for Queries<K> {
    fn from_iter<I: IntoIterator<Item = (K, u64)>>(queries: I) -> Self {
        let (keys, expected) = queries.into_iter().unzip();
        Self { keys, expected }
    }
}

impl<K> Queries<K> {
    pub fn all(&self) -> QuerySlice<'_, K> {
        QuerySlice { keys: &self.keys, expected: &self.expected }
    }

    /// Slice `number` of those that have `size` queries, wrapping round after the last.
    pub fn slice(&self, number: usize, size: usize) -> QuerySlice<'_, K> {
        let start = number % (self.keys.len() / size) * size;
        QuerySlice { keys: &self.keys[start..][..size], expected: &self.expected[start..][..size] }
    }
}

/// The queries of one turn. Each way of asking them fails on a wrong answer.
#[derive(Clone, Copy)]
pub struct QuerySlice<'a, K> {
    keys: &'a [K],
    expected: &'a [u64],
}

impl<K: Copy + Sync> QuerySlice<'_, K> {
    /// Nanoseconds per lookup, over one turn.
    pub fn time(self, contender: &dyn Contender<K>, mode: Mode) -> Result<f64> {
        Ok(self.ask(contender, mode, TURN)?.nanoseconds())
    }

    /// Nanoseconds per lookup over all the queries, however long they take.
    pub fn time_all(self, contender: &dyn Contender<K>, mode: Mode) -> Result<f64> {
        Ok(self.ask(contender, mode, Duration::MAX)?.nanoseconds())
    }

    /// Nanoseconds between answers when two threads ask half of the queries each.
    pub fn time_two_threads(self, contender: &dyn Contender<K>) -> Result<f64> {
        let (keys, other_keys) = self.keys.split_at(self.keys.len() / 2);
        let (expected, other_expected) = self.expected.split_at(keys.len());
        let other = Self { keys: other_keys, expected: other_expected };
        thread::scope(|scope| {
            let there = scope.spawn(|| other.ask(contender, Mode::Single, TURN));
            let here = Self { keys, expected }.ask(contender, Mode::Single, TURN)?;
            let there = there.join().expect("the other thread panicked")?;
            let (start, end) = (here.start.min(there.start), here.end.max(there.end));
            Ok(Turn { start, end, asked: here.asked + there.asked }.nanoseconds())
        })
    }

    pub fn warm_up(self, contender: &dyn Contender<K>) -> Result<()> {
        self.ask(contender, Mode::Single, WARM_UP).map(drop)
    }

    fn ask(self, contender: &dyn Contender<K>, mode: Mode, limit: Duration) -> Result<Turn> {
        // Not zeros, whose pages would be faulted in on the clock.
        let mut answers = vec![1; self.keys.len()];
        let mut asked = 0;
        let start = Instant::now();
        for (keys, answers) in self.keys.chunks(BATCH).zip(answers.chunks_mut(BATCH)) {
            contender.answer(mode, keys, answers)?;
            asked += keys.len();
            if start.elapsed() > limit {
                break;
            }
        }
        let end = Instant::now();

        answers.truncate(asked);
        contender.translate(&mut answers);
        if let Some((got, expected)) = answers.iter().zip(self.expected).find(|(a, b)| a != b) {
            bail!("wrong answer: expected {expected:#x}, got {got:#x}");
        }
        Ok(Turn { start, end, asked })
    }
}

struct Turn {
    start: Instant,
    end: Instant,
    asked: usize,
}

impl Turn {
    fn nanoseconds(&self) -> f64 {
        (self.end - self.start).as_nanos() as f64 / self.asked as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct DoublesAllBut(u64);

    impl Contender<u64> for DoublesAllBut {
        fn answer(&self, mode: Mode, keys: &[u64], answers: &mut [u64]) -> Result<()> {
            mode.each(keys, answers, |key| Ok(if key == self.0 { ABSENT } else { 2 * key }))
        }
    }

    #[test]
    fn one_wrong_answer_fails_the_turn() {
        let queries: Queries<u64> = (0..10_000).map(|key| (key, 2 * key)).collect();
        for mode in [Mode::Single, Mode::Dependent, Mode::Batched] {
            queries.all().time_all(&DoublesAllBut(10_000), mode).unwrap();
            let error = queries.all().time_all(&DoublesAllBut(9_999), mode).unwrap_err();
            assert!(error.to_string().starts_with("wrong answer"));
        }
        let error = queries.all().time_two_threads(&DoublesAllBut(9_999)).unwrap_err();
        assert!(error.to_string().starts_with("wrong answer"));
    }

    #[test]
    fn digest_depends_on_every_byte() {
        for length in 1..130 {
            let value = vec![b'a'; length];
            for position in 0..length {
                let mut changed = value.clone();
                changed[position] = b'b';
                assert_ne!(digest(&value), digest(&changed), "byte {position} of {length}");
            }
        }
    }
}
