//! Reading a response. Nothing in it is trusted.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::time::Duration;

use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimeParser;
use ureq::http::header::{
    AsHeaderName, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_RANGE, DATE, ETAG, LAST_MODIFIED,
    RETRY_AFTER,
};
use ureq::http::{Response, StatusCode};

use super::failure::{Attempt, Failure};

/// This much of a body that is not wanted is read, since only its end frees the connection.
const MAX_DISCARDED_BYTES: u64 = 16 << 10;

/// What tells a file from the one that replaces it.
#[derive(Clone, Debug, PartialEq)]
pub struct Version {
    pub size: u64,
    /// The entity tag, or failing that the time of the last change.
    validator: Option<Vec<u8>>,
}

pub fn header<B>(response: &Response<B>, name: impl AsHeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok().map(str::trim)
}

/// Whether a response is about the file's bytes, and neither a redirect nor a refusal.
pub fn is_content(status: StatusCode) -> bool {
    matches!(status.as_u16(), 200 | 206 | 416)
}

/// Reads the answer to a request for `buffer.len()` bytes at `offset`, of the `expected` version if
/// one is known. Returns the version and the number of bytes received: a server may send fewer than
/// were asked for, but none only if the file ends first.
pub fn read_range(
    mut response: Response<impl Read>,
    expected: Option<&Version>,
    offset: u64,
    buffer: &mut [u8],
) -> Attempt<(Version, usize)> {
    require_identity(&response)?;
    let wanted = offset..offset + buffer.len() as u64;
    let (sent, size) = sent_range(&response, &wanted)?;
    let size = size
        .or(expected.map(|version| version.size))
        .ok_or_else(|| Failure::invalid_response("the server does not tell the file's length"))?;
    let etag = response.headers().get(ETAG).filter(|tag| *tag != "\"\"");
    let validator = etag.or(response.headers().get(LAST_MODIFIED));
    // Caches weaken a tag as they see fit.
    let strong = |tag: &[u8]| tag.strip_prefix(b"W/").unwrap_or(tag).to_vec();
    let version = Version { size, validator: validator.map(|value| strong(value.as_bytes())) };
    if expected.is_some_and(|expected| *expected != version) {
        let problem = "the file was replaced since it was opened; open it again";
        return Err(Failure::permanent(ErrorKind::StaleNetworkFileHandle, problem));
    }
    if offset >= size {
        return Ok((version, 0));
    }
    if sent.start != offset || sent.is_empty() || sent.end > size {
        return Err(Failure::invalid_response("the server sent another range than was asked for"));
    }
    let received = (sent.end.min(wanted.end) - offset) as usize;
    response.body_mut().read_exact(&mut buffer[..received])?;
    // Reading on to the end is what frees the connection for the next request.
    if sent.end <= wanted.end && response.body_mut().read(&mut [0])? != 0 {
        return Err(Failure::invalid_response("the server sent more than the range"));
    }
    Ok((version, received))
}

