//! A URL, split into what is sent and what may be shown.

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{
    AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode,
};
use ureq::http::Uri;
use url::Url;

/// What people leave unescaped in a URL, and a request cannot carry.
const UNSENDABLE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');
/// All but the slash and the unreserved characters of RFC 3986. S3 signs paths in this form.
const ESCAPED_IN_PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'/');

/// Where a file is. It holds secrets, so it has no `Debug`.
#[derive(Clone)]
pub struct Address {
    /// The URL without its user and password.
    pub uri: Uri,
    /// Those two, as the value of an `Authorization` header.
    pub authorization: Option<String>,
    /// The URL without them or its query, for messages.
    pub name: String,
}

impl Address {
    /// Parses an `http` or `https` URL.
    pub fn parse(url: &str) -> Option<Self> {
        let url = utf8_percent_encode(url, UNSENDABLE).to_string();
        let (scheme, rest) = url.split_once("://")?;
        let scheme = ["http", "https"].into_iter().find(|it| scheme.eq_ignore_ascii_case(it))?;
        let (authority, target) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (user, server) = authority.rsplit_once('@').unwrap_or(("", authority));
        let uri: Uri = format!("{scheme}://{server}{target}").parse().ok()?;
        let host = uri.host().filter(|host| !host.is_empty())?;
        if host != server && uri.port().is_none() {
            return None;
        }
        // A later `@` may end a password with a slash in it, which was then taken for the host.
        let name = match target.contains('@') {
            true => format!("{scheme}://..."),
            false => format!("{scheme}://{server}{}", uri.path()),
        };
        Some(Self { uri, authorization: (!user.is_empty()).then(|| basic(user)), name })
    }

    pub fn is_https(&self) -> bool {
        self.uri.scheme_str() == Some("https")
    }

    /// Without the brackets of an IPv6 address.
    pub fn host(&self) -> &str {
        self.uri.host().unwrap_or_default().trim_matches(['[', ']'])
    }

    /// Where a redirect from here to `location` leads. This address's password does not go along.
    pub fn redirect(&self, location: &str) -> Option<Self> {
        // A URL with a host may be signed, so it is not normalized. Nor does `Url` see a host that
        // `parse` has not passed, as it would after a backslash.
        if location.starts_with("//") {
            return Self::parse(&format!("{}:{location}", self.uri.scheme()?));
        }
        if location.split(['/', '?', '#']).next()?.contains(':') {
            return Self::parse(location);
        }
        let path = utf8_percent_encode(location, UNSENDABLE).to_string().replace('\\', "%5C");
        Self::parse(Url::parse(&self.uri.to_string()).ok()?.join(&path).ok()?.as_str())
    }

    /// The file `name` in the folder at this address, with the same password and query.
    pub fn join(&self, name: &str) -> Option<Self> {
        let (scheme, server) = (self.uri.scheme()?, self.uri.authority()?);
        let folder = self.uri.path().trim_end_matches('/');
        let name = utf8_percent_encode(name, ESCAPED_IN_PATH);
        let query = self.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
        let file = Self::parse(&format!("{scheme}://{server}{folder}/{name}{query}"))?;
        Some(Self { authorization: self.authorization.clone(), ..file })
    }
}

/// The credentials of RFC 7617, from a URL's `user` or `user:password`.
fn basic(user: &str) -> String {
    let mut credentials: Vec<u8> = percent_decode_str(user).collect();
    if !user.contains(':') {
        credentials.push(b':');
    }
    format!("Basic {}", BASE64_STANDARD.encode(credentials))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn name_has_no_credentials() {
        for (url, name) in [
            ("HTTP://user:secret@host:81/a b.opi?secret#secret", "http://host:81/a%20b.opi"),
            ("https://secret:se@cret@[::1]/é", "https://[::1]/%C3%A9"),
            ("http://secret:80/secret@host/a.opi", "http://..."),
            ("http://host/a.opi?user=me@secret", "http://..."),
        ] {
            assert_eq!(Address::parse(url).unwrap().name, name);
        }
    }

    #[test]
    fn file_in_a_folder_keeps_the_password_and_query() {
        for folder in ["http://me:pw@host/a?token", "http://me:pw@host/a/?token"] {
            let file = Address::parse(folder).unwrap().join("b c?.opi").unwrap();
            assert_eq!(file.uri.to_string(), "http://host/a/b%20c%3F.opi?token");
            assert_eq!(file.authorization.unwrap(), "Basic bWU6cHc=");
        }
    }

    #[test]
    fn redirect_leads_to_another_host_only_by_naming_a_valid_one() {
        let from = Address::parse("https://host/a/b").unwrap();
        for (location, to) in [
            ("//other/c/../d", Some("https://other/c/../d")),
            ("../c?at=1:2", Some("https://host/c?at=1:2")),
            ("/\\other%41", Some("https://host/%5Cother%41")),
            ("//other%af%41", None),
            ("http://other%af%41", None),
            ("ftp://other%af%41", None),
        ] {
            let found = from.redirect(location).map(|address| address.uri.to_string());
            assert_eq!(found.as_deref(), to, "{location}");
        }
    }

    #[test]
    fn credentials_are_percent_decoded() {
        // The example in RFC 7617.
        let address = Address::parse("http://Aladdin:open%20sesame@host/").unwrap();
        assert_eq!(address.authorization.unwrap(), "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==");
        assert_eq!(address.uri, "http://host/");
    }
}
