//! Which failures are retried, and when.

use std::io::ErrorKind as Io;
use std::time::Duration;

use oneprobe::Http;

use crate::server::{Fault, Server};
use crate::{assert_batch_is_right, io_kind, served, value};

#[test]
fn transient_failures_are_retried() {
    let (server, index) = served();
    server.state().faults.extend([Fault::Status(503), Fault::HangUp, Fault::CutBody]);
    assert_eq!(index.get(7).unwrap().unwrap(), value(7, 1));
    assert_eq!(server.requests().len(), 4);
    server.state().faults.extend([Fault::Status(429), Fault::HangUp, Fault::CutBody]);
    assert_batch_is_right(&index, &(0..100).collect::<Vec<_>>());
}

#[test]
fn retries_are_bounded_and_leave_the_source_usable() {
    let (server, index) = served();
    server.state().faults.extend(vec![Fault::Status(503); 5]);
    let message = index.get(7).unwrap_err().to_string();
    assert!(message.ends_with("(4 attempts): the server answered 503 Service Unavailable"));
    assert_eq!(server.requests().len(), 4);
    assert_eq!(index.get(7).unwrap().unwrap(), value(7, 1));
}

#[test]
fn permanent_failures_are_not_retried() {
    let (server, index) = served();
    for (fault, kind) in [
        (Fault::Status(403), Io::PermissionDenied),
        (Fault::Status(404), Io::NotFound),
        (Fault::Status(206), Io::InvalidData),
        (Fault::ShiftRange, Io::InvalidData),
    ] {
        server.state().faults.extend([fault.clone(), fault]);
        assert_eq!(io_kind(&Http::open(&server.url()).unwrap_err()), kind);
        assert_eq!(io_kind(&index.get(7).unwrap_err()), kind);
        assert_eq!(server.requests().len(), 2);
    }
}

#[test]
fn silent_or_dripping_server_times_out() {
    for fault in [Fault::Silence, Fault::Drip] {
        let server = Server::start(vec![0; 2000]);
        server.state().faults.extend(vec![fault; 4]);
        let error = Http::open_with_timeout(&server.url(), Duration::from_millis(100)).unwrap_err();
        assert_eq!(io_kind(&error), Io::TimedOut);
    }
}

#[test]
fn failures_between_a_cdn_and_its_origin_are_retried() {
    let server = Server::start(vec![0; 10]);
    for status in [520, 522, 524] {
        server.state().faults.push_back(Fault::Status(status));
        Http::open(&server.url()).unwrap();
        assert_eq!(server.requests().len(), 2);
    }
}

#[test]
fn retry_after_is_waited_for() {
    let server = Server::start(vec![0; 10]);
    server.state().faults.push_back(Fault::Refusal(429, "Retry-After: 1", ""));
    Http::open(&server.url()).unwrap();
    let requests = server.requests();
    assert!(requests[1].arrived - requests[0].arrived >= Duration::from_secs(1));
}

#[test]
fn long_retry_after_is_an_error_that_gives_the_time() {
    let server = Server::start(vec![0; 10]);
    server.state().faults.push_back(Fault::Refusal(429, "Retry-After: 3600", ""));
    let error = Http::open(&server.url()).unwrap_err();
    assert!(error.to_string().contains("3600 seconds"), "{error}");
    assert_eq!((io_kind(&error), server.requests().len()), (Io::ResourceBusy, 1));
}
