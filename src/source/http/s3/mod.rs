//! S3: the endpoint of a bucket, and signed URLs for its keys.
//!
//! A signature is in the query and does not cover `Range`, so one serves many reads.

mod credentials;
mod profile;

use std::io::ErrorKind;
use std::iter;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use rusty_s3::Method;
use ureq::http::Response;

use credentials::Provider;
use profile::Profile;

use super::address::Address;
use super::environment::Environment;
use super::failure::{Attempt, Failure};
use super::origin::Target;
use super::{lock, response};

/// How long the server accepts a signed URL. It allows for a clock that is behind.
const SIGNATURE_LIFETIME: Duration = Duration::from_secs(15 * 60);
/// How long one is used.
const SIGNATURE_REUSE: Duration = Duration::from_secs(60);

pub struct Bucket {
    name: String,
    /// A server other than Amazon's.
    endpoint: Option<Address>,
    /// Whether the bucket's name goes in the host, and not in the path.
    is_virtual_hosted: bool,
    /// A guess, until the server corrects it.
    region: Mutex<String>,
    credentials: Provider,
}

/// Splits `bucket/key`. The key is literal, as it is to Amazon's tools.
pub fn split(path: &str) -> Attempt<(&str, &str)> {
    let (bucket, key) = path.split_once('/').unwrap_or((path, ""));
    // Signing would normalize such segments, and so name another key.
    let has_dot_segment = path.split('/').any(|segment| matches!(segment, "." | ".."));
    if !is_identifier(bucket) || has_dot_segment {
        return Err(Failure::invalid_setting(
            "expected s3://bucket/key, with no credentials in it and no . or .. between slashes",
        ));
    }
    Ok((bucket, key))
}

/// The URL, for messages.
pub fn name(bucket: &str, key: &str) -> String {
    let mut name = format!("s3://{bucket}/");
    for character in key.chars() {
        match character.is_control() {
            true => name.extend(character.escape_default()),
            false => name.push(character),
        }
    }
    name
}

impl Bucket {
    pub fn new(name: &str, environment: &Environment) -> Attempt<Self> {
        Self::with_profile(name, environment, &Profile::load(environment)?)
    }

