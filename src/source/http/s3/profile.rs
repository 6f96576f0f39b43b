//! A profile in AWS's `config` and `credentials` files.
//!
//! ```text
//! [profile NAME]          in `credentials` just [NAME]; in both, [default]
//! region = eu-west-1      # a comment
//! s3 =
//!   addressing_style = path      known here as s3.addressing_style
//! ```

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::source::http::environment::Environment;
use crate::source::http::failure::{Attempt, Failure};

const MAX_FILE_BYTES: u64 = 16 << 20;

type Properties = HashMap<String, String>;

/// It holds secrets, so it has no `Debug`.
pub struct Profile {
    pub name: String,
    /// `None` if neither file has the profile.
    properties: Option<Properties>,
}

impl Profile {
    pub fn load(environment: &Environment) -> Attempt<Self> {
        let home = environment.first(&["HOME", "USERPROFILE"]).map(|(_, home)| Path::new(home));
        let read = |variable, default| {
            let path = environment.get(variable).unwrap_or(default);
            let path = match path.strip_prefix("~/") {
                Some(rest) => home.map(|home| home.join(rest)),
                None => Some(PathBuf::from(path)),
            };
            path.map_or(Ok(String::new()), |path| read_if_present(&path))
        };
        let config = read("AWS_CONFIG_FILE", "~/.aws/config")?;
        let credentials = read("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials")?;
        let chosen = environment.first(&["AWS_PROFILE", "AWS_DEFAULT_PROFILE"]);
        let (variable, name) = chosen.unwrap_or(("", "default"));
        let profile = Self::parse(name, &config, &credentials)?;
        if profile.properties.is_none() && name != "default" {
            let problem = format!("{variable} is {name:?}, but no AWS file has that profile");
            return Err(Failure::invalid_setting(problem));
        }
        Ok(profile)
    }

    /// The profile `name`, from the text of both files.
    pub fn parse(name: &str, config: &str, credentials: &str) -> Attempt<Self> {
        let mut config = parse_sections("config", config)?;
        let mut credentials = parse_sections("credentials", credentials)?;
        // Later ones override earlier ones.
        let sections = [
            config.remove(name).filter(|_| name == "default"),
            config.remove(&format!("profile {name}")),
            credentials.remove(name),
        ];
        let properties = sections.into_iter().flatten().reduce(|mut all, section| {
            all.extend(section);
            all
        });
        let mut profile = Self { name: name.into(), properties };
        let services =
            profile.get("services").and_then(|it| config.remove(&format!("services {it}")));
        if let (Some(properties), Some(services)) = (&mut profile.properties, services) {
            properties.extend(services.into_iter().filter(|(name, _)| name.starts_with("s3.")));
        }
        Ok(profile)
    }

    /// An empty property counts as unset.
    pub fn get(&self, property: &str) -> Option<&str> {
        self.properties.as_ref()?.get(property).map(String::as_str).filter(|it| !it.is_empty())
    }
}

fn read_if_present(path: &Path) -> Attempt<String> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 > MAX_FILE_BYTES => {
            Err(Failure::invalid_setting(format!("{path:?} is longer than 16 MiB")))
        }
        Ok(_) => Ok(String::from_utf8_lossy(&bytes).into_owned()),
        // Also when the home folder is another user's, as it often is in a container.
        Err(_) if !path.exists() => Ok(String::new()),
        Err(error) => Err(Failure::invalid_setting(format!("reading {path:?}: {error}"))),
    }
}

fn parse_sections(file: &str, text: &str) -> Attempt<HashMap<String, Properties>> {
    let mut sections = HashMap::<_, Properties>::new();
    let mut section = None;
    // The last property that is not nested, and its indentation.
    let mut parent: Option<(String, usize)> = None;
    for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
        let (indentation, line) = (line.len() - line.trim_start().len(), line.trim());
        // The line itself may hold a secret.
        let malformed = || {
            let expected = "expected [section] or, under one, name = value";
            Failure::invalid_setting(format!("line {number} of the AWS {file} file: {expected}"))
        };
        if line.is_empty() || line.starts_with(['#', ';']) {
            continue;
        }
        if let Some(rest) = line.strip_prefix('[') {
            let words = rest.split_once(']').ok_or_else(malformed)?.0.split_whitespace();
            let title = words.collect::<Vec<_>>().join(" ").replace(['"', '\''], "");
            (section, parent) = (Some(sections.entry(title).or_default()), None);
            continue;
        }
        let properties = section.as_mut().ok_or_else(malformed)?;
        let property = line.split_once(['=', ':']).map(|(name, value)| {
            (name.trim().to_ascii_lowercase(), without_comment(value).to_owned())
        });
        match parent.as_ref().filter(|parent| indentation > parent.1) {
            Some((parent, _)) => {
                // Only S3's nested properties matter here, and other such lines are free text.
                let nested = property.filter(|_| parent == "s3");
                properties.extend(nested.map(|(name, value)| (format!("s3.{name}"), value)));
            }
            None => {
                let (name, value) = property.ok_or_else(malformed)?;
                parent = Some((name.clone(), indentation));
                properties.insert(name, value);
            }
        }
    }
    Ok(sections)
}

/// A semicolon starts none here, since commands have them.
fn without_comment(value: &str) -> &str {
    let end = [" #", "\t#"].iter().filter_map(|mark| value.find(mark)).min();
    value[..end.unwrap_or(value.len())].trim()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_file_overrides_config_and_other_profiles_are_ignored() {
        let config = "\u{feff}; note\r\n[work]\r\nwrong = 1\r\n[ profile  \"work\" ] # note\r\n\
            A = config\r\nb=x#y=z # note\r\nec2 =\r\n  b = nested\r\n  text\r\ns3 =\r\n\tc = 3\r\n\
            [default]\r\nwrong = 1";
        let profile = Profile::parse("work", config, "[work]\n  a = credentials\n  d: 4").unwrap();
        assert_eq!(
            ["a", "b", "s3.c", "d", "wrong"].map(|property| profile.get(property)),
            [Some("credentials"), Some("x#y=z"), Some("3"), Some("4"), None]
        );
    }

    #[test]
    fn malformed_line_is_numbered_and_not_quoted() {
        for text in ["[default]\nsecret", "\nkey = secret", "\n[secret"] {
            let message = Profile::parse("default", "", text).err().unwrap().message;
            assert!(message.starts_with("line 2 of the AWS credentials file"), "{message}");
            assert!(!message.contains("secret"));
        }
    }

    #[test]
    fn files_are_found_in_the_home_folder_and_a_named_profile_must_exist() {
        let home = tempfile::tempdir().unwrap();
        std::fs::create_dir(home.path().join(".aws")).unwrap();
        std::fs::write(home.path().join(".aws/config"), "[profile work]\nregion = r").unwrap();
        let load = |name| {
            let home = home.path().to_str().unwrap();
            Profile::load(&Environment::of(&[("HOME", home), ("AWS_PROFILE", name)]))
        };
        assert_eq!(load("work").unwrap().get("region"), Some("r"));
        assert_eq!(load("").unwrap().get("region"), None);
        assert!(load("play").err().unwrap().message.starts_with("AWS_PROFILE is \"play\""));
    }
}
