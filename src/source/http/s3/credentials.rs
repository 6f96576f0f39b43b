//! Where AWS credentials come from. Nothing here has a `Debug`, and no message quotes a value.

use std::io::{self, ErrorKind, Read};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use miniserde::{Deserialize, json};

use super::profile::Profile;
use crate::source::http::environment::Environment;
use crate::source::http::failure::{Attempt, Failure};
use crate::source::http::lock;

/// Credentials are renewed this long before they expire, or halfway there if that is later.
const RENEWAL_MARGIN: Duration = Duration::from_secs(5 * 60);
const MAX_OUTPUT_BYTES: u64 = 64 << 10;
/// Properties that get credentials from a service.
const UNSUPPORTED_PROPERTIES: [&str; 4] =
    ["role_arn", "sso_session", "sso_start_url", "login_session"];

pub struct Credentials {
    pub access_key_id: String,
    pub secret_access_key: String,
    pub session_token: Option<String>,
    pub renew_at: Option<Instant>,
}

#[derive(Deserialize)]
struct ProcessOutput {
    #[serde(rename = "Version")]
    version: u64,
    #[serde(rename = "AccessKeyId")]
    access_key_id: String,
    #[serde(rename = "SecretAccessKey")]
    secret_access_key: String,
    #[serde(rename = "SessionToken")]
    session_token: Option<String>,
    #[serde(rename = "Expiration")]
    expiration: Option<String>,
}

pub enum Provider {
    /// Enough for a public bucket. The reason is for when a bucket is not.
    Anonymous {
        reason: String,
    },
    Static(Arc<Credentials>),
    Process {
        command: String,
        latest: Mutex<Option<Arc<Credentials>>>,
    },
}

impl Provider {
    pub fn new(environment: &Environment, profile: &Profile) -> Attempt<Self> {
        let variables = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];
        if let Some(provider) = Self::of_keys(variables, |name| environment.get(name))? {
            return Ok(provider);
        }
        // Keys beside a role are for assuming it, so they are another identity's.
        if let Some(property) = UNSUPPORTED_PROPERTIES.iter().find(|it| profile.get(it).is_some()) {
            let reason = format!(
                "{property} in the profile {:?} is not supported; get keys with `aws configure \
                 export-credentials`",
                profile.name
            );
            return Ok(Self::Anonymous { reason });
        }
        let properties = ["aws_access_key_id", "aws_secret_access_key", "aws_session_token"];
        if let Some(provider) = Self::of_keys(properties, |name| profile.get(name))? {
            return Ok(provider);
        }
        Ok(match profile.get("credential_process") {
            Some(command) => Self::Process { command: command.into(), latest: Mutex::new(None) },
            None => Self::Anonymous {
                reason: "no AWS credentials are in the environment or the profile (an instance's \
                         or container's role is not looked up)"
                    .into(),
            },
        })
    }

    fn of_keys<'a>(
        names: [&str; 3],
        get: impl Fn(&str) -> Option<&'a str>,
    ) -> Attempt<Option<Self>> {
        match names.map(|name| get(name).map(String::from)) {
            [Some(access_key_id), Some(secret_access_key), session_token] => {
                let credentials =
                    Credentials { access_key_id, secret_access_key, session_token, renew_at: None };
                Ok(Some(Self::Static(Arc::new(credentials))))
            }
            [None, None, _] => Ok(None),
            _ => Err(Failure::invalid_setting(format!(
                "expected both {} and {}, got only one",
                names[0], names[1]
            ))),
        }
    }

    pub fn current(&self) -> Attempt<Option<Arc<Credentials>>> {
        match self {
            Self::Anonymous { .. } => Ok(None),
            Self::Static(credentials) => Ok(Some(Arc::clone(credentials))),
            Self::Process { command, latest } => {
                // Held while the command runs, so that a batch runs it once.
                let mut latest = lock(latest);
                let is_fresh =
                    |it: &Arc<Credentials>| it.renew_at.is_none_or(|at| Instant::now() < at);
                if !latest.as_ref().is_some_and(is_fresh) {
                    *latest = Some(Arc::new(Credentials::parse(&run(command)?)?));
                }
                Ok(latest.clone())
            }
        }
    }
}

impl Credentials {
    /// Parses what a `credential_process` prints.
    pub fn parse(output: &[u8]) -> Attempt<Self> {
        let malformed = || {
            Failure::invalid_setting(
                "expected credential_process to print JSON with Version 1, AccessKeyId and \
                 SecretAccessKey, and any Expiration in RFC 3339's form",
            )
        };
        let output = str::from_utf8(output).ok().and_then(|text| json::from_str(text).ok());
        let output = output.filter(|it: &ProcessOutput| it.version == 1).ok_or_else(malformed)?;
        let expiration = output.expiration.map(|it| it.parse().map_err(|_| malformed()));
        Ok(Self {
            access_key_id: output.access_key_id,
            secret_access_key: output.secret_access_key,
            session_token: output.session_token.filter(|token| !token.is_empty()),
            renew_at: expiration.transpose()?.map(renewal_time).transpose()?.flatten(),
        })
    }
}

