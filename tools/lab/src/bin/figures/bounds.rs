//! Counts of probes, work and collisions, beside the thesis's bounds.

use anyhow::{Result, ensure};
use fastrand::Rng;
use oneprobe_lab::bit_probe::BitProbeSet;
use oneprobe_lab::cuckoo::Cuckoo;
use oneprobe_lab::deterministic::{Amortized, Deterministic, InsertOnly, Levelled};
use oneprobe_lab::dispersing::{
    Family, Sampled, Universal, collisions, find_duplicate, random_collisions,
};
use oneprobe_lab::{Dictionary, Updatable};

use crate::measure::{Workload, best_ns, built};
use crate::{Scale, header};

/// The experiment of figure 2.7: distinct cells an insertion, in equilibrium, without rehashes.
pub fn cuckoo(scale: Scale) -> Result<()> {
    let (table_cells, rounds) = (scale.of(1 << 15), scale.of(100_000));
    header("Load α | Cells an insertion | 2 + 1/(4 − 8α) | Most cells | Forced rehashes");
    for load in [0.05, 0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.475] {
        let (mut table, mut rng) = (Cuckoo::fixed(table_cells, 0), Rng::with_seed(1));
        let n = (2.0 * load * table_cells as f64) as usize;
        let mut keys = Vec::from_iter((0..n).map(|_| rng.u64(..)));
        keys.iter().for_each(|&key| table.insert(key, 0));

        let counts = Vec::from_iter((0..2 * rounds).map(|_| {
            let key = &mut keys[rng.usize(..n)];
            table.remove(*key);
            *key = rng.u64(..);
            let mut cells = Vec::new();
            table.insert_traced(*key, 0, |cell| cells.push(cell));
            cells.sort_unstable();
            cells.dedup();
            cells.len()
        }));
        ensure!(keys.iter().all(|&key| table.get(key, &mut 0).is_some()), "a key was lost");
        let settled = &counts[rounds..];
        println!(
            "| {load} | {:.2} | {:.2} | {} | {} |",
            settled.iter().sum::<usize>() as f64 / rounds as f64,
            2.0 + 1.0 / (4.0 - 8.0 * load),
            settled.iter().max().unwrap_or(&0),
            table.forced_rehashes(),
        );
    }
    Ok(())
}

/// Inserts n keys, then deletes them all.
pub fn deterministic(scale: Scale) -> Result<()> {
    header("Dictionary | n | Work an insertion | Over its bound | Work a deletion | Probes a hit");
    let sizes = [1 << 8, 1 << 10, 1 << 12, 1 << 14].map(|n| scale.of(n) - 1);
    for n in sizes {
        work_row::<Levelled<3>>("Three levels", n, |n| n.cbrt() * n.log2());
    }
    for n in sizes {
        work_row::<Amortized>("Amortized", n, |n| n.log2().powi(2));
    }
    Ok(())
}

fn work_row<I: InsertOnly>(name: &str, n: usize, bound: fn(f64) -> f64) {
    let workload = Workload::new(n, 1 << 64, 1 << 32, n);
    let mut dictionary = Deterministic::<I>::default();
    workload.entries.iter().for_each(|(&key, &value)| dictionary.insert(key, value));
    let insertion = dictionary.work() as f64 / n as f64;
    let [probes, _] = workload.probes(&mut dictionary);
    workload.entries.keys().for_each(|&key| dictionary.remove(key));
    let deletion = dictionary.work() as f64 / n as f64 - insertion;
    let ratio = insertion / bound(n as f64);
    println!("| {name} | {n} | {insertion:.0} | {ratio:.2} | {deletion:.0} | {probes:.1} |");
}

