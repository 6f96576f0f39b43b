//! How many requests wait for one another. The server holds its answers until a whole round has
//! arrived, so these tests count and do not time.

use oneprobe::{Builder, Bytes, Http, Index, Options};

use crate::server::Server;
use crate::{assert_batch_is_right, file, served, value};

#[test]
fn first_lookup_takes_three_round_trips() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("index.opi");
    // The larger table is one whose resident sections a single lookup does not load.
    for (keys, options) in [
        (50_000, Options::new()),
        (600_000, Options::new()),
        (500_000, Options::new().ordered(true)),
    ] {
        let mut builder = Builder::<u64, u64>::create(&path, options).unwrap();
        (0..keys).for_each(|key| builder.insert(key * key, key).unwrap());
        builder.finish().unwrap();
        let server = Server::start(std::fs::read(&path).unwrap());

        let source = Http::open(&server.url()).unwrap();
        server.state().gather = 2;
        let index = Index::<u64, u64, _>::open(source).unwrap();
        assert_eq!(index.get(40_000 * 40_000).unwrap(), Some(40_000));
        // The header; the resident sections beside the checksums; the cell.
        assert_eq!((server.requests().len(), server.state().max_in_flight), (4, 2));
    }
}

#[test]
fn first_lookup_in_a_large_file_of_records_takes_three_round_trips_and_a_few_pages() {
    let server = Server::start(file(350_000, 1));
    let index = Index::<u64, Bytes, _>::open(Http::open(&server.url()).unwrap()).unwrap();
    server.state().in_pairs = true;
    assert_eq!(index.get(7).unwrap().unwrap(), value(7, 1));
    // The header; the displacement beside its checksum; the block beside its checksum.
    let requests = server.requests();
    assert_eq!((requests.len(), server.state().gave_up), (5, false));
    assert!(requests.iter().all(|request| request.range.len() <= 8192));
}

#[test]
fn batch_keeps_16_requests_in_flight() {
    let (server, index) = served();
    server.state().gather = 16;
    assert_batch_is_right(&index, &(0..200).collect::<Vec<_>>());
    assert_eq!(server.state().max_in_flight, 16);
}
