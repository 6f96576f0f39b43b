//! Runs the parsers in this process, which is much quicker than the binary.

/// Each record as `key=value`. `flags` may be quoted as a hint quotes them.
pub fn parse(flags: &str, input: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let flags = flags.replace("' '", "SPACE").replace('\'', "");
    let flags: Vec<_> =
        flags.split_whitespace().map(|f| if f == "SPACE" { " " } else { f }).collect();
    let show =
        |(key, value): idxtool::Pair| String::from_utf8_lossy(&[key, value].join(&b'=')).into();
    Ok(idxtool::parse(&flags, input.as_ref())?.into_iter().map(show).collect())
}

#[track_caller]
pub fn assert_reads(flags: &str, input: impl AsRef<[u8]>, expected: &[&str]) {
    assert_eq!(parse(flags, input).unwrap(), expected);
}

#[track_caller]
pub fn assert_refuses(flags: &str, input: impl AsRef<[u8]>, phrases: &[&str]) {
    let message = parse(flags, input).unwrap_err();
    for phrase in phrases {
        assert!(message.contains(phrase), "no {phrase:?} in: {message}");
    }
}

/// Asserts the records, and that they draw no warning.
#[track_caller]
pub fn assert_clean(flags: &str, input: impl AsRef<[u8]>, expected: &[&str]) {
    assert_reads(&format!("{flags} --strict"), input, expected);
}

/// Asserts that the input is read, with a warning that holds each of `phrases`.
#[track_caller]
pub fn assert_warns(flags: &str, input: impl AsRef<[u8]>, phrases: &[&str]) {
    parse(flags, &input).unwrap();
    assert_refuses(&format!("{flags} --strict"), input, phrases);
}

/// Asserts a warning that names `remedy`, which then gives `expected` with no warning.
#[track_caller]
pub fn assert_hints(flags: &str, input: impl AsRef<[u8]>, remedy: &str, expected: &[&str]) {
    assert_warns(flags, &input, &[remedy]);
    assert_clean(&format!("{flags} {remedy}"), input, expected);
}
