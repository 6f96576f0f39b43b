//! Notices a list whose lines are really rows, split by something that is never guessed.

use super::lines::Sample;
use super::shape::Shape;
use crate::failure::Failure;
use crate::input::options::delimiter_argument;

const SAMPLED_LINES: usize = 200;

/// The warning for a text that is about to be read as whole lines.
pub fn lint(sample: &Sample) -> Option<Failure> {
    let (mut lines, mut texts, mut first_line) = (sample.lines(), Vec::new(), None);
    while texts.len() < SAMPLED_LINES && lines.advance().ok()? {
        first_line.get_or_insert(lines.number());
        texts.push(String::from_utf8_lossy(lines.text().trim_ascii()).into_owned());
    }
    // The first line may be a header.
    let texts = &texts[usize::from(texts.len() > 2)..];
    let delimiter = " :=,;|".chars().find(|&delimiter| splits(texts, delimiter))?;
    let argument = delimiter_argument(delimiter as u8);
    let count = |text: &String| text.matches(delimiter).count();
    let is_padded = |text: &String| text.contains(&format!("{delimiter} "));
    let mut flags = format!("--delimiter {argument}");
    if texts.iter().any(|text| count(text) != count(&texts[0])) {
        flags += " --ragged";
    }
    if texts.iter().any(is_padded) {
        flags += " --trim";
    }
    let problem = format!("each whole line is a key, though the lines look split at {argument}");
    let help = format!("read columns with {flags}, or pass --format lines");
    Some(Failure::new(problem).at_line(first_line?).help(help))
}

/// Whether nearly all of `texts` look like a key, `delimiter` and a value.
fn splits(texts: &[String], delimiter: char) -> bool {
    let keys: Vec<&str> = texts.iter().filter_map(|text| key_of(text, delimiter)).collect();
    let is_enough = match keys[..] {
        [] => false,
        [key] => Shape::of(key) == Shape::Digest,
        // A prefix that all share, as in `user:17`, is a namespace. A hosts file repeats an address.
        [first, ..] => keys.iter().any(|&key| key != first) || Shape::of(first) == Shape::Address,
    };
    is_enough && 10 * keys.len() >= 9 * texts.len()
}

fn key_of(text: &str, delimiter: char) -> Option<&str> {
    let (key, rest) = text.split_once(delimiter)?;
    let (key_shape, rest_shape) = (Shape::of(key), Shape::of(rest));
    let is_pair = match delimiter {
        // Two words are as likely a name, and a date and a time are one timestamp.
        ' ' => match (key_shape, rest_shape) {
            (Shape::Numeric, Shape::Numeric) => false,
            (Shape::Number | Shape::Numeric, _) => {
                !rest.trim().contains(' ') || rest_shape.is_data()
            }
            _ => {
                key_shape.is_data()
                    || rest_shape.is_data()
                    || key_shape == Shape::Dotted && rest_shape == key_shape
            }
        },
        // These have such punctuation in them.
        _ if is_one_value(text, key) => false,
        // So has prose, with a space after it.
        ',' | ';' => !rest.starts_with(' '),
        _ => !key.trim().contains(' ') || rest_shape.is_data(),
    };
    (is_pair && !key.is_empty() && !rest.trim_matches(delimiter).is_empty()).then_some(key)
}

fn is_one_value(text: &str, key: &str) -> bool {
    match Shape::of(text) {
        Shape::Url | Shape::Address => true,
        Shape::Path => key.len() == 1,
        // A time or a MAC address comes in pairs of digits, where a count would not.
        Shape::Digest | Shape::Numeric => {
            let is_short = |part: &str| part.len() <= 2 || part.contains(['-', '/']);
            is_short(key) && text.split(':').nth(1).is_some_and(|part| part.len() == 2)
        }
        _ => false,
    }
}
