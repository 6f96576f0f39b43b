//! Why a command stopped: what went wrong, where, and what to do about it.

use std::{fmt, io, process::ExitCode};

use crate::humanize::quoted;

pub type Result<T> = std::result::Result<T, Failure>;

/// The exit status. As with grep, a higher one is a worse outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success = 0,
    KeyAbsent = 1,
    BadInput = 2,
    BadIndex = 3,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// A location in an input, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Line(u64),
    /// For the formats that have no lines.
    Record(u64),
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Record(record) => write!(f, "record {record}"),
        }
    }
}

/// Boxed, so that the results passed along for every row stay small.
#[derive(Debug)]
pub struct Failure(Box<Details>);

#[derive(Debug)]
struct Details {
    status: Status,
    file: Option<String>,
    position: Option<Position>,
    message: String,
    help: Vec<String>,
}

impl Failure {
    #[cold]
    pub fn new(message: impl fmt::Display) -> Self {
        let (status, message) = (Status::BadInput, message.to_string());
        Self(Box::new(Details { status, file: None, position: None, message, help: Vec::new() }))
    }

    /// A failed write to standard output. A reader that has left, such as `head`, is no fault.
    pub fn of_output(error: io::Error) -> Self {
        let failure = Self::new(format_args!("cannot write to standard output: {error}"));
        match error.kind() {
            io::ErrorKind::BrokenPipe => failure.with_status(Status::Success),
            _ => failure,
        }
    }

    pub fn help(mut self, help: impl fmt::Display) -> Self {
        self.0.help.push(help.to_string());
        self
    }

    pub fn help_if(self, applies: bool, help: impl fmt::Display) -> Self {
        if applies { self.help(help) } else { self }
    }

    pub fn at(mut self, position: Position) -> Self {
        self.0.position = Some(position);
        self
    }

    pub fn at_line(self, line: u64) -> Self {
        self.at(Position::Line(line))
    }

    /// Names the file, unless the failure knows its file already.
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Names the column, if there is one to name.
    pub fn in_column(mut self, column: Option<&str>) -> Self {
        if let Some(column) = column {
            self.0.message = format!("column {}: {}", quoted(column.as_bytes()), self.0.message);
        }
        self
    }

    pub fn with_status(mut self, status: Status) -> Self {
        self.0.status = status;
        self
    }

    pub fn status(&self) -> Status {
        self.0.status
    }

    pub fn advice(&self) -> &[String] {
        &self.0.help
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.file, self.0.position) {
            (Some(file), Some(Position::Line(line))) => write!(f, "{file}:{line}: ")?,
            (Some(file), Some(position)) => write!(f, "{file}: {position}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(position)) => write!(f, "{position}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.0.message)
    }
}
