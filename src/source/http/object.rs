//! One remote file: reading its ranges, through redirects and transient errors.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::Instant;

use ureq::http::StatusCode;
use ureq::http::header::LOCATION;

use super::agent::{Agent, Response, Wanted};
use super::failure::{Attempt, Failure, with_retries};
use super::lock;
use super::origin::{Origin, Target};
use super::response::{self, Version};
use crate::error::Result;

const MAX_REDIRECTS: usize = 10;

pub struct Object {
    agent: Arc<Agent>,
    origin: Origin,
    /// Where redirects or signing last led, if that is not the origin's own address.
    resolved: Mutex<Option<Arc<Target>>>,
}

impl Object {
    pub fn new(agent: Arc<Agent>, origin: Origin) -> Self {
        Self { agent, origin, resolved: Mutex::new(None) }
    }

    pub fn name(&self) -> &str {
        self.origin.name()
    }

    /// The file's version and its first `bytes` bytes, or all of a shorter file.
    pub fn read_head(&self, bytes: u64) -> Result<(Version, Vec<u8>)> {
        let mut head = vec![0; bytes as usize];
        let (version, received) = with_retries("opening", self.name(), || {
            response::read_range(self.get(&Wanted::Range(0..bytes))?, None, 0, &mut head)
        })?;
        head.truncate(bytes.min(version.size) as usize);
        self.read(&version, received as u64, &mut head[received..])?;
        Ok((version, head))
    }

    /// Fills `buffer` from `offset` on in this version of the file, which has those bytes.
    pub fn read(&self, version: &Version, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let (end, mut filled) = (offset + buffer.len() as u64, 0);
        with_retries("reading", self.name(), || {
            let deadline = Instant::now() + self.agent.time_allowed(end - offset);
            while filled < buffer.len() {
                let (start, rest) = (offset + filled as u64, &mut buffer[filled..]);
                let response = self.get(&Wanted::Range(start..end))?;
                filled += response::read_range(response, Some(version), start, rest)?.1;
                // A server can drip ranges as it can drip bytes.
                if filled < buffer.len() && Instant::now() > deadline {
                    return Err(Failure::timed_out());
                }
            }
            Ok(())
        })
    }

    /// Reads `ranges` concurrently, and hands each with its bytes to `each`, in any order. The first
    /// error stops it.
    pub fn read_many(
        &self,
        version: &Version,
        ranges: &[Range<u64>],
        each: impl Fn(&Range<u64>, Vec<u8>) + Sync,
    ) -> Result<()> {
        let (next, first_error) = (AtomicUsize::new(0), OnceLock::new());
        let work = || {
            while let Some(range) = ranges.get(next.fetch_add(1, Relaxed)) {
                let mut bytes = vec![0; (range.end - range.start) as usize];
                match self.read(version, range.start, &mut bytes) {
                    Ok(()) => each(range, bytes),
                    Err(error) => {
                        next.store(ranges.len(), Relaxed);
                        first_error.get_or_init(|| error);
                    }
                }
            }
        };
        thread::scope(|scope| {
            for _ in 1..ranges.len().min(self.origin.concurrent_requests()) {
                // If the system has no thread to spare, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        first_error.into_inner().map_or(Ok(()), Err)
    }

    /// The whole file as it is now.
    pub fn read_latest(&self, max_bytes: u64) -> Result<Vec<u8>> {
        with_retries("reading", self.name(), || {
            response::read_whole(self.get(&Wanted::Latest { max_bytes })?, max_bytes)
        })
    }

    /// A response that holds bytes of the file.
    fn get(&self, wanted: &Wanted) -> Attempt<Response> {
        let is_fresh = |target: &Arc<Target>| target.renew_at.is_none_or(|at| Instant::now() < at);
        let resolved = lock(&self.resolved).clone().filter(is_fresh);
        if let Some(target) = resolved {
            let failure = match self.follow(Arc::clone(&target), wanted) {
                Ok(response) => return Ok(response),
                Err(failure) => failure,
            };
            // A server that asks for patience has not refused the address.
            if failure.retry_after.is_none_or(|wait| wait.is_zero()) {
                lock(&self.resolved).take_if(|current| Arc::ptr_eq(current, &target));
            }
            if failure.retry_after.is_some() {
                return Err(failure);
            }
        }
        self.follow(Arc::new(self.origin.target()?), wanted)
    }

    /// Asks `target`, and wherever it redirects to.
    fn follow(&self, mut target: Arc<Target>, wanted: &Wanted) -> Attempt<Response> {
        for hop in 0..=MAX_REDIRECTS {
            let mut response = self.agent.get(&target.address, wanted)?;
            if response::is_content(response.status()) {
                if hop > 0 || target.renew_at.is_some() {
                    *lock(&self.resolved) = Some(target);
                }
                return Ok(response);
            }
            target = Arc::new(self.next_target(&target, &mut response)?);
        }
        Err(Failure::invalid_response(format!("more than {MAX_REDIRECTS} redirects")))
    }

    /// Where a response without content sends the request next, or why it does not.
    fn next_target(&self, target: &Target, response: &mut Response) -> Attempt<Target> {
        let (status, explanation) = (response.status(), response::read_explanation(response));
        if let Origin::S3 { bucket, .. } = &self.origin
            && bucket.learn_region(&target.address, response, &explanation)
        {
            return self.origin.target();
        }
        if status.is_redirection()
            && status != StatusCode::NOT_MODIFIED
            && let Some(location) = response.headers().get(LOCATION)
        {
            let location = String::from_utf8_lossy(location.as_bytes());
            return match target.address.redirect(&location) {
                None => Err(Failure::invalid_response("the server redirects to a malformed URL")),
                Some(address) if target.address.is_https() && !address.is_https() => {
                    Err(Failure::invalid_response("the server redirects from https to http"))
                }
                Some(address) => Ok(Target { address, renew_at: target.renew_at }),
            };
        }
        let failure =
            response::refusal(self.agent.sender(&target.address, status.as_u16()), response);
        Err(match &self.origin {
            Origin::S3 { bucket, .. } => bucket.explain(failure, &explanation),
            Origin::Web(_) => failure,
        })
    }
}
