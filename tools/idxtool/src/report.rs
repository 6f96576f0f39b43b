//! Messages on standard error. By default they are coloured only on a terminal.

use std::io::Write;

use anstyle::{AnsiColor, Style};

use crate::failure::{Failure, Status};
use crate::humanize::printable;

const ERROR: Style = AnsiColor::Red.on_default().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();
const HELP: Style = AnsiColor::Cyan.on_default().bold();
const DONE: Style = AnsiColor::Green.on_default().bold();

/// Prints a failure and returns its exit status.
pub fn error(failure: &Failure) -> Status {
    if failure.status() != Status::Success {
        with_advice(ERROR, "error:", failure);
    }
    failure.status()
}

/// Prints the first few, since many inputs of one kind would bury the summary.
pub fn warnings(warnings: &[Failure]) {
    const MAX_WARNINGS: usize = 8;
    warnings.iter().take(MAX_WARNINGS).for_each(warning);
    if let more @ 1.. = warnings.len().saturating_sub(MAX_WARNINGS) {
        warning(&Failure::new(format_args!("and {more} more")));
    }
}

pub fn warning(warning: &Failure) {
    with_advice(WARNING, "warning:", warning);
}

/// A line that says what a command is doing, or has done.
pub fn summary(verb: &str, text: &str) {
    line(DONE, verb, text);
}

fn with_advice(style: Style, label: &str, failure: &Failure) {
    line(style, label, &failure.to_string());
    for help in failure.advice() {
        line(HELP, "  help:", help);
    }
}

fn line(style: Style, label: &str, text: &str) {
    let line = format!("{style}{label}{style:#} {}\n", printable(text));
    // There is nowhere left to report a failure of standard error.
    let _ = anstream::stderr().write_all(line.as_bytes());
}
