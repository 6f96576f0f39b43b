//! A URL that may name a file or a collection: asking for the one never hides the other.

use std::io::ErrorKind as Io;

use oneprobe::collection::{Collection, OpenOptions};
use oneprobe::{Bytes, ErrorKind, Result};

use crate::server::{Fault, Server};
use crate::{file, io_kind, value};

fn open(server: &Server, name: &str, faults: Vec<Fault>) -> Result<Collection<u64, Bytes>> {
    server.state().faults = faults.into();
    OpenOptions::new().open_url(&format!("http://127.0.0.1:{}/{name}", server.port))
}

#[test]
fn file_without_a_dot_opens_however_the_server_fails_below_it() {
    let server = Server::start(file(100, 1));
    for faults in [vec![Fault::Status(404)], vec![Fault::Status(400)], vec![Fault::Status(500); 4]]
    {
        let index = open(&server, "index", faults).unwrap();
        assert_eq!(index.get(7).unwrap().unwrap(), value(7, 1));
    }
}

#[test]
fn other_file_is_not_an_index_however_the_server_fails_below_it() {
    let server = Server::start(vec![b'x'; 5000]);
    let answer = Fault::Rewrite("", "");
    for (name, faults) in
        [("a.opi", vec![answer, Fault::Status(400)]), ("a", vec![Fault::Status(400)])]
    {
        let error = open(&server, name, faults).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::NotAnIndex { .. }), "{name}: {error}");
    }
}

#[test]
fn overloaded_folder_is_not_called_absent() {
    let server = Server::start(Vec::new());
    let (absent, overloaded) = (vec![Fault::Status(404)], vec![Fault::Status(503); 4]);
    for (name, faults) in [("a.v2", [&absent[..], &overloaded]), ("a", [&overloaded[..], &absent])]
    {
        assert_eq!(io_kind(&open(&server, name, faults.concat()).unwrap_err()), Io::ResourceBusy);
    }
}