/// `None` if it is too far off for the clock.
fn renewal_time(expiration: Timestamp) -> Attempt<Option<Instant>> {
    let left = Duration::try_from(expiration.duration_since(Timestamp::now())).map_err(|_| {
        let problem = format!("credential_process gave credentials that expired at {expiration}");
        Failure::permanent(ErrorKind::PermissionDenied, problem)
    })?;
    Ok(Instant::now().checked_add(left - RENEWAL_MARGIN.min(left / 2)))
}

/// What `command` prints. It gets no input, which may be the caller's keys, and what it says on
/// standard error is dropped, since that may hold secrets.
fn run(command: &str) -> Attempt<Vec<u8>> {
    let execute = || -> io::Result<_> {
        let mut shell = shell(command);
        let mut child =
            shell.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let mut output = Vec::new();
        let read = child.stdout.take().map(|it| it.take(MAX_OUTPUT_BYTES).read_to_end(&mut output));
        let status = child.wait()?;
        read.transpose().map(|_| (status, output))
    };
    let problem = match execute() {
        Ok((status, output)) if status.success() => return Ok(output),
        Ok((status, _)) => format!("credential_process failed ({status}); run it to see why"),
        Err(error) => format!("running credential_process: {error}"),
    };
    Err(Failure::permanent(ErrorKind::PermissionDenied, problem))
}

#[cfg(not(windows))]
fn shell(command: &str) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", command]);
    shell
}

#[cfg(windows)]
fn shell(command: &str) -> Command {
    use std::os::windows::process::CommandExt;
    let mut shell = Command::new("cmd");
    shell.raw_arg(format!("/S /C \"{command}\""));
    shell
}

#[cfg(test)]
mod tests {
    use super::*;

    fn provider(variables: &[(&str, &str)], properties: &str) -> Attempt<Provider> {
        let profile = Profile::parse("default", &format!("[default]\n{properties}"), "")?;
        Provider::new(&Environment::of(variables), &profile)
    }

    #[test]
    fn variables_come_before_the_profile_and_never_mix_with_it() {
        let keys = "aws_access_key_id = file\naws_secret_access_key = s\naws_session_token = t";
        let variables = [("AWS_ACCESS_KEY_ID", "variable"), ("AWS_SECRET_ACCESS_KEY", "s")];
        let current = |variables, properties| {
            let credentials = provider(variables, properties).unwrap().current().unwrap();
            credentials.map(|it| (it.access_key_id.clone(), it.session_token.is_some()))
        };
        assert_eq!(current(&variables, keys), Some(("variable".into(), false)));
        assert_eq!(current(&[], keys), Some(("file".into(), true)));
        assert_eq!(current(&[], &format!("{keys}\nrole_arn = a")), None);
        assert_eq!(provider(&variables[..1], keys).err().unwrap().kind, ErrorKind::InvalidInput);
    }

    #[cfg(unix)]
    #[test]
    fn process_runs_again_only_when_its_credentials_are_due() {
        let json = r#"{"Version":1,"AccessKeyId":"%s","SecretAccessKey":"s","Expiration":"%s"}"#;
        let expiration = Timestamp::now() + Duration::from_secs(3600);
        // The shell's process id tells the runs apart.
        let property = format!("credential_process = printf '{json}' $$ {expiration}");
        let provider = provider(&[], &property).unwrap();
        let id = || provider.current().unwrap().unwrap().access_key_id.clone();
        let first = id();
        assert_eq!(id(), first);

        let Provider::Process { latest, .. } = &provider else { panic!("no process") };
        let mut guard = lock(latest);
        let renew_at = &mut Arc::get_mut(guard.as_mut().unwrap()).unwrap().renew_at;
        assert!(renew_at.unwrap() <= Instant::now() + Duration::from_secs(3300));
        *renew_at = Some(Instant::now());
        drop(guard);
        assert_ne!(id(), first);
    }

    #[cfg(unix)]
    #[test]
    fn failed_process_is_explained_and_not_quoted() {
        let keys = r#""AccessKeyId":"secret","SecretAccessKey":"secret""#;
        for (command, expected) in [
            ("echo secret; exit 3".into(), "exit status: 3"),
            ("echo secret".into(), "to print JSON"),
            ("yes secret".into(), "failed"),
            (format!(r#"echo '{{"Version":2,{keys}}}'"#), "Version 1"),
            (format!(r#"echo '{{"Version":1,{keys},"Expiration":"secret"}}'"#), "RFC 3339"),
            (
                format!(r#"echo '{{"Version":1,{keys},"Expiration":"2001-01-01T00:00:00Z"}}'"#),
                "expired",
            ),
        ] {
            let provider = provider(&[], &format!("credential_process = {command}")).unwrap();
            let message = provider.current().err().unwrap().message;
            assert!(message.contains(expected) && !message.contains("secret"), "{message}");
        }
    }
}
