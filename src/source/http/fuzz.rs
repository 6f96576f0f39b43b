//! The way in for the fuzzer, to everything here that parses. It makes no request and runs nothing.

use ureq::http::{HeaderName, HeaderValue, Response, StatusCode};

use super::address::Address;
use super::environment::Environment;
use super::proxy::Proxies;
use super::{Http, response, s3};

impl Http {
    /// Parses a response, and returns the messages of all failures. The body also stands for the
    /// AWS files, the output of a `credential_process`, and the proxy variables. It is no part of
    /// the API, though any crate built for fuzzing can see it.
    #[doc(hidden)]
    pub fn fuzz(status: u16, headers: &[(&str, &str)], body: &[u8]) -> Vec<String> {
        let mut response = Response::new(body);
        *response.status_mut() = StatusCode::from_u16(status).unwrap_or_default();
        response.headers_mut().extend(headers.iter().filter_map(|&(name, value)| {
            Some((HeaderName::try_from(name).ok()?, HeaderValue::try_from(value).ok()?))
        }));
        let text = String::from_utf8_lossy(body);
        let mut failures = s3::fuzz(&text, &response);
        failures.push(response::refusal("it", &response));
        failures.extend(response::read_whole(response.clone(), 16).err());

        let mut buffer = [0; 16];
        match response::read_range(response.clone(), None, 0, &mut buffer) {
            Ok((version, received)) => {
                assert_eq!(buffer[..received], body[..received]);
                assert!(received as u64 <= version.size && (received > 0 || version.size == 0));
                let later = response::read_range(response.clone(), Some(&version), 1, &mut buffer);
                assert!(later.is_err() || version.size <= 1, "one response passed for two ranges");
            }
            Err(failure) => failures.push(failure),
        }

        let origin = Address::parse("http://me:password@host/a/b").expect("it is well-formed");
        let proxies = Proxies::new(&Environment::of(&[("all_proxy", &text), ("no_proxy", &text)]));
        if let Some(next) =
            response::header(&response, "location").and_then(|it| origin.redirect(it))
        {
            assert!(next.uri.host().is_some());
            failures.extend(proxies.choose(&next).and_then(|proxy| proxy.parsed().err()));
        }
        failures.into_iter().map(|failure| failure.message).collect()
    }
}