/// Mean collisions over those of a truly random function, and then element distinctness.
pub fn dispersing(scale: Scale) -> Result<()> {
    const N: usize = 1024;
    const RANGE: u64 = 4096;
    let rng = &mut Rng::with_seed(0);
    let (universal, sampled) =
        (Universal::new(RANGE, 0.1), Sampled::new(1.1, N, RANGE, 1 << 64, rng));
    let (lambda, draws) = (random_collisions(N, RANGE), scale.of(2000));
    let set = |key: fn(u64) -> u64| Vec::from_iter((0..N as u64).map(key));
    let sets = [
        ("Random", (0..N).map(|_| rng.u64(..)).collect()),
        ("Consecutive", set(|at| at)),
        ("Multiples of the range", set(|at| at * RANGE)),
        ("Multiples of 2^54", set(|at| at << 54)),
        ("Squares", set(|at| at * at)),
        ("A 32 by 32 grid", set(|at| ((at / 32) << 32) + at % 32)),
    ];
    header("Set | Universal | Sampled | x mod r");
    for (name, keys) in sets {
        println!(
            "| {name} | {:.2} | {:.2} | {:.2} |",
            mean_collisions(&keys, &universal, draws, rng) / lambda,
            mean_collisions(&keys, &sampled, draws, rng) / lambda,
            collisions(&keys, |key| key % RANGE) as f64 / lambda,
        );
    }
    println!(
        "| **The bound** | {:.2} | {:.2} | none |",
        universal.dispersion(),
        sampled.dispersion()
    );

    let n = scale.of(100_000);
    let mut words = Vec::from_iter((0..n as u64).map(|at| at << 32));
    rng.shuffle(&mut words);
    header("Distinctness by | Random bits | Most words in the tree | ns a word");
    distinctness_row("The universal family", &words, &Universal::new((n as u64).pow(2), 1.0), rng)?;
    distinctness_row("The sampled family", &words, &Sampled::for_distinctness(n, rng), rng)?;
    let ns = best_ns(n, || {
        let mut sorted = words.clone();
        sorted.sort_unstable();
        sorted.windows(2).any(|pair| pair[0] == pair[1])
    });
    println!("| `sort_unstable` | 0 | | {ns:.0} |");
    Ok(())
}

fn mean_collisions(keys: &[u64], family: &impl Family, draws: usize, rng: &mut Rng) -> f64 {
    (0..draws).map(|_| collisions(keys, family.draw(rng))).sum::<usize>() as f64 / draws as f64
}

fn distinctness_row(name: &str, words: &[u64], family: &impl Family, rng: &mut Rng) -> Result<()> {
    let repeated = [words, &words[..1]].concat();
    let found = find_duplicate(&repeated, family, rng).duplicate;
    ensure!(found == Some(words[0]), "a duplicate was missed");
    let mut tree_words = 0;
    for _ in 0..20 {
        let outcome = find_duplicate(words, family, rng);
        ensure!(outcome.duplicate.is_none(), "a duplicate was invented");
        tree_words = tree_words.max(outcome.tree_words);
    }
    let ns = best_ns(words.len(), || find_duplicate(words, family, rng));
    println!("| {name} | {:.1} | {tree_words} | {ns:.0} |", family.random_bits());
    Ok(())
}

/// A stored key passes every level, so no query reads more bits than a hit does.
pub fn bit_probe(scale: Scale) -> Result<()> {
    let (n, queries) = (scale.of(1 << 12), scale.of(500_000));
    header("log2(u/n) | Bit probes at worst | On average | Bits a key | Bound");
    for log_ratio in [2, 4, 8, 16, 32, 52] {
        let (workload, rng) =
            (Workload::new(n, (n as u128) << log_ratio, 1, 0), &mut Rng::with_seed(1));
        let (set, bytes, _) = built(|| BitProbeSet::new(&workload.entries, workload.universe, rng));
        let bit_probes = |key: u64| {
            let mut bits = 0;
            let found = set.slot(key, &mut bits).is_some();
            assert_eq!(found, workload.entries.contains_key(&key), "key {key}");
            bits
        };
        let total: u64 =
            (0..queries).map(|_| bit_probes(rng.u128(..workload.universe) as u64)).sum();
        println!(
            "| {log_ratio} | {} | {:.2} | {:.1} | {:.1} |",
            workload.entries.keys().map(|&key| bit_probes(key)).max().unwrap_or(0),
            total as f64 / queries as f64,
            workload.bits_per_key(bytes),
            workload.bound_per_key(),
        );
    }
    Ok(())
}
