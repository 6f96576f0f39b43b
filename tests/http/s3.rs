//! `s3://` URLs, with the mock as the endpoint. `.ci/steps/s3.sh` has a server check signatures.

use std::io::ErrorKind as Io;

use oneprobe::{Http, Index, Preload, Result};

use crate::environment::open_with;
use crate::server::{Fault, Server};
use crate::{KEYS, assert_batch_is_right, file, io_kind};

const STATIC_KEYS: &[(&str, &str)] = &[
    ("AWS_ACCESS_KEY_ID", "secret-id"),
    ("AWS_SECRET_ACCESS_KEY", "secret-key"),
    ("AWS_SESSION_TOKEN", "secret-token"),
];

fn open(server: &Server, variables: &[(&str, &str)], url: &str) -> Result<Http> {
    let endpoint = format!("http://127.0.0.1:{}", server.port);
    open_with(&[&[("AWS_ENDPOINT_URL", &*endpoint)], variables].concat(), url)
}

#[test]
fn every_request_is_signed_and_no_secret_is_shown() {
    let server = Server::start(file(KEYS, 1));
    let source = open(&server, STATIC_KEYS, "s3://bucket/a b/c+d.opi").unwrap();
    assert_eq!(source.to_string(), "s3://bucket/a b/c+d.opi");
    assert!(!format!("{source:?}").contains("secret"));
    assert_batch_is_right(&Index::open(source).unwrap(), &[1, 2, KEYS]);
    for target in server.requests().into_iter().map(|request| request.target) {
        assert!(target.starts_with("/bucket/a%20b/c%2Bd.opi?"), "{target}");
        assert!(target.contains("Token=secret-token") && target.contains("X-Amz-Signature="));
        assert!(!target.contains("secret-key"));
    }
}

#[test]
fn batch_keeps_64_requests_in_flight() {
    let server = Server::start(file(KEYS, 1));
    let index = Index::open(open(&server, STATIC_KEYS, "s3://bucket/key").unwrap()).unwrap();
    index.preload(Preload::Resident).unwrap();
    server.state().gather = 64;
    assert_batch_is_right(&index, &(0..200).collect::<Vec<_>>());
    assert_eq!(server.state().max_in_flight, 64);
}

#[test]
fn refusal_gives_the_error_code_and_nothing_else_of_the_body() {
    let server = Server::start(Vec::new());
    for (status, body, code, kind) in [
        (404, "<Code>NoSuchKey</Code><Key>secret</Key>", "NoSuchKey", Io::NotFound),
        (
            400,
            "<Code>ExpiredToken</Code><Token-0>secret</Token-0>",
            "ExpiredToken",
            Io::PermissionDenied,
        ),
    ] {
        server.state().faults.push_back(Fault::Refusal(status, "Server: S3", body));
        let error = open(&server, STATIC_KEYS, "s3://bucket/key").unwrap_err();
        let shown = format!("{error} {error:?}");
        assert!(shown.contains(code) && !shown.contains("secret"), "{shown}");
        assert_eq!(io_kind(&error), kind);
    }
}

#[test]
fn request_without_credentials_is_unsigned_and_a_denial_says_so() {
    let server = Server::start(vec![0; 10]);
    open(&server, &[], "s3://bucket/key").unwrap();
    assert_eq!(server.requests()[0].target, "/bucket/key");
    server.state().faults.push_back(Fault::Status(403));
    let message = open(&server, &[], "s3://bucket/key").unwrap_err().to_string();
    assert!(message.contains("no AWS credentials"), "{message}");
}

#[test]
fn region_of_the_bucket_is_learnt_once() {
    let server = Server::start(file(KEYS, 1));
    server.state().faults.push_back(Fault::Refusal(301, "x-amz-bucket-region: eu-west-3", ""));
    let source = open(&server, STATIC_KEYS, "s3://bucket/key").unwrap();
    assert_batch_is_right(&Index::open(source).unwrap(), &[1]);
    let requests = server.requests();
    assert!(requests[0].target.contains("us-east-1"));
    assert!(requests[1..].iter().all(|request| request.target.contains("eu-west-3")));
}
