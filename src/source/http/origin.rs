//! What a URL names, and the address at which to ask for it.

use std::sync::Arc;
use std::time::Instant;

use super::address::Address;
use super::environment::Environment;
use super::failure::{Attempt, Failure};
use super::s3::{self, Bucket};
use super::{CONCURRENT_S3_REQUESTS, CONCURRENT_WEB_REQUESTS};
use crate::error::Result;

/// A file or a folder.
pub enum Origin {
    Web(Address),
    S3 { bucket: Arc<Bucket>, key: String, name: String },
}

/// Where requests go.
pub struct Target {
    pub address: Address,
    /// When its signature needs renewing.
    pub renew_at: Option<Instant>,
}

impl Origin {
    pub fn parse(url: &str, environment: &Environment) -> Result<Self> {
        // No message quotes a malformed URL: nobody knows where its secrets are.
        let malformed = |failure: Failure| failure.into_error("opening a URL");
        match url.split_once("://") {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("s3") => {
                let (bucket, key) = s3::split(rest).map_err(malformed)?;
                let opening = || format!("opening {}", s3::name(bucket, key));
                let bucket = Bucket::new(bucket, environment);
                Ok(Self::in_bucket(Arc::new(bucket.map_err(|it| it.into_error(opening()))?), key))
            }
            _ => Address::parse(url).map(Self::Web).ok_or_else(|| {
                malformed(Failure::invalid_setting(
                    "expected http(s)://[user:password@]host[:port]/path, with any of / ? # in \
                     the user and password percent-encoded, or s3://bucket/key",
                ))
            }),
        }
    }

    fn in_bucket(bucket: Arc<Bucket>, key: &str) -> Self {
        Self::S3 { name: s3::name(bucket.name(), key), bucket, key: key.into() }
    }

    /// The file `name` in this folder. `None` for a name that could lead anywhere else.
    pub fn join(&self, name: &str) -> Option<Self> {
        if matches!(name, "" | "." | "..") || name.contains(['/', '\\']) {
            return None;
        }
        match self {
            Self::Web(address) => address.join(name).map(Self::Web),
            Self::S3 { bucket, key, .. } => {
                let slash = if key.is_empty() || key.ends_with('/') { "" } else { "/" };
                Some(Self::in_bucket(Arc::clone(bucket), &format!("{key}{slash}{name}")))
            }
        }
    }

    /// The URL without its secrets, for messages.
    pub fn name(&self) -> &str {
        match self {
            Self::Web(Address { name, .. }) | Self::S3 { name, .. } => name,
        }
    }

    pub fn concurrent_requests(&self) -> usize {
        match self {
            Self::Web(_) => CONCURRENT_WEB_REQUESTS,
            Self::S3 { .. } => CONCURRENT_S3_REQUESTS,
        }
    }

    pub fn target(&self) -> Attempt<Target> {
        match self {
            Self::Web(address) => Ok(Target { address: address.clone(), renew_at: None }),
            Self::S3 { bucket, key, .. } => bucket.target(key),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(url: &str) -> Result<Origin> {
        Origin::parse(url, &Environment::of(&[]))
    }

    #[test]
    fn malformed_url_is_refused_and_not_quoted() {
        for url in [
            "secret",
            "ftp://secret/a",
            "http:///secret",
            "http://me:secret/1@host/a",
            "s3:///secret",
            "s3://id:secret@bucket/key",
            "s3://id:secret/1@bucket/key",
            "s3://bucket/../secret",
        ] {
            let message = parse(url).err().expect(url).to_string();
            assert!(message.contains("expected") && !message.contains("secret"), "{message}");
        }
    }

    #[test]
    fn name_stays_inside_its_folder() {
        for (folder, file) in [
            ("s3://bucket", "s3://bucket/a"),
            ("s3://bucket/f", "s3://bucket/f/a"),
            ("s3://bucket/f/", "s3://bucket/f/a"),
            ("http://host", "http://host/a"),
        ] {
            let folder = parse(folder).unwrap();
            assert_eq!(folder.join("a").unwrap().name(), file);
            assert!(
                ["", ".", "..", "../a", "/a", "..\\a"].iter().all(|it| folder.join(it).is_none())
            );
        }
    }
}