    fn with_profile(name: &str, environment: &Environment, profile: &Profile) -> Attempt<Self> {
        let setting = |variables: &[_], property| {
            environment.first(variables).or_else(|| Some((property, profile.get(property)?)))
        };
        let (source, region) =
            setting(&["AWS_REGION", "AWS_DEFAULT_REGION"], "region").unwrap_or(("", "us-east-1"));
        if !is_identifier(region) {
            let problem = format!("expected {source} to name a region, such as eu-west-1");
            return Err(Failure::invalid_setting(problem));
        }
        let endpoint = setting(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"], "s3.endpoint_url")
            .or_else(|| setting(&[], "endpoint_url"))
            .map(|(source, url)| parse_endpoint(source, url))
            .transpose()?;
        // A name with a dot would not match Amazon's certificate.
        let is_dns_label = name.bytes().all(|it| matches!(it, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        let is_virtual_hosted = match profile.get("s3.addressing_style") {
            Some("virtual") => true,
            Some("path") => false,
            _ => endpoint.is_none() && is_dns_label,
        };
        let credentials = Provider::new(environment, profile)?;
        let region = Mutex::new(region.into());
        Ok(Self { name: name.into(), endpoint, is_virtual_hosted, region, credentials })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The address of `key`, signed if there are credentials.
    pub fn target(&self, key: &str) -> Attempt<Target> {
        if key.is_empty() {
            return Err(Failure::invalid_setting("expected s3://bucket/key, got only a bucket"));
        }
        let malformed = || Failure::invalid_setting("the endpoint, bucket and key make no URL");
        let region = lock(&self.region).clone();
        let address = self.address(&region, key).ok_or_else(malformed)?;
        let renew_at = Instant::now() + SIGNATURE_REUSE;
        let Some(credentials) = self.credentials.current()? else {
            return Ok(Target { address, renew_at: Some(renew_at) });
        };
        let signed = rusty_s3::signing::sign(
            &Timestamp::now(),
            Method::Get,
            address.uri.to_string().parse().map_err(|_| malformed())?,
            &credentials.access_key_id,
            &credentials.secret_access_key,
            credentials.session_token.as_deref(),
            &region,
            SIGNATURE_LIFETIME.as_secs(),
            iter::empty(),
            iter::empty(),
        );
        let renew_at = Some(credentials.renew_at.map_or(renew_at, |at| at.min(renew_at)));
        Ok(Target { address: Address::parse(signed.as_str()).ok_or_else(malformed)?, renew_at })
    }

    fn address(&self, region: &str, key: &str) -> Option<Address> {
        let amazon = || {
            let country = if region.starts_with("cn-") { ".cn" } else { "" };
            format!("https://s3.{region}.amazonaws.com{country}")
        };
        let endpoint = self.endpoint.as_ref().map_or_else(amazon, |it| it.uri.to_string());
        match self.is_virtual_hosted {
            true => Address::parse(&endpoint.replacen("://", &format!("://{}.", self.name), 1))?
                .join(key),
            false => Address::parse(&endpoint)?.join(&format!("{}/{key}", self.name)),
        }
    }

    /// Takes note of the region that a refusal names, and tells whether asking again would differ
    /// from the request to `asked`.
    pub fn learn_region<B>(&self, asked: &Address, refusal: &Response<B>, body: &str) -> bool {
        let region = response::header(refusal, "x-amz-bucket-region").or(element(body, "Region"));
        let is_misdirected = matches!(refusal.status().as_u16(), 301 | 307 | 400);
        let Some(region) = region.filter(|it| is_misdirected && is_identifier(it)) else {
            return false;
        };
        *lock(&self.region) = region.into();
        // Another thread may have set the region already, so only the request can tell.
        let has = |text: Option<&str>, mark| {
            text.is_some_and(|it| it.contains(&format!("{mark}{region}{mark}")))
        };
        match asked.uri.query() {
            Some(query) => !has(Some(query), "%2F"),
            None => self.endpoint.is_none() && !has(asked.uri.host(), "."),
        }
    }

    /// Adds S3's error code to a refusal. The rest of the body may echo credentials.
    pub fn explain(&self, mut failure: Failure, body: &str) -> Failure {
        let is_word =
            |code: &&str| code.len() <= 40 && code.bytes().all(|it| it.is_ascii_alphabetic());
        if let Some(code) = element(body, "Code").filter(is_word) {
            failure.message += &format!(" ({code})");
            if matches!(code, "ExpiredToken" | "InvalidToken" | "TokenRefreshRequired") {
                failure.kind = ErrorKind::PermissionDenied;
            }
        }
        if let Provider::Anonymous { reason } = &self.credentials
            && matches!(failure.kind, ErrorKind::PermissionDenied | ErrorKind::InvalidData)
        {
            failure.message += &format!("; the request was unsigned, since {reason}");
        }
        failure
    }
}

fn parse_endpoint(source: &str, url: &str) -> Attempt<Address> {
    let is_plain = |it: &Address| it.authorization.is_none() && it.uri.query().is_none();
    Address::parse(url).filter(is_plain).ok_or_else(|| {
        Failure::invalid_setting(format!("expected {source} to be http(s)://host[:port][/path]"))
    })
}

/// Whether `text` can stand in a host name without leading to another server.
fn is_identifier(text: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    (1..=255).contains(&text.len()) && text.bytes().all(is_allowed)
}

/// The text of the first XML element with this name.
fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    Some(xml.split_once(&format!("<{name}>"))?.1.split_once('<')?.0)
}

/// Parses `text` as each kind of input, without running or asking anything.
#[cfg(fuzzing)]
pub fn fuzz(text: &str, refusal: &Response<&[u8]>) -> Vec<Failure> {
    let mut failures = Vec::from_iter(credentials::Credentials::parse(text.as_bytes()).err());
    let bucket = Profile::parse("default", text, text)
        .and_then(|profile| Bucket::with_profile("bucket", &Environment::of(&[]), &profile));
    match bucket {
        Ok(bucket) if matches!(bucket.credentials, Provider::Process { .. }) => {}
        Ok(bucket) => {
            if let Ok(target) = bucket.target("key") {
                bucket.learn_region(&target.address, refusal, text);
            }
            failures.extend(bucket.target("key").err());
            failures.push(bucket.explain(response::refusal("it", refusal), text));
        }
        Err(failure) => failures.push(failure),
    }
    failures
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bucket(name: &str, variables: &[(&str, &str)], config: &str) -> Attempt<Bucket> {
        let profile = Profile::parse("default", config, "")?;
        Bucket::with_profile(name, &Environment::of(variables), &profile)
    }

    #[test]
    fn address_follows_variables_and_then_the_profile() {
        let local = "[default]\nendpoint_url = http://profile/s3/\nregion = cn-north-1";
        let service = "[default]\nendpoint_url = http://profile\nservices = it\n\
            s3 =\n  addressing_style = virtual\n[services it]\ns3 =\n  endpoint_url = http://service";
        let both = [("AWS_ENDPOINT_URL", "http://any"), ("AWS_ENDPOINT_URL_S3", "http://s3:9")];
        for (name, variables, config, expected) in [
            ("b", &[][..], "", "https://b.s3.us-east-1.amazonaws.com/k%3F"),
            ("b.c", &[("AWS_REGION", "r")], "", "https://s3.r.amazonaws.com/b.c/k%3F"),
            ("b", &[], "[default]\nregion=cn-1", "https://b.s3.cn-1.amazonaws.com.cn/k%3F"),
            ("b", &[], local, "http://profile/s3/b/k%3F"),
            ("b", &[], service, "http://b.service/k%3F"),
            ("b", &both, local, "http://s3:9/b/k%3F"),
        ] {
            let target = bucket(name, variables, config).unwrap().target("k?").unwrap();
            assert_eq!(target.address.uri.to_string(), expected);
        }
    }

    #[test]
    fn malformed_setting_is_named_and_not_quoted() {
        for variable in [("AWS_REGION", "secret/"), ("AWS_ENDPOINT_URL", "http://me:secret@host")] {
            let message = bucket("b", &[variable], "").err().unwrap().message;
            assert!(message.contains(variable.0) && !message.contains("secret"), "{message}");
        }
    }

    #[test]
    fn region_is_learnt_from_a_header_or_the_body_and_only_once() {
        let bucket = bucket("b", &[], "").unwrap();
        let refusal = Response::builder().status(400).body(()).unwrap();
        let learn =
            |body| bucket.learn_region(&bucket.target("k").unwrap().address, &refusal, body);
        assert!(!learn("<Region>elsewhere.example/</Region>"));
        assert_eq!([(); 2].map(|()| learn("<Region>eu-west-3</Region>")), [true, false]);
        assert_eq!(bucket.target("k").unwrap().address.host(), "b.s3.eu-west-3.amazonaws.com");
    }
}
