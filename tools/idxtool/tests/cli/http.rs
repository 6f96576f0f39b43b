//! Indexes named by a URL, on a small server of the test's own.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;

use crate::sandbox::{Outcome, Sandbox};

/// Serves the files of the sandbox until the tests end, and returns the address.
fn serve(sandbox: &Sandbox) -> String {
    let (listener, root) = (TcpListener::bind("127.0.0.1:0").unwrap(), sandbox.path(""));
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let root = root.clone();
            std::thread::spawn(move || respond(&stream, &root));
        }
    });
    address
}

fn respond(mut stream: &TcpStream, root: &Path) -> Option<()> {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head: Vec<_> =
        lines.take_while(|line| !line.is_empty()).map(|l| l.to_lowercase()).collect();
    let name = head.first()?.strip_prefix("get /")?.split([' ', '?']).next()?;
    let Ok(file) = std::fs::read(root.join(name)) else {
        return stream
            .write_all(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
            .ok();
    };
    let Some(range) = head.iter().find_map(|line| line.strip_prefix("range: bytes=")) else {
        let head = format!(
            "HTTP/1.1 200 OK\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
            file.len()
        );
        return stream.write_all(&[head.as_bytes(), &file].concat()).ok();
    };
    let (first, last) = range.split_once('-')?;
    let (first, last) = (first.parse().ok()?, last.parse::<usize>().ok()?.min(file.len() - 1));
    let (body, size) = (&file[first..=last], file.len());
    let head = format!(
        "HTTP/1.1 206 Partial Content\r\nContent-Range: bytes {first}-{last}/{size}\r\n\
         Content-Length: {}\r\nETag: \"1\"\r\nConnection: close\r\n\r\n",
        body.len()
    );
    stream.write_all(&[head.as_bytes(), body].concat()).ok()
}

fn run(sandbox: &Sandbox, arguments: &str) -> Outcome {
    let outcome = Outcome::of(sandbox.command(arguments).env("NO_PROXY", "127.0.0.1"), b"");
    let printed = format!("{}{}", String::from_utf8_lossy(&outcome.stdout), outcome.stderr);
    assert!(!printed.contains("secret"), "{printed}");
    outcome
}

#[test]
fn url_is_read_like_a_file_and_its_secrets_are_never_printed() {
    let rows: String = (0..5000).map(|i| format!("k{i}\tv{i}\n")).collect();
    let sandbox = Sandbox::with_index("", rows);
    let address = serve(&sandbox);
    let url = format!("http://me:secret@{address}/a.opi?token=secret");
    assert_eq!(run(&sandbox, &format!("get {url} k7 x k4999")).exits(1), "k7\tv7\nk4999\tv4999\n");
    assert!(run(&sandbox, &format!("inspect {url}")).succeeds().contains("5,000"));
    let verdict = run(&sandbox, &format!("verify {url}")).succeeds();
    assert_eq!(verdict, format!("http://{address}/a.opi: ok, 5,000 keys\n"));
    assert!(run(&sandbox, &format!("dump {url}")).stdout == sandbox.run("dump a.opi").stdout);
}

#[test]
fn failures_name_the_url_without_its_secrets() {
    let sandbox = Sandbox::new();
    sandbox.write("a.opi", [b'x'; 5000]);
    let address = serve(&sandbox);
    let url = |name: &str| format!("http://me:secret@{address}/{name}?token=secret");
    run(&sandbox, &format!("get {} k", url("b.opi"))).says(2, &["/b.opi", "404"]);
    run(&sandbox, &format!("verify {}", url("a.opi"))).says(3, &["/a.opi: not an index"]);
    run(&sandbox, &format!("inspect a.opi {}", url("a.opi"))).says(2, &["unexpected"]);
    run(&sandbox, &url("a.opi")).says(2, &["unrecognized"]);
    run(&sandbox, &format!("build {} -o a.opi", url("a.txt"))).says(2, &["curl"]);
}

#[test]
fn a_collection_is_read_under_a_url_with_or_without_a_slash_or_a_dot() {
    let (sandbox, rows) = (Sandbox::new(), (0..5000).map(|i| format!("k{i}\tv{i}\n")));
    sandbox.pipe("build --shards 5 -o c", rows.collect::<String>()).succeeds();
    sandbox.write("gone.txt", "k8\n");
    sandbox.pipe("update c - --remove gone.txt", "k7\tnew\n").succeeds();
    let address = serve(&sandbox);
    let url = |name: &str| format!("http://me:secret@{address}/{name}?token=secret");
    let get = |name| run(&sandbox, &format!("get {} k7 k8 k9 k10 k11", url(name))).exits(1);
    let expected = "k7\tnew\nk9\tv9\nk10\tv10\nk11\tv11\n";
    assert_eq!([get("c"), get("c/")], [expected; 2]);
    assert!(run(&sandbox, &format!("verify {}", url("c"))).succeeds().contains("4,999 keys"));
    assert!(run(&sandbox, &format!("dump {}", url("c"))).stdout == sandbox.run("dump c").stdout);
    run(&sandbox, &format!("update {}", url("c"))).says(2, &["local folder"]);
    std::fs::rename(sandbox.path("c"), sandbox.path("c.v2")).unwrap();
    assert_eq!(get("c.v2"), expected);
    sandbox.pipe("build -o plain", expected).succeeds();
    assert_eq!(get("plain"), expected);
}
