//! A file read by HTTP range requests, from a web server or from S3.
//!
//! From the top down: [`Http`] decides which ranges to fetch. An `Object` fetches one, with retries
//! and redirects. Its `Origin` gives the URL, signed if need be. The `Agent` sends one request.

mod address;
mod agent;
mod environment;
mod failure;
mod folder;
#[cfg(fuzzing)]
mod fuzz;
mod object;
mod origin;
mod prefetch_cache;
mod proxy;
mod read_ahead;
mod resolver;
mod response;
mod s3;

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use agent::Agent;
use environment::Environment;
pub use folder::Folder;
use object::Object;
use origin::Origin;
use prefetch_cache::PrefetchCache;
use read_ahead::ReadAhead;
use response::Version;

use super::{Source, slice};
use crate::error::{ErrorKind, Result};
use crate::format::PAGE_BYTES;

/// The requests that one batch keeps in flight. A web server may limit each client's connections.
const CONCURRENT_WEB_REQUESTS: usize = 16;
/// Likewise for S3, which is made for many: 3,200 a second at a round trip of 20 ms.
const CONCURRENT_S3_REQUESTS: usize = 64;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// A file on a web server or in an object store, read by one range request a lookup.
///
/// ```no_run
/// use oneprobe::{Bytes, Http, Index};
///
/// let index = Index::<Bytes, Bytes, _>::open(Http::open("https://example.com/capitals.opi")?)?;
/// let capital = index.get(b"Peru")?;
/// # Ok::<(), oneprobe::Error>(())
/// ```
///
/// Connections are kept alive, and [`get_many`](crate::Index::get_many) uses up to 16 at once, or
/// 64 to S3. A request that meets a transient error is made four times in all. HTTPS trusts the
/// system's certificates. Proxies come from curl's environment variables, and are not used for
/// loopback.
///
/// A user and password in the URL are sent as basic authentication. Neither they nor the query
/// appear in any message; [`Display`](fmt::Display) gives the URL without them.
///
/// For `s3://bucket/key`, the credentials, region and endpoint come from the `AWS_*` variables and
/// the profile files. Opening runs the profile's `credential_process`, if it has one. Without
/// credentials, requests are unsigned; an instance's metadata service is never asked.
///
/// # Errors
///
/// Every failure is an [`ErrorKind::Io`], whose [kind](std::io::ErrorKind) tells these apart:
///
/// | Kind | Cause |
/// |---|---|
/// | `InvalidInput` | the URL, a proxy variable or an AWS setting is malformed |
/// | `NotFound` | status 404 or 410 |
/// | `PermissionDenied` | status 401, 403 or 407, or credentials that have expired |
/// | `Unsupported` | the server ignores `Range`, or compresses the file |
/// | `StaleNetworkFileHandle` | the file was replaced since it was opened |
/// | `ResourceBusy` | the server stays overloaded |
/// | `TimedOut` | the server fell silent |
pub struct Http {
    object: Object,
    version: Version,
    /// The first page, which came with the file's length.
    head: Vec<u8>,
    read_ahead: Option<ReadAhead>,
    prefetched: PrefetchCache,
}

impl Http {
    /// Opens the file at an `http`, `https` or `s3` URL, in one request, with a time-out of 10
    /// seconds.
    ///
    /// # Errors
    ///
    /// If the URL is malformed, or the server does not send the start of the file.
    pub fn open(url: &str) -> Result<Self> {
        Self::open_with_timeout(url, DEFAULT_TIMEOUT)
    }

    /// Like [`open`](Self::open), with the time for which a server may be silent before a request
    /// is given up. A long transfer may take longer while it keeps to 4 KiB a second.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    pub fn open_with_timeout(url: &str, timeout: Duration) -> Result<Self> {
        let environment = Environment::of_process();
        let origin = Origin::parse(url, &environment)?;
        Self::open_object(Object::new(Arc::new(Agent::new(&environment, timeout)), origin))
    }

    fn open_object(object: Object) -> Result<Self> {
        let (version, head) = object.read_head(PAGE_BYTES)?;
        let read_ahead = ReadAhead::new(&head, version.size);
        Ok(Self { object, version, head, read_ahead, prefetched: PrefetchCache::default() })
    }

    fn needs_request(&self, range: &Range<u64>) -> bool {
        !range.is_empty()
            && (self.head.len() as u64 + 1..=self.size()).contains(&range.end)
            && !self.read_ahead.as_ref().is_some_and(|ahead| ahead.contains(range))
    }

    /// The distinct ranges that need a request, as many as there is room for, each with the number
    /// of times that it will be read.
    fn worth_fetching(&self, ranges: &[Range<u64>]) -> HashMap<Range<u64>, usize> {
        let mut reads = HashMap::new();
        for range in ranges.iter().filter(|range| self.needs_request(range)) {
            *reads.entry(range.clone()).or_default() += 1;
        }
        let mut room = PrefetchCache::GENERATION_BYTES as u64;
        reads.retain(|range, _| {
            room.checked_sub(range.end - range.start).map(|left| room = left).is_some()
        });
        reads
    }

    /// Fills `buffer` with `range`, and fetches in the same round trip what will be read next.
    fn fetch(&self, range: Range<u64>, buffer: &mut [u8]) -> Result<()> {
        if let Some(ahead) = &self.read_ahead {
            if let Some(resident) = ahead.take_resident_ranges() {
                self.object.read_many(&self.version, &resident, |range, bytes| {
                    ahead.put(range.start, bytes);
                })?;
            }
            if ahead.read(&range, buffer) {
                return Ok(());
            }
            let is_due = |pages: &_| self.needs_request(pages) && !self.prefetched.contains(pages);
            if let Some(pages) = ahead.pages_checked_by(&range).filter(is_due) {
                let buffer = Mutex::new(buffer);
                let both = [range.clone(), pages];
                return self.object.read_many(&self.version, &both, |fetched, bytes| {
                    match *fetched == range {
                        true => lock(&buffer).copy_from_slice(&bytes),
                        false => self.prefetched.put(fetched.clone(), bytes, 1),
                    }
                });
            }
        }
        self.object.read(&self.version, range.start, buffer)
    }
}

impl Source for Http {
    fn size(&self) -> u64 {
        self.version.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let range = offset..offset.saturating_add(buffer.len() as u64);
        if range.end > self.size() {
            return Err(ErrorKind::Truncated { expected: range.end, got: self.size() }.into());
        }
        if let Some(bytes) = slice(&self.head, range.clone()) {
            buffer.copy_from_slice(bytes);
        } else if !buffer.is_empty() && !self.prefetched.take(&range, buffer) {
            self.fetch(range, buffer)?;
        }
        Ok(())
    }

    fn will_read(&self, ranges: &[Range<u64>]) {
        let reads = self.worth_fetching(ranges);
        let distinct: Vec<_> = reads.keys().cloned().collect();
        // After an error, the read itself will meet it again and report it.
        let _ = self.object.read_many(&self.version, &distinct, |range, bytes| {
            self.prefetched.put(range.clone(), bytes, reads[range]);
        });
    }
}

impl fmt::Display for Http {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.object.name())
    }
}

impl fmt::Debug for Http {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Http")
            .field("url", &self.object.name())
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}

/// Every lock here guards a cache, which a panic elsewhere leaves valid.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
