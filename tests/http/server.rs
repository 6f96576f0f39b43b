//! A web server on loopback that serves one file, keeps a log, and misbehaves on demand.
//! It takes any request target, so it also stands in for a proxy and for an object store.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use crate::environment;

/// What the server does in place of one right answer.
#[derive(Clone, Debug)]
pub enum Fault {
    Status(u16),
    /// A status, a header line and a body.
    Refusal(u16, &'static str, &'static str),
    Redirect(String),
    /// A right answer in which one text of the head is replaced by another.
    Rewrite(&'static str, &'static str),
    /// A right answer to no more than this many bytes of the range.
    ShortRange(usize),
    IgnoreRange,
    ShiftRange,
    CutBody,
    HangUp,
    Silence,
    Drip,
}

#[derive(Debug)]
pub struct Request {
    pub connection: usize,
    pub method: String,
    pub target: String,
    pub range: Range<usize>,
    pub arrived: Instant,
    headers: Vec<String>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.headers.iter().filter_map(|line| line.split_once(": "));
        headers.find(|header| header.0.eq_ignore_ascii_case(name)).map(|header| header.1)
    }
}

#[derive(Default)]
pub struct State {
    pub file: Vec<u8>,
    pub etag: Option<&'static str>,
    /// For the next requests, one each.
    pub faults: VecDeque<Fault>,
    pub latency: Duration,
    /// The next requests are not answered until this many have arrived, or five seconds pass.
    pub gather: usize,
    /// Gathers two requests at a time.
    pub in_pairs: bool,
    /// Whether those five seconds have passed.
    pub gave_up: bool,
    pub log: Vec<Request>,
    pub max_in_flight: usize,
    /// The hosts that clients have named in SOCKS handshakes.
    pub socks_hosts: Vec<String>,
    in_flight: usize,
    arrivals: usize,
}

#[derive(Clone)]
pub struct Server {
    pub port: u16,
    state: Arc<Mutex<State>>,
}

impl Server {
    pub fn start(file: Vec<u8>) -> Self {
        environment::clear();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State { file, etag: Some("one"), ..State::default() }));
        let server = Self { port: listener.local_addr().unwrap().port(), state };
        let acceptor = server.clone();
        thread::spawn(move || {
            for (connection, stream) in listener.incoming().enumerate() {
                let server = acceptor.clone();
                thread::spawn(move || server.serve(connection, &stream?));
            }
        });
        server
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/index.opi", self.port)
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// The requests since the last call.
    pub fn requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.state().log)
    }

    fn serve(&self, connection: usize, mut stream: &TcpStream) -> io::Result<()> {
        let mut reader = BufReader::new(stream);
        if reader.fill_buf()?.first() == Some(&5) {
            let host = accept_socks5(&mut reader, stream)?;
            self.state().socks_hosts.push(host);
        }
        while let Some(request) = read_request(connection, &mut reader) {
            let (fault, response) = self.answer(request);
            match fault {
                Some(Fault::HangUp) => break,
                Some(Fault::Silence) => {}
                Some(Fault::CutBody) => return stream.write_all(&response[..response.len() - 1]),
                Some(Fault::Drip) => {
                    let (most, last) = response.split_at(response.len() - 1000);
                    stream.write_all(most)?;
                    for byte in last {
                        thread::sleep(Duration::from_millis(20));
                        stream.write_all(&[*byte])?;
                    }
                }
                _ => stream.write_all(&response)?,
            }
        }
        Ok(())
    }

    fn answer(&self, request: Request) -> (Option<Fault>, Vec<u8>) {
        let mut state = self.state();
        let fault = state.faults.pop_front();
        let response = state.response(request.range.clone(), fault.as_ref());
        state.log.push(request);
        state.in_flight += 1;
        state.max_in_flight = state.max_in_flight.max(state.in_flight);
        let latency = state.latency;
        if state.in_pairs && state.gather == 0 {
            state.gather = 2;
        }
        state.gather = state.gather.saturating_sub(1);
        state.arrivals += 1;
        let (arrived, complete) = (Instant::now(), state.arrivals + state.gather);
        drop(state);
        while self.state().arrivals < complete {
            if arrived.elapsed() > Duration::from_secs(5) {
                self.state().gave_up = true;
                break;
            }
            thread::sleep(Duration::from_millis(1));
        }
        thread::sleep(latency);
        self.state().in_flight -= 1;
        (fault, response)
    }
}

impl State {
    fn response(&self, range: Range<usize>, fault: Option<&Fault>) -> Vec<u8> {
        let size = self.file.len();
        let shift = usize::from(matches!(fault, Some(Fault::ShiftRange)));
        let (start, end) = (range.start + shift, size.min(range.end + shift));
        let end = match fault {
            Some(Fault::ShortRange(bytes)) => end.min(start + bytes),
            _ => end,
        };
        let (status, mut headers, body) = match fault {
            Some(Fault::Status(status)) => (*status, String::new(), &b"sorry"[..]),
            Some(Fault::Refusal(status, header, body)) => {
                (*status, format!("{header}\r\n"), body.as_bytes())
            }
            Some(Fault::Redirect(url)) => (302, format!("Location: {url}\r\n"), &b""[..]),
            Some(Fault::IgnoreRange) => (200, String::new(), &self.file[..]),
            _ if start >= size => (416, format!("Content-Range: bytes */{size}\r\n"), &b"no"[..]),
            _ => {
                let header = format!("Content-Range: bytes {start}-{}/{size}\r\n", end - 1);
                (206, header, &self.file[start..end])
            }
        };
        headers.extend(self.etag.map(|etag| format!("ETag: \"{etag}\"\r\n")));
        let head =
            format!("HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\n\r\n", body.len());
        let head = match fault {
            Some(Fault::Rewrite(from, to)) => head.replace(from, to),
            _ => head,
        };
        [head.as_bytes(), body].concat()
    }
}

fn read_request(connection: usize, reader: &mut impl BufRead) -> Option<Request> {
    let mut lines = reader.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let request_line = lines.next()?;
    let mut words = request_line.split(' ').map(String::from);
    let (method, target, headers) = (words.next()?, words.next()?, lines.collect());
    let mut request =
        Request { connection, method, target, range: 0..0, arrived: Instant::now(), headers };
    if let Some(range) = request.header("range") {
        let (first, last) = range.strip_prefix("bytes=")?.split_once('-')?;
        request.range = first.parse().ok()?..last.parse::<usize>().ok()? + 1;
    }
    Some(request)
}

/// The server's side of RFC 1928, for a client that has no password and names its host.
fn accept_socks5(reader: &mut impl Read, mut stream: &TcpStream) -> io::Result<String> {
    let mut read = |count: u8| {
        let mut bytes = vec![0; count.into()];
        reader.read_exact(&mut bytes).map(|()| bytes)
    };
    let methods = read(2)?[1];
    read(methods)?;
    stream.write_all(&[5, 0])?;
    let length = read(5)?[4];
    let host = String::from_utf8_lossy(&read(length)?).into_owned();
    let _port = read(2)?;
    stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
    Ok(host)
}
