//! Why a request failed, and whether and when to make it again.

use std::io::{self, ErrorKind};
use std::thread;
use std::time::Duration;

use ureq::http::StatusCode;

use crate::error::{Error, Result};

/// The mean waits before the second attempt and each later one.
const BACKOFF: [Duration; 3] =
    [Duration::from_millis(50), Duration::from_millis(200), Duration::from_millis(800)];
/// A lookup that is told to wait longer fails instead.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(60);

pub type Attempt<T> = Result<T, Failure>;

/// Its message never holds a secret.
#[derive(Debug)]
pub struct Failure {
    pub kind: ErrorKind,
    pub message: String,
    /// The least wait before another attempt, if the error is transient.
    pub retry_after: Option<Duration>,
}

impl Failure {
    pub fn permanent(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), retry_after: None }
    }

    pub fn transient(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), retry_after: Some(Duration::ZERO) }
    }

    pub fn invalid_response(message: impl Into<String>) -> Self {
        Self::permanent(ErrorKind::InvalidData, message)
    }

    pub fn invalid_setting(message: impl Into<String>) -> Self {
        Self::permanent(ErrorKind::InvalidInput, message)
    }

    pub fn timed_out() -> Self {
        Self::transient(ErrorKind::TimedOut, "the server did not answer in time")
    }

    /// `sender` answered with a status that is no success.
    pub fn of_status(sender: &str, status: StatusCode) -> Self {
        let reason = status.canonical_reason().map(|it| format!(" {it}")).unwrap_or_default();
        let message = format!("{sender} answered {}{reason}", status.as_u16());
        match status.as_u16() {
            401 | 403 | 407 => Self::permanent(ErrorKind::PermissionDenied, message),
            404 | 410 => Self::permanent(ErrorKind::NotFound, message),
            // From 520 on, a CDN could not reach its origin.
            408 | 429 | 500 | 502..=504 | 520..=524 => {
                Self::transient(ErrorKind::ResourceBusy, message)
            }
            _ => Self::invalid_response(message),
        }
    }

    pub fn into_error(self, action: impl Into<String>) -> Error {
        Error::io(action, io::Error::new(self.kind, self.message))
    }
}

/// Some of the client's messages quote a URL, so only those known not to are passed on.
impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        use ErrorKind::{InvalidData, InvalidInput, Other, PermissionDenied, Unsupported};
        use ureq::Error::*;
        match error {
            Io(error) => match error.kind() {
                kind @ (InvalidData | InvalidInput | PermissionDenied | Unsupported) => {
                    Self::permanent(kind, error.to_string())
                }
                kind => Self::transient(kind, error.to_string()),
            },
            Timeout(_) => Self::timed_out(),
            HostNotFound | ConnectionFailed => Self::transient(Other, error.to_string()),
            Rustls(_) | Tls(_) => Self::invalid_response(error.to_string()),
            ConnectProxyFailed(reason) => {
                // The status comes only as the end of this text.
                match reason.rsplit('/').next().and_then(|code| code.parse().ok()) {
                    Some(status) => match Self::of_status("the proxy", status) {
                        // A tunnel's status says nothing about the file.
                        it if it.kind == ErrorKind::NotFound => Self { kind: Other, ..it },
                        it => it,
                    },
                    None => Self::transient(Other, "the proxy did not connect to the server"),
                }
            }
            _ => Self::invalid_response("the server's answer is not valid HTTP"),
        }
    }
}

/// From reading a body.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        ureq::Error::from(error).into()
    }
}

/// Repeats `attempt` while it fails with transient errors, a few times at most.
pub fn with_retries<T>(
    verb: &str,
    name: &str,
    mut attempt: impl FnMut() -> Attempt<T>,
) -> Result<T> {
    let mut backoff = BACKOFF.into_iter();
    loop {
        let mut failure = match attempt() {
            Ok(answer) => return Ok(answer),
            Err(failure) => failure,
        };
        let mut action = format!("{verb} {name}");
        match (failure.retry_after, backoff.next()) {
            (None, _) => {}
            (Some(wait), _) if wait > MAX_RETRY_AFTER => {
                failure.message += &format!("; try again in {} seconds", wait.as_secs());
            }
            (Some(_), None) => action += &format!(" ({} attempts)", BACKOFF.len() + 1),
            (Some(wait), Some(pause)) => {
                thread::sleep(wait + with_jitter(pause));
                continue;
            }
        }
        return Err(failure.into_error(action));
    }
}

/// Requests that failed together must not all come back together.
fn with_jitter(pause: Duration) -> Duration {
    pause.mul_f64(0.5 + fastrand::f64())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_spread_from_half_to_one_and_a_half_times_their_mean() {
        fastrand::seed(1);
        let pauses = [(); 200].map(|()| with_jitter(Duration::from_millis(100)).as_millis());
        assert!((50..60).contains(pauses.iter().min().unwrap()));
        assert!((140..150).contains(pauses.iter().max().unwrap()));
    }
}
