//! How much space the random constructions need in practice, beside what their proofs ask.

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use oneprobe_lab::adaptive_bit::{AdaptiveBit, PROVED_SLOTS_PER_KEY};
use oneprobe_lab::one_probe::{Answer, DynamicOneProbe, Shape, StaticOneProbe, Table};
use oneprobe_lab::uniform::{Graph, UniformHash};
use oneprobe_lab::{Dictionary, Entries, Updatable, random_entries};

use crate::measure::{best_ns, built};
use crate::{Scale, header};

/// How often the graph makes the values of the keys `0..n` independent (Lemma 4.1).
pub fn uniform(scale: Scale) -> Result<()> {
    const PRIME: u64 = (1 << 61) - 1;
    let (n, draws, rng) = (scale.of(10_000), scale.of(1000), &mut Rng::with_seed(0));
    let (keys, independence) = (Vec::from_iter(0..n as u64), n.isqrt());
    header(
        "Each table | Words a key | Independent, % | Even without g, % | Largest cyclic part \
         | ns a value",
    );
    for ratio in [4.0, 2.0, 1.25, 1.0, 0.9] {
        let table_len = (ratio * n as f64) as usize;
        let parts =
            Vec::from_iter((0..draws).map(|_| Graph::draw(table_len, rng).cyclic_part(&keys)));
        let within = |limit| 100.0 * parts.iter().filter(|&&part| part <= limit).count() as f64;
        let (function, bytes, _) =
            built(|| UniformHash::draw(Graph::draw(table_len, rng), independence, PRIME, rng));
        println!(
            "| {ratio}n | {:.2} | {:.1} | {:.1} | {} | {:.0} |",
            bytes as f64 / 8.0 / n as f64,
            within(independence) / draws as f64,
            within(0) / draws as f64,
            parts.iter().max().unwrap_or(&0),
            best_ns(n, || keys.iter().fold(0, |all, &key| all ^ function.hash(key))),
        );
    }
    Ok(())
}

/// The fewest slots a key, in tenths, at which a quarter of the draws succeed, as in Theorem 9.6.
pub fn adaptive_bit(scale: Scale) -> Result<()> {
    const DRAWS: usize = 20;
    let tenths = Vec::from_iter(10..=10 * PROVED_SLOTS_PER_KEY);
    header("Keys | n bits | 2n bits | 4n bits | The proof, with n bits");
    for n in [200, 2000, 20_000].map(|n| scale.of(n)) {
        let (keys, rng) = (Vec::from_iter(0..n as u64), &mut Rng::with_seed(0));
        print!("| {n} |");
        for bits in [n, 2 * n, 4 * n] {
            let failing = tenths.partition_point(|tenths| {
                let found = (0..DRAWS)
                    .filter_map(|_| AdaptiveBit::attempt(&keys, n * tenths / 10, bits, rng));
                found.take(DRAWS / 4).count() < DRAWS / 4
            });
            let least = tenths.get(failing).context("even the proof's range fails")?;
            print!(" {:.1} |", *least as f64 / 10.0);
        }
        println!(" {PROVED_SLOTS_PER_KEY} |");
    }
    Ok(())
}

/// Reads every cell that a probe could, for every key of the universe.
pub fn one_probe(scale: Scale) -> Result<()> {
    let (n, universe, rng) = (scale.of(512), scale.of(1 << 16) as u64, &mut Rng::with_seed(0));
    header(
        "Table | d | ε | Cells a key | Lemma 10.1 | Ghosts | Worst rate | Mean rate | Keys over ε",
    );
    for shape in
        [Shape { degree: 16, slack: 8, spread: 4 }, Shape { degree: 32, slack: 8, spread: 12 }]
    {
        let entries = random_entries(n, universe.into(), 1 << 32, rng);
        let row = |name: &str, table: &Table, ghosts: usize| -> Result<()> {
            let counts = dont_knows(table, &entries, universe)?;
            println!(
                "| {name} | {} | {} | {} | {:.0} | {ghosts} | {:.3} | {:.3} | {} |",
                shape.degree,
                shape.epsilon(),
                table.cells() / n,
                shape.proved_cells_per_key(n, universe.into()),
                *counts.iter().max().unwrap_or(&0) as f64 / shape.degree as f64,
                counts.iter().sum::<usize>() as f64 / (shape.degree * counts.len()) as f64,
                counts.iter().filter(|&&count| count > shape.slack).count(),
            );
            Ok(())
        };

        let fixed = (0..20).find_map(|_| StaticOneProbe::attempt(&entries, universe, shape, rng));
        let fixed = fixed.context("no graph has a balanced assignment")?;
        row("Static", fixed.table(), fixed.ghosts())?;

        // The same set, reached by replacing another one key by key.
        let mut dynamic = DynamicOneProbe::new(shape, n, rng.fork());
        let mut former = random_entries(n, universe.into(), 1, rng);
        former.retain(|key, _| !entries.contains_key(key));
        former.keys().for_each(|&key| dynamic.insert(key, 0));
        for (&key, &value) in &entries {
            former.pop_first().into_iter().for_each(|(key, _)| dynamic.remove(key));
            dynamic.insert(key, value);
        }
        row("After updates", dynamic.table(), dynamic.ghosts())?;
        for key in (0..100).flat_map(|_| 0..universe) {
            dynamic.get(key, &mut 0);
        }
        row("After 100 lookups of each key", dynamic.table(), dynamic.ghosts())?;
    }
    Ok(())
}

/// For each key, how many of its cells answer "don't know". Fails if any answers wrongly.
fn dont_knows(table: &Table, entries: &Entries, universe: u64) -> Result<Vec<usize>> {
    let count = |key| {
        let truth = entries.get(&key).map_or(Answer::No, |&value| Answer::Yes(value));
        let unknown = |answer: &Answer| *answer == Answer::DontKnow;
        ensure!(
            table.answers(key).all(|answer| answer == truth || unknown(&answer)),
            "key {key} is answered wrongly"
        );
        Ok(table.answers(key).filter(unknown).count())
    };
    (0..universe).map(count).collect()
}
