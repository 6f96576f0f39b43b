//! Jobs done on worker threads, with their results in the order of submission.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

type Work<Job, Done> = Arc<dyn Fn(Job) -> Done + Send + Sync>;
type Task<Job, Done> = (Job, SyncSender<Done>);

/// Workers start as the jobs call for them. The first job is done on the caller's thread, so a
/// small build starts none.
pub struct Workers<Job, Done> {
    work: Work<Job, Done>,
    max_workers: usize,
    submitted: bool,
    results: VecDeque<Receiver<Done>>,
    queue: Arc<Mutex<Receiver<Task<Job, Done>>>>,
    /// Dropped to tell the workers to stop.
    tasks: Option<Sender<Task<Job, Done>>>,
    workers: Vec<JoinHandle<()>>,
}

impl<Job: Send + 'static, Done: Send + 'static> Workers<Job, Done> {
    /// With no workers, every job is done as it is submitted.
    pub fn new(workers: usize, work: impl Fn(Job) -> Done + Send + Sync + 'static) -> Self {
        let (tasks, queue) = channel();
        Self {
            work: Arc::new(work),
            max_workers: workers,
            submitted: false,
            results: VecDeque::new(),
            queue: Arc::new(Mutex::new(queue)),
            tasks: Some(tasks),
            workers: Vec::new(),
        }
    }

    /// For jobs that are known to be long, so that even the first goes to a worker.
    pub fn started(workers: usize, work: impl Fn(Job) -> Done + Send + Sync + 'static) -> Self {
        let mut started = Self::new(workers, work);
        started.submitted = true;
        started
    }

    pub fn submit(&mut self, job: Job) {
        if self.submitted && self.workers.len() < self.max_workers {
            self.start_worker();
        }
        self.submitted = true;
        let (done, result) = sync_channel(1);
        self.results.push_back(result);
        match &self.tasks {
            Some(tasks) if !self.workers.is_empty() => drop(tasks.send((job, done))),
            _ => drop(done.send((self.work)(job))),
        }
    }

    /// Whether there are jobs enough to keep every worker busy.
    pub fn is_full(&self) -> bool {
        // A worker that finishes out of turn must not wait for the caller to wake.
        let in_reserve = if self.max_workers > 1 { 2 } else { 0 };
        self.results.len() > self.max_workers + in_reserve
    }

    /// The oldest result, if there are jobs enough.
    pub fn make_room(&mut self) -> Option<Done> {
        if self.is_full() { self.pop() } else { None }
    }

    /// Waits for the oldest result.
    pub fn pop(&mut self) -> Option<Done> {
        Some(self.results.pop_front()?.recv().expect("a worker thread panicked"))
    }

    fn start_worker(&mut self) {
        let (work, queue) = (self.work.clone(), self.queue.clone());
        let next = move || queue.lock().ok()?.recv().ok();
        let worker = thread::Builder::new().name("oneprobe".into()).spawn(move || {
            while let Some((job, done)) = next() {
                drop(done.send(work(job)));
            }
        });
        // If the system has no thread to give, fewer do the work.
        self.workers.extend(worker.ok());
    }
}

impl<Job, Done> Drop for Workers<Job, Done> {
    fn drop(&mut self) {
        self.tasks = None;
        for worker in self.workers.drain(..) {
            // A worker's panic has been reported, or reaches the caller through `pop`.
            let _ = worker.join();
        }
    }
}
