//! The yardstick of `columns.py`: `Index::get_many` from Rust, on an index of known types.
//!
//!     rust_batch integers|strings INDEX KEYS
//!
//! KEYS has a key on each line. For each line of standard input this looks them all up, and prints
//! the seconds that took and the sum of the values, or of their lengths.

use std::error::Error;
use std::time::Instant;

use oneprobe::{Index, Key, Mapped, Text, Value};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, kind, index, keys] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: rust_batch integers|strings INDEX KEYS".into());
    };
    #[allow(unsafe_code)]
    // SAFETY: the benchmark does not change its files in place.
    let file = unsafe { Mapped::open(index) }?;
    let keys = std::fs::read_to_string(keys)?;
    if kind == "integers" {
        let keys = keys.lines().map(str::parse).collect::<Result<Vec<i64>, _>>()?;
        serve(&Index::<i64, i64, _>::open(file)?, &keys, |value| value)
    } else {
        let keys: Vec<&str> = keys.lines().collect();
        serve(&Index::<Text, Text, _>::open(file)?, &keys, |value| value.len() as i64)
    }
}

fn serve<K: Key, V: Value>(
    index: &Index<K, V, Mapped>,
    keys: &[K::In<'_>],
    weight: impl Fn(V::Out<'_>) -> i64,
) -> Result<(), Box<dyn Error>> {
    for _ in std::io::stdin().lines() {
        let start = Instant::now();
        let mut answers = Vec::with_capacity(keys.len());
        index.get_many(keys, |_, answer| answers.push(answer))?;
        let seconds = start.elapsed().as_secs_f64();
        println!("{seconds} {}", answers.into_iter().flatten().map(&weight).sum::<i64>());
    }
    Ok(())
}
