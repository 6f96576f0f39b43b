//! Responses that are unusual but valid, and those that cannot be used.

use std::io::ErrorKind as Io;

use oneprobe::{Http, Index};

use crate::server::{Fault, Server};
use crate::{KEYS, assert_batch_is_right, file, io_kind, served};

fn assert_lookups_survive(faults: Vec<Fault>) {
    let server = Server::start(file(KEYS, 1));
    server.state().faults = faults.clone().into();
    let index = Index::open(Http::open(&server.url()).unwrap()).unwrap();
    server.state().faults = faults.into();
    assert_batch_is_right(&index, &[1, 2, KEYS]);
}

#[test]
fn short_range_is_continued() {
    assert_lookups_survive(vec![Fault::ShortRange(500); 1000]);
}

#[test]
fn range_unit_may_be_in_any_case() {
    assert_lookups_survive(vec![Fault::Rewrite("bytes", "Bytes"); 100]);
}

#[test]
fn range_may_come_with_status_200() {
    assert_lookups_survive(vec![Fault::Rewrite("206 X", "200 X"); 100]);
}

#[test]
fn whole_file_from_a_cold_cache_is_asked_for_again() {
    assert_lookups_survive(vec![Fault::IgnoreRange]);
}

#[test]
fn server_that_always_ignores_ranges_is_unsupported() {
    let server = Server::start(vec![0; 5000]);
    server.state().faults = vec![Fault::IgnoreRange; 4].into();
    assert_eq!(io_kind(&Http::open(&server.url()).unwrap_err()), Io::Unsupported);
}

#[test]
fn compressed_response_is_named() {
    let (server, index) = served();
    server.state().faults =
        vec![Fault::Rewrite("ETag", "Content-Encoding: gzip\r\nETag"); 2].into();
    for error in [Http::open(&server.url()).unwrap_err(), index.get(7).unwrap_err()] {
        assert!(error.to_string().contains("Content-Encoding: gzip"), "{error}");
        assert_eq!(io_kind(&error), Io::Unsupported);
    }
}
