//! Sending one request: connection pools, TLS, time-outs and proxies.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use rustls::crypto::CryptoProvider;
use ureq::config::Config;
use ureq::http::header::{AUTHORIZATION, CACHE_CONTROL, HOST, PROXY_AUTHORIZATION, RANGE};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::typestate::WithoutBody;
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport,
};
use ureq::{Body, BodyReader, RequestBuilder};

use super::CONCURRENT_S3_REQUESTS;
use super::address::Address;
use super::environment::Environment;
use super::failure::Attempt;
use super::proxy::{Proxies, Proxy};
use super::resolver::CachingResolver;

/// Enough for a few threads that each run batches.
const IDLE_CONNECTIONS: usize = 4 * CONCURRENT_S3_REQUESTS;
/// A server that drips bytes more slowly than this is given up, though it is never silent.
const MIN_BYTES_PER_SECOND: u64 = 4 << 10;
/// A longer time-out is as good as none, and could overflow the clock.
const MAX_TIMEOUT: Duration = Duration::from_secs(1 << 24);

pub type Response = ureq::http::Response<BodyReader<'static>>;

/// What a request asks for.
pub enum Wanted {
    /// A range that is not empty.
    Range(Range<u64>),
    /// The whole file as it is now, whatever a cache holds.
    Latest { max_bytes: u64 },
}

/// One for any number of files.
pub struct Agent {
    /// For requests that go to the server, directly or through a tunnel.
    direct: ureq::Agent,
    /// For requests that a proxy forwards.
    forwarding: ureq::Agent,
    proxies: Proxies,
    timeout: Duration,
}

impl Agent {
    pub fn new(environment: &Environment, timeout: Duration) -> Self {
        let timeout = timeout.min(MAX_TIMEOUT);
        let (config, resolver) = (config(timeout), CachingResolver::default);
        let forwarding = DefaultConnector::new().chain(AbsoluteForm(()));
        Self {
            direct: ureq::Agent::with_parts(config.clone(), DefaultConnector::new(), resolver()),
            forwarding: ureq::Agent::with_parts(config, forwarding, resolver()),
            proxies: Proxies::new(environment),
            timeout,
        }
    }

    /// The longest that a transfer of `bytes` may take.
    pub fn time_allowed(&self, bytes: u64) -> Duration {
        self.timeout + Duration::from_secs(bytes / MIN_BYTES_PER_SECOND).min(MAX_TIMEOUT)
    }

    /// Returns a response of any status, a redirect too.
    pub fn get(&self, address: &Address, wanted: &Wanted) -> Attempt<Response> {
        let proxy = self.proxies.choose(address);
        self.send(address, proxy, wanted).map_err(|mut failure| {
            failure.message.extend(proxy.map(|it| format!(" (using {})", it.variable)));
            failure
        })
    }

    /// Who made a response from `address` that has this status, as far as can be told.
    pub fn sender(&self, address: &Address, status: u16) -> &'static str {
        match self.proxies.choose(address) {
            Some(proxy) if proxy.forwards(address) && status == 407 => "the proxy",
            Some(proxy) if proxy.forwards(address) => "the server or the proxy",
            _ => "the server",
        }
    }

    fn send(&self, address: &Address, proxy: Option<&Proxy>, wanted: &Wanted) -> Attempt<Response> {
        let (mut request, tunnel) = match proxy {
            Some(it) if it.forwards(address) => (self.forwarded(address, it.parsed()?), None),
            Some(it) => (self.direct.get(&address.uri), Some(it.parsed()?.clone())),
            None => (self.direct.get(&address.uri), None),
        };
        if let Some(authorization) = &address.authorization {
            request = request.header(AUTHORIZATION, authorization);
        }
        let (request, bytes) = match *wanted {
            Wanted::Range(Range { start, end }) => {
                (request.header(RANGE, format!("bytes={start}-{}", end - 1)), end - start)
            }
            Wanted::Latest { max_bytes } => (request.header(CACHE_CONTROL, "no-cache"), max_bytes),
        };
        let config =
            request.config().proxy(tunnel).timeout_recv_body(Some(self.time_allowed(bytes)));
        Ok(config.build().call()?.map(Body::into_reader))
    }

    /// A request to the proxy, whose path is the URL: see [`AbsoluteForm`].
    fn forwarded(&self, address: &Address, proxy: &ureq::Proxy) -> RequestBuilder<WithoutBody> {
        let (scheme, uri) = (proxy.uri().scheme_str().unwrap_or("http"), &address.uri);
        let url = format!("{scheme}://{}:{}/{uri}", proxy.host(), proxy.port());
        let server = uri.authority().map_or("", |authority| authority.as_str());
        let request = self.forwarding.get(url).header(HOST, server);
        let Some(user) = proxy.username() else { return request };
        let credentials = format!("{user}:{}", proxy.password().unwrap_or_default());
        request
            .header(PROXY_AUTHORIZATION, format!("Basic {}", BASE64_STANDARD.encode(credentials)))
    }
}

fn config(timeout: Duration) -> Config {
    // `ring` lacks post-quantum key exchange, but `aws-lc` would multiply every user's build time.
    // A program that wants it installs it as the default.
    #[allow(deprecated)]
    let ring = || Arc::new(rustls::crypto::ring::default_provider());
    let cryptography = CryptoProvider::get_default().cloned().unwrap_or_else(ring);
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(cryptography);
    Config::builder()
        .user_agent(concat!("oneprobe/", env!("CARGO_PKG_VERSION")))
        // A range of a compressed response would be a range of other bytes.
        .accept_encoding("identity")
        .http_status_as_error(false)
        // Each hop of a redirect has its own proxy, and the last one is remembered.
        .max_redirects(0)
        .proxy(None)
        .tls_config(tls.build())
        .max_idle_connections(IDLE_CONNECTIONS)
        .max_idle_connections_per_host(IDLE_CONNECTIONS)
        .timeout_resolve(Some(timeout))
        .timeout_connect(Some(timeout))
        .timeout_send_request(Some(timeout))
        .timeout_recv_response(Some(timeout))
        .timeout_per_read(Some(timeout))
        .build()
}

/// Turns `GET /http://host/path` into `GET http://host/path`, the form that a proxy takes (RFC 9112,
/// section 3.2.2). `ureq` itself can only tunnel.
#[derive(Debug)]
struct AbsoluteForm<T>(T);

impl<T: Transport> Connector<T> for AbsoluteForm<()> {
    type Out = AbsoluteForm<T>;

    fn connect(
        &self,
        _: &ConnectionDetails,
        connection: Option<T>,
    ) -> Result<Option<Self::Out>, ureq::Error> {
        Ok(connection.map(AbsoluteForm))
    }
}

impl<T: Transport> Transport for AbsoluteForm<T> {
    fn transmit_output(&mut self, bytes: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        const SLASH: usize = "GET ".len();
        let output = &mut self.0.buffers().output()[..bytes];
        if !output.starts_with(b"GET /") {
            return self.0.transmit_output(bytes, timeout);
        }
        output.copy_within(SLASH + 1.., SLASH);
        self.0.transmit_output(bytes - 1, timeout)
    }

    fn buffers(&mut self) -> &mut dyn Buffers {
        self.0.buffers()
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        self.0.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.0.is_open()
    }

    fn is_tls(&self) -> bool {
        self.0.is_tls()
    }
}
