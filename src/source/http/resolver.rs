//! A cache of DNS answers.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use ureq::config::Config;
use ureq::http::Uri;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::NextTimeout;

use super::lock;

/// Remembers addresses for a moment, or `ureq` would resolve the host before every request, even on
/// a connection that is open.
#[derive(Debug, Default)]
pub struct CachingResolver(Mutex<Resolved>);

/// By scheme, host and port.
type Resolved = HashMap<String, (Instant, ResolvedSocketAddrs)>;

impl CachingResolver {
    const LIFETIME: Duration = Duration::from_secs(5);

    fn fresh(&self) -> MutexGuard<'_, Resolved> {
        let mut hosts = lock(&self.0);
        hosts.retain(|_, (resolved, _)| resolved.elapsed() < Self::LIFETIME);
        hosts
    }
}

impl Resolver for CachingResolver {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let host = format!("{:?} {:?} {:?}", uri.scheme(), uri.host(), uri.port_u16());
        if let Some((_, addresses)) = self.fresh().get(&host) {
            return Ok(addresses.clone());
        }
        let addresses = DefaultResolver::default().resolve(uri, config, timeout)?;
        self.fresh().insert(host, (Instant::now(), addresses.clone()));
        Ok(addresses)
    }
}
