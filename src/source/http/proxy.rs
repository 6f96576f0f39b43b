//! Which proxy a URL goes through, by curl's rules.

use std::net::IpAddr;

use ureq::ProxyProtocol;

use super::address::Address;
use super::environment::Environment;
use super::failure::{Attempt, Failure};

pub struct Proxies {
    http: Option<Proxy>,
    https: Option<Proxy>,
    /// In lower case.
    no_proxy: String,
}

pub struct Proxy {
    /// The variable that names it. Messages give this, since its URL may hold a password.
    pub variable: &'static str,
    /// A malformed one is an error only for the URLs that would use it.
    parsed: Option<ureq::Proxy>,
}

impl Proxies {
    pub fn new(environment: &Environment) -> Self {
        let proxy = |names: &[_]| {
            let fallback = || environment.first(&["all_proxy", "ALL_PROXY"]);
            let (variable, url) = environment.first(names).or_else(fallback)?;
            Some(Proxy { variable, parsed: ureq::Proxy::new(url).ok() })
        };
        // Under CGI, whoever sends the request can set `HTTP_PROXY`.
        let http = match environment.get("REQUEST_METHOD") {
            Some(_) => proxy(&["http_proxy"]),
            None => proxy(&["http_proxy", "HTTP_PROXY"]),
        };
        let no_proxy = environment.first(&["no_proxy", "NO_PROXY"]).unwrap_or_default().1;
        Self {
            http,
            https: proxy(&["https_proxy", "HTTPS_PROXY"]),
            no_proxy: no_proxy.to_ascii_lowercase(),
        }
    }

    pub fn choose(&self, address: &Address) -> Option<&Proxy> {
        let proxy = if address.is_https() { &self.https } else { &self.http };
        proxy.as_ref().filter(|_| !self.is_exempt(address.host()))
    }

    fn is_exempt(&self, host: &str) -> bool {
        let host = host.trim_end_matches('.').to_ascii_lowercase();
        let mut patterns = self.no_proxy.split([',', ' ', '\t']).filter(|it| !it.is_empty());
        let has_prefix =
            |pattern: &str| pattern.strip_suffix('*').is_some_and(|it| host.starts_with(it));
        match host.parse::<IpAddr>() {
            Ok(ip) => {
                ip.is_loopback() || patterns.any(|it| has_prefix(it) || is_in_network(ip, it))
            }
            Err(_) => {
                host == "localhost" || patterns.any(|it| has_prefix(it) || is_in_domain(&host, it))
            }
        }
    }
}

impl Proxy {
    pub fn parsed(&self) -> Attempt<&ureq::Proxy> {
        self.parsed.as_ref().ok_or_else(|| {
            Failure::invalid_setting(
                "expected a proxy as [scheme://][user:password@]host[:port], with the scheme \
                 http, https, socks4, socks4a, socks5 or socks5h",
            )
        })
    }

    /// Whether it takes the request for `address` itself, and not a tunnel. Proxies commonly allow
    /// `CONNECT` only to port 443.
    pub fn forwards(&self, address: &Address) -> bool {
        let protocol = self.parsed.as_ref().map(ureq::Proxy::protocol);
        !address.is_https() && matches!(protocol, Some(ProxyProtocol::Http | ProxyProtocol::Https))
    }
}

fn is_in_domain(host: &str, pattern: &str) -> bool {
    let domain = pattern.trim_start_matches('*').trim_matches('.');
    host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// `pattern` is an address, or a network in CIDR notation.
fn is_in_network(ip: IpAddr, pattern: &str) -> bool {
    let (network, prefix) = pattern.split_once('/').map_or((pattern, None), |(a, b)| (a, Some(b)));
    let (common, width) = match (ip, network.trim_matches(['[', ']']).parse()) {
        (IpAddr::V4(a), Ok(IpAddr::V4(b))) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(a), Ok(IpAddr::V6(b))) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 128),
        _ => return false,
    };
    prefix.map_or(Ok(width), str::parse).is_ok_and(|prefix| prefix <= common)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(variables: &[(&str, &str)], url: &str) -> Option<&'static str> {
        let proxies = Proxies::new(&Environment::of(variables));
        proxies.choose(&Address::parse(url).unwrap()).map(|proxy| proxy.variable)
    }

    #[test]
    fn each_scheme_has_its_variable_and_all_proxy_is_the_fallback() {
        for (set, http, https) in [
            (&["ALL_PROXY"][..], Some("ALL_PROXY"), Some("ALL_PROXY")),
            (&["all_proxy", "HTTPS_PROXY"], Some("all_proxy"), Some("HTTPS_PROXY")),
            (&["HTTP_PROXY", "http_proxy"], Some("http_proxy"), None),
            (&["HTTP_PROXY"], Some("HTTP_PROXY"), None),
            (&["HTTP_PROXY", "REQUEST_METHOD"], None, None),
        ] {
            let variables: Vec<_> = set.iter().map(|&name| (name, "proxy:3128")).collect();
            assert_eq!(chosen(&variables, "http://host/"), http, "{set:?}");
            assert_eq!(chosen(&variables, "https://host/"), https, "{set:?}");
        }
        assert_eq!(chosen(&[("http_proxy", "")], "http://host/"), None);
    }

    #[test]
    fn no_proxy_matches_domains_and_networks() {
        for (no_proxy, host, is_exempt) in [
            ("", "localhost", true),
            ("", "[::1]", true),
            (" , ", "a.example", false),
            ("*", "a.example", true),
            ("b.test , A.example", "www.a.EXAMPLE.", true),
            (".a.example", "a.example", true),
            ("*.a.example", "b.a.example", true),
            ("a.example", "nota.example", false),
            ("2.7", "192.0.2.7", false),
            ("192.0.2.7", "192.0.2.7:81", true),
            ("192.0.2.7", "192.0.2.70", false),
            ("192.0.*", "192.0.2.7", true),
            ("192.0.2.0/25", "192.0.2.127", true),
            ("192.0.2.0/25", "192.0.2.128", false),
            ("192.0.2.7/33", "192.0.2.7", false),
            ("::/0", "192.0.2.7", false),
            ("2001:db8::/32", "[2001:db8:1::1]", true),
            ("2001:db8::/48", "[2001:db8:1::1]", false),
        ] {
            let variables = [("all_proxy", "proxy:3128"), ("NO_PROXY", no_proxy)];
            let proxy = chosen(&variables, &format!("http://{host}/"));
            assert_eq!(proxy.is_none(), is_exempt, "{host} under {no_proxy}");
        }
    }
}
