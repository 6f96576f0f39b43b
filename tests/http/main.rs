//! `Http` against a server on loopback.

mod environment;
mod file_or_folder;
mod proxies;
mod redirects;
mod responses;
mod retries;
mod round_trips;
mod s3;
mod server;

use std::collections::HashSet;
use std::io::ErrorKind as Io;
use std::thread;
use std::time::Duration;

use oneprobe::{Builder, Bytes, Error, ErrorKind, Http, Index, Options, Preload, Source, Window};
use server::{Fault, Server};

const KEYS: u64 = 20_000;

fn value(key: u64, edition: u8) -> Vec<u8> {
    format!("{edition} {key:0100}").into_bytes()
}

/// Editions have the same keys and length, and differ in every value.
fn file(keys: u64, edition: u8) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("index.opi");
    let mut builder = Builder::<u64, Bytes>::create(&path, Options::new()).unwrap();
    (0..keys).for_each(|key| builder.insert(key, &value(key, edition)).unwrap());
    builder.finish().unwrap();
    std::fs::read(path).unwrap()
}

/// An index with its resident sections loaded, and its server with an empty log.
fn served() -> (Server, Index<u64, Bytes, Http>) {
    let server = Server::start(file(KEYS, 1));
    let index = Index::open(Http::open(&server.url()).unwrap()).unwrap();
    index.preload(Preload::Resident).unwrap();
    server.requests();
    (server, index)
}

fn assert_batch_is_right(index: &Index<u64, Bytes, impl Source>, keys: &[u64]) {
    let mut found = Vec::new();
    index.get_many(keys, |_, value| found.push(value.map(Vec::from))).unwrap();
    let expected: Vec<_> = keys.iter().map(|&key| (key < KEYS).then(|| value(key, 1))).collect();
    assert!(found == expected);
}

fn io_kind(error: &Error) -> Io {
    let ErrorKind::Io { source, .. } = error.kind() else { panic!("not an I/O error: {error}") };
    source.kind()
}

#[test]
fn opening_is_one_request() {
    let server = Server::start(file(KEYS, 1));
    let index = Index::<u64, Bytes, _>::open(Http::open(&server.url()).unwrap()).unwrap();
    assert_eq!((index.len(), server.requests().len()), (KEYS, 1));
}

#[test]
fn lookup_is_one_small_request_on_an_open_connection() {
    let (server, index) = served();
    for key in (0..KEYS).step_by(200) {
        assert_eq!(index.get(key).unwrap().unwrap(), value(key, 1));
    }
    let requests = server.requests();
    assert_eq!(requests.len(), 100);
    assert!(requests.iter().all(|it| it.connection <= 1 && it.range.len() <= 8192));
}

#[test]
fn batch_fetches_each_range_once_and_concurrently() {
    let (server, index) = served();
    server.state().latency = Duration::from_millis(10);
    assert_batch_is_right(&index, &(0..500).map(|n| n % 250 * 100).collect::<Vec<_>>());
    let requests = server.requests();
    let ranges: HashSet<_> = requests.iter().map(|it| it.range.clone()).collect();
    let connections: HashSet<_> = requests.iter().map(|it| it.connection).collect();
    assert_eq!(ranges.len(), requests.len());
    assert!(connections.len() <= 16 && server.state().max_in_flight > 1);
}

#[test]
fn threads_share_one_source() {
    let (_server, index) = served();
    thread::scope(|scope| {
        for step in [30, 31, 60, 60] {
            let (index, keys) = (&index, (0..700).map(|n| n * step).collect::<Vec<_>>());
            scope.spawn(move || assert_batch_is_right(index, &keys));
        }
    });
}

#[test]
fn index_inside_a_larger_file_verifies_in_long_reads() {
    let file = file(KEYS, 1);
    let server = Server::start([b"odd", &file[..], b"rest"].concat());
    let window = Window::new(Http::open(&server.url()).unwrap(), 3, file.len() as u64).unwrap();
    let index = Index::<u64, Bytes, _>::open(window).unwrap();
    index.verify().unwrap();
    assert!(server.requests().len() < file.len() / (32 << 10));
    assert_batch_is_right(&index, &[1, 2, KEYS]);
}

#[test]
fn replacement_is_an_error_by_tag_or_by_length() {
    for (file, etag) in [(file(KEYS, 2), "two"), (file(KEYS + 1, 2), "one"), (file(1, 2), "one")] {
        let (server, index) = served();
        server.state().file = file;
        server.state().etag = Some(etag);
        assert_eq!(io_kind(&index.get(7).unwrap_err()), Io::StaleNetworkFileHandle);
        let error = index.get_many(&[1, 2, 3], |_, _| panic!("an answer")).unwrap_err();
        assert_eq!(io_kind(&error), Io::StaleNetworkFileHandle);
    }
}

#[test]
fn replacement_that_the_server_hides_is_damage() {
    let (server, index) = served();
    server.state().file = file(KEYS, 2);
    assert!(matches!(index.get(7).unwrap_err().kind(), ErrorKind::Damaged { .. }));
}

#[test]
fn empty_file_is_not_an_index() {
    let server = Server::start(Vec::new());
    server.state().faults.push_back(Fault::IgnoreRange);
    for _ in ["status 200", "status 416"] {
        let error = Index::<u64, Bytes, _>::open(Http::open(&server.url()).unwrap()).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::NotAnIndex { .. }), "{error}");
    }
}

#[test]
fn credentials_are_sent_and_never_shown() {
    let server = Server::start(file(1, 1));
    let url = server.url().replace("://", "://me:secret@") + "?signature=secret";
    let source = Http::open(&url).unwrap();
    let request = server.requests().remove(0);
    assert_eq!(request.target, "/index.opi?signature=secret");
    assert_eq!(request.header("authorization").unwrap(), "Basic bWU6c2VjcmV0");
    assert_eq!(source.to_string(), server.url());

    let mut shown = format!("{source:?}");
    for fault in [Fault::Status(401), Fault::Redirect("::\u{e9} /?secret".into()), Fault::HangUp] {
        server.state().faults = vec![fault; 20].into();
        let error = Http::open(&url).unwrap_err();
        assert!(error.to_string().contains(&server.url()));
        shown += &format!("{error} {error:?}");
    }
    assert!(!shown.contains("secret") && !shown.contains("bWU6"), "{shown}");
}
