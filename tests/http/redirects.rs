//! Following redirects, and keeping where they lead.

use std::io::ErrorKind as Io;

use oneprobe::{Http, Index};

use crate::server::{Fault, Server};
use crate::{KEYS, assert_batch_is_right, file, io_kind};

#[test]
fn redirect_is_followed_without_the_password() {
    let (front, store) = (Server::start(Vec::new()), Server::start(file(KEYS, 1)));
    front.state().faults = vec![Fault::Redirect(store.url()); 20].into();
    let source = Http::open(&front.url().replace("://", "://me:secret@")).unwrap();
    assert_batch_is_right(&Index::open(source).unwrap(), &[7]);
    assert!(store.requests().iter().all(|request| request.header("authorization").is_none()));
}

#[test]
fn final_url_is_kept_until_it_is_refused() {
    let (front, store) = (Server::start(Vec::new()), Server::start(file(KEYS, 1)));
    let signed = |number| Fault::Redirect(format!("{}?signature={number}", store.url()));
    front.state().faults = (0..200).map(signed).collect();
    let index = Index::open(Http::open(&front.url()).unwrap()).unwrap();
    assert_batch_is_right(&index, &(0..100).collect::<Vec<_>>());
    assert_eq!(front.requests().len(), 1);

    for (number, fault) in (1..).zip([400, 403, 404, 503].map(Fault::Status)) {
        store.state().faults.push_back(fault);
        (0..3).for_each(|key| assert_batch_is_right(&index, &[key]));
        assert_eq!(front.requests().len(), 1);
        let last = store.requests().pop().unwrap();
        assert_eq!(last.target, format!("/index.opi?signature={number}"));
    }

    store.state().faults.extend([403, 403].map(Fault::Status));
    assert_eq!(io_kind(&index.get(7).unwrap_err()), Io::PermissionDenied);
}

#[test]
fn relative_redirects_are_followed_on_one_connection() {
    let server = Server::start(vec![0; 10]);
    let moved = Fault::Refusal(307, "Location: /a/b/c?d", "<p>It has moved.</p>");
    server.state().faults.extend([moved, Fault::Redirect("../e".into())]);
    Http::open(&server.url()).unwrap();
    let requests = server.requests();
    let seen: Vec<_> = requests.iter().map(|it| (it.connection, &*it.target)).collect();
    assert_eq!(seen, [(0, "/index.opi"), (0, "/a/b/c?d"), (0, "/a/e")]);
}

#[test]
fn redirect_loop_is_an_error() {
    let server = Server::start(vec![0; 10]);
    server.state().faults = vec![Fault::Redirect(server.url()); 100].into();
    assert_eq!(io_kind(&Http::open(&server.url()).unwrap_err()), Io::InvalidData);
    assert_eq!(server.requests().len(), 11);
}
