//! Requests through proxies. Which proxy a URL gets is tested beside the code that chooses.

use std::io::ErrorKind as Io;

use oneprobe::Index;

use crate::environment::open_with;
use crate::server::{Fault, Server};
use crate::{KEYS, assert_batch_is_right, file, io_kind};

/// The server under a name that is not exempt from proxies. The system reads `127.1` as
/// 127.0.0.1, so a request that bypasses its proxy shows in the server's log.
fn proxied_url(scheme: &str, server: &Server) -> String {
    format!("{scheme}://127.1:{}/index.opi", server.port)
}

fn proxy_url(prefix: &str, proxy: &Server) -> String {
    format!("{prefix}127.0.0.1:{}", proxy.port)
}

#[test]
fn socks_proxy_is_used() {
    let (origin, proxy) = (Server::start(vec![0; 10]), Server::start(vec![0; 10]));
    let variables = [("all_proxy", &*proxy_url("socks5h://", &proxy))];
    open_with(&variables, &proxied_url("http", &origin)).unwrap();
    assert_eq!(proxy.state().socks_hosts, ["127.1"]);
    assert_eq!((proxy.requests().len(), origin.requests().len()), (1, 0));
}

#[test]
fn unusable_proxy_is_an_error_and_is_not_bypassed() {
    let origin = Server::start(vec![0; 10]);
    let variables = [("all_proxy", &*proxy_url("gopher://me:secret@", &origin))];
    let error = open_with(&variables, &proxied_url("http", &origin)).unwrap_err();
    let shown = format!("{error} {error:?}");
    assert!(shown.contains("all_proxy") && !shown.contains("secret"), "{shown}");
    assert_eq!((io_kind(&error), origin.requests().len()), (Io::InvalidInput, 0));
}

#[test]
fn plain_http_is_forwarded_without_a_tunnel() {
    let (origin, proxy) = (Server::start(Vec::new()), Server::start(file(KEYS, 1)));
    let url = proxied_url("http", &origin);
    let source = open_with(&[("http_proxy", &proxy_url("me:secret@", &proxy))], &url).unwrap();
    assert_batch_is_right(&Index::open(source).unwrap(), &[1, 2, 3]);
    for request in proxy.requests() {
        assert_eq!((&*request.method, &request.target), ("GET", &url));
        assert_eq!(request.header("proxy-authorization"), Some("Basic bWU6c2VjcmV0"));
    }
    assert!(origin.requests().is_empty());
}

#[test]
fn proxy_for_another_scheme_or_an_exempt_host_is_not_used() {
    let (origin, proxy) = (Server::start(vec![0; 10]), Server::start(vec![0; 10]));
    let (url, address) = (proxied_url("http", &origin), proxy_url("http://", &proxy));
    open_with(&[("https_proxy", &address)], &url).unwrap();
    open_with(&[("http_proxy", &address), ("no_proxy", "a.example, 127.1")], &url).unwrap();
    assert_eq!((proxy.requests().len(), origin.requests().len()), (0, 2));
}

#[test]
fn proxy_is_chosen_anew_after_a_redirect() {
    let (origin, proxy) = (Server::start(vec![0; 10]), Server::start(vec![0; 10]));
    origin.state().faults.push_back(Fault::Redirect(proxied_url("http", &origin)));
    open_with(&[("http_proxy", &proxy_url("http://", &proxy))], &origin.url()).unwrap();
    assert_eq!((proxy.requests().len(), origin.requests().len()), (1, 1));
}

#[test]
fn status_of_a_proxy_is_shown() {
    let (origin, proxy) = (Server::start(Vec::new()), Server::start(Vec::new()));
    let variables = [("all_proxy", &*proxy_url("http://me:secret@", &proxy))];
    for (scheme, method) in [("https", "CONNECT"), ("http", "GET")] {
        proxy.state().faults = vec![Fault::Status(407); 4].into();
        let error = open_with(&variables, &proxied_url(scheme, &origin)).unwrap_err();
        let shown = format!("{error} {error:?}");
        assert!(shown.contains("the proxy answered 407") && !shown.contains("secret"), "{shown}");
        assert_eq!(io_kind(&error), Io::PermissionDenied);
        assert_eq!(proxy.requests().iter().map(|it| &it.method).collect::<Vec<_>>(), [method]);
    }
}
