//! Many files under one URL.

use std::io::ErrorKind;
use std::sync::Arc;

use super::agent::Agent;
use super::environment::Environment;
use super::failure::Failure;
use super::object::Object;
use super::origin::Origin;
use super::{DEFAULT_TIMEOUT, Http};
use crate::error::Result;
use crate::source::Source;

/// A folder on a web server or in a bucket. Its files share one connection pool and one set of
/// credentials, and an open file holds no connection of its own.
///
/// An absent file is an I/O error of the kind `NotFound`. S3 says `PermissionDenied` instead to
/// those who may not list the bucket.
pub struct Folder {
    agent: Arc<Agent>,
    origin: Origin,
}

impl Folder {
    /// Makes no request. The URL may end with a slash or not; its query goes to every file.
    pub fn new(url: &str) -> Result<Self> {
        let environment = Environment::of_process();
        let origin = Origin::parse(url, &environment)?;
        Ok(Self { agent: Arc::new(Agent::new(&environment, DEFAULT_TIMEOUT)), origin })
    }

    /// The URL without its secrets, for messages.
    pub fn name(&self) -> &str {
        self.origin.name()
    }

    /// The whole of a small file that may change, in one request that caches must revalidate.
    pub fn read(&self, name: &str, max_bytes: u64) -> Result<Vec<u8>> {
        self.object(name)?.read_latest(max_bytes)
    }

    /// Opens a file that must have `size` bytes, in one request, which also fetches its header.
    pub fn open(&self, name: &str, size: u64) -> Result<Http> {
        let file = Http::open_object(self.object(name)?)?;
        if file.size() != size {
            let problem = format!("expected a file of {size} bytes, got {}", file.size());
            let failure = Failure::permanent(ErrorKind::StaleNetworkFileHandle, problem);
            return Err(failure.into_error(format!("opening {file}")));
        }
        Ok(file)
    }

    fn object(&self, name: &str) -> Result<Object> {
        let origin = self.origin.join(name).ok_or_else(|| {
            let failure = Failure::invalid_setting(format!("{name:?} is not a plain file name"));
            failure.into_error(format!("opening a file in {}", self.name()))
        })?;
        Ok(Object::new(Arc::clone(&self.agent), origin))
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;
    use std::thread;

    use super::*;
    use crate::error::{self, Error};

    fn kind(error: Error) -> ErrorKind {
        let error::ErrorKind::Io { source, .. } = error.kind() else { panic!("{error}") };
        source.kind()
    }

    #[test]
    fn files_are_read_and_opened_on_one_connection() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/f?token", listener.local_addr().unwrap());
        let server = thread::spawn(move || {
            let (stream, _) = listener.accept().unwrap();
            let mut lines = BufReader::new(&stream).lines().map(Result::unwrap);
            [200, 200, 200, 404, 200].map(|status| {
                let head: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
                let response = format!("HTTP/1.1 {status} X\r\nContent-Length: 3\r\n\r\nabc");
                (&stream).write_all(response.as_bytes()).unwrap();
                head.join("\n")
            })
        });

        let folder = Folder::new(&url).unwrap();
        assert_eq!(folder.read("manifest", 3).unwrap(), b"abc");
        assert_eq!(folder.open("shard", 3).unwrap().size(), 3);
        assert_eq!(kind(folder.open("shard", 4).unwrap_err()), ErrorKind::StaleNetworkFileHandle);
        assert_eq!(kind(folder.open("absent", 3).unwrap_err()), ErrorKind::NotFound);
        assert_eq!(kind(folder.read("manifest", 2).unwrap_err()), ErrorKind::FileTooLarge);
        assert_eq!(kind(folder.open("../shard", 3).unwrap_err()), ErrorKind::InvalidInput);

        let [manifest, shard, ..] = server.join().unwrap();
        assert!(manifest.starts_with("GET /f/manifest?token ") && manifest.contains("no-cache"));
        assert!(shard.starts_with("GET /f/shard?token ") && !shard.contains("no-cache"));
    }
}