/// Reads the answer to a request for a whole file.
pub fn read_whole(response: Response<impl Read>, max_bytes: u64) -> Attempt<Vec<u8>> {
    require_identity(&response)?;
    if response.status() != StatusCode::OK {
        return Err(Failure::invalid_response("the server sent a range of the file, unasked"));
    }
    let mut bytes = Vec::new();
    response.into_body().take(max_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > max_bytes {
        let problem = format!("the file is longer than the limit of {max_bytes} bytes");
        return Err(Failure::permanent(ErrorKind::FileTooLarge, problem));
    }
    Ok(bytes)
}

/// The start of the body of a redirect or a refusal, or what arrives of it. It may echo secrets.
pub fn read_explanation(response: &mut Response<impl Read>) -> String {
    let mut bytes = Vec::new();
    let _: io::Result<_> = response.body_mut().take(MAX_DISCARDED_BYTES).read_to_end(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The failure that a response from `sender` stands for.
pub fn refusal<B>(sender: &str, response: &Response<B>) -> Failure {
    let mut failure = Failure::of_status(sender, response.status());
    failure.retry_after = failure.retry_after.map(|least| retry_after(response).unwrap_or(least));
    failure
}

/// `Retry-After` holds seconds or a date. A date is by the server's clock.
fn retry_after<B>(response: &Response<B>) -> Option<Duration> {
    let date = |text| DateTimeParser::new().parse_timestamp(text).ok();
    let text = header(response, RETRY_AFTER)?;
    text.parse().ok().map(Duration::from_secs).or_else(|| {
        let now = header(response, DATE).and_then(date).unwrap_or_else(Timestamp::now);
        date(text)?.duration_since(now).try_into().ok()
    })
}

fn require_identity<B>(response: &Response<B>) -> Attempt<()> {
    let is_encoded = |coding: &&str| {
        // Some S3 uploads leave `aws-chunked` on a file that is stored plain.
        !["", "identity", "aws-chunked"].iter().any(|plain| coding.eq_ignore_ascii_case(plain))
    };
    let Some(coding) = header(response, CONTENT_ENCODING).filter(is_encoded) else { return Ok(()) };
    let problem = format!(
        "the server sends the file with Content-Encoding: {:.20}; store and serve it uncompressed",
        coding.escape_debug().to_string()
    );
    Err(Failure::permanent(ErrorKind::Unsupported, problem))
}

/// Which bytes a response holds, and the file's length if it tells.
fn sent_range<B>(
    response: &Response<B>,
    wanted: &Range<u64>,
) -> Attempt<(Range<u64>, Option<u64>)> {
    let content_range = header(response, CONTENT_RANGE).and_then(|text| {
        let (unit, rest) = text.split_once(' ')?;
        unit.eq_ignore_ascii_case("bytes").then_some(rest.trim_start().split_once('/')?)
    });
    // The status is not always 206: rclone, for one, sends a range with 200.
    if let Some(sent) = content_range.and_then(parse_range).filter(|_| response.status() != 416) {
        return Ok(sent);
    }
    match response.status() {
        StatusCode::PARTIAL_CONTENT => {
            Err(Failure::invalid_response("the server does not tell the range that it sent"))
        }
        // The file ends before the range starts. Stores that give no length do so for an empty one.
        StatusCode::RANGE_NOT_SATISFIABLE => {
            Ok((0..0, content_range.and_then(|(_, size)| size.parse().ok()).or(Some(0))))
        }
        _ => match header(response, CONTENT_LENGTH).and_then(|text| text.parse().ok()) {
            // A server may answer 200 when the range covers the whole file.
            Some(size) if wanted.start == 0 && size <= wanted.end => Ok((0..size, Some(size))),
            // Transient, since a cache may answer so while it does not hold the file yet.
            _ => Err(Failure::transient(
                ErrorKind::Unsupported,
                "the server ignores Range requests; download the file, or serve it from one that \
                 supports them",
            )),
        },
    }
}

/// Parses `first-last` and the size, which may be `*`.
fn parse_range((range, size): (&str, &str)) -> Option<(Range<u64>, Option<u64>)> {
    let (first, last) = range.split_once('-')?;
    let range = first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?;
    Some((range, if size == "*" { None } else { Some(size.parse().ok()?) }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn response(status: u16, headers: &[(&str, &str)]) -> Response<&'static [u8]> {
        let builder = Response::builder().status(status);
        headers.iter().fold(builder, |all, it| all.header(it.0, it.1)).body(&b"abcd"[..]).unwrap()
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_by_the_servers_clock() {
        for (value, seconds) in [
            ("7", 7),
            ("Sun, 06 Nov 1994 08:50:00 GMT", 23),
            ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
            ("soon", 0),
        ] {
            let headers = [("date", "Sun, 06 Nov 1994 08:49:37 GMT"), ("retry-after", value)];
            let failure = refusal("it", &response(503, &headers));
            assert_eq!(failure.retry_after, Some(Duration::from_secs(seconds)), "{value}");
        }
        assert_eq!(refusal("it", &response(403, &[("retry-after", "7")])).retry_after, None);
    }

    #[test]
    fn range_of_a_known_version_may_be_longer_weakly_tagged_and_of_unknown_length() {
        let version = Version { size: 100, validator: Some(b"\"a\"".into()) };
        let response = response(206, &[("content-range", "bytes 10-13/*"), ("etag", "W/\"a\"")]);
        let mut buffer = [0; 3];
        let (_, received) = read_range(response, Some(&version), 10, &mut buffer).unwrap();
        assert_eq!((received, &buffer), (3, b"abc"));
    }
}
