//! Tasks shared out among threads. Without `std` the caller's thread does them all.

use alloc::vec::Vec;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::error::Result;

pub fn available() -> usize {
    #[cfg(feature = "std")]
    return std::thread::available_parallelism().map_or(1, core::num::NonZero::get);
    #[cfg(not(feature = "std"))]
    1
}

/// The results of `work` on each task, in order, or the error of the first task that fails. There is
/// a thread for each of `states`, of which there must be one.
pub fn map<State: Send, Task: Sync, Done: Send>(
    states: &mut [State],
    tasks: &[Task],
    work: impl Fn(&mut State, &Task) -> Result<Done> + Sync,
) -> Result<Vec<Done>> {
    let next = AtomicUsize::new(0);
    let run = |state: &mut State| {
        let mut results = Vec::new();
        loop {
            let number = next.fetch_add(1, Relaxed);
            let Some(task) = tasks.get(number) else { return results };
            let result = work(state, task);
            if result.is_err() {
                next.fetch_max(tasks.len(), Relaxed);
            }
            results.push((number, result));
        }
    };
    let threads = states.len().min(tasks.len()).max(1);
    let mut results = on_each(&mut states[..threads], run);
    results.sort_unstable_by_key(|&(number, _)| number);
    results.into_iter().map(|(_, result)| result).collect()
}

#[cfg(feature = "std")]
fn on_each<State: Send, T: Send>(
    states: &mut [State],
    run: impl Fn(&mut State) -> Vec<T> + Sync,
) -> Vec<T> {
    let (own, others) = states.split_first_mut().expect("there is a state");
    std::thread::scope(|scope| {
        // If the system has no thread to give, fewer do the work.
        let spawn = |state| std::thread::Builder::new().spawn_scoped(scope, || run(state)).ok();
        let workers: Vec<_> = others.iter_mut().filter_map(spawn).collect();
        let mut results = run(own);
        for worker in workers {
            results.extend(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    })
}

#[cfg(not(feature = "std"))]
fn on_each<State, T>(states: &mut [State], run: impl Fn(&mut State) -> Vec<T>) -> Vec<T> {
    run(&mut states[0])
}
