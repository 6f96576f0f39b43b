//! Where records were read, and how, for messages.

use crate::failure::{Failure, Position};
use crate::humanize::counted;
use crate::input::format::Description;

/// Where a record was read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    /// Which input, from 0.
    pub input: usize,
    /// The line, or in a format without lines the record, from 1.
    pub number: u64,
}

/// What has been learned of the inputs so far.
#[derive(Default)]
pub struct InputLog {
    pub(super) names: Vec<String>,
    pub(super) descriptions: Vec<Description>,
    pub records: u64,
    /// The rows that were left out for a null value.
    pub nulls: u64,
    pub warnings: Vec<Failure>,
}

impl InputLog {
    pub fn locate(&self, failure: Failure, location: Location) -> Failure {
        failure
            .at(self.descriptions[location.input].position(location.number))
            .in_file(&self.names[location.input])
    }

    /// As [`Self::locate`], for a fault of the key.
    pub fn locate_key(&self, failure: Failure, location: Location) -> Failure {
        let column = self.descriptions[location.input].schema.key_column.as_deref();
        self.locate(failure.in_column(column), location)
    }

    /// As [`Self::locate`], for a fault of the value.
    pub fn locate_value(&self, failure: Failure, location: Location) -> Failure {
        let column = self.descriptions[location.input].schema.value_column.as_deref();
        self.locate(failure.in_column(column), location)
    }

    /// `location`, as a message about `other` mentions it: "on line 37".
    pub fn mention(&self, location: Location, other: Location) -> String {
        let position = self.descriptions[location.input].position(location.number);
        let preposition = if matches!(position, Position::Line(_)) { "on" } else { "in" };
        if location.input == other.input {
            format!("{preposition} {position}")
        } else {
            format!("{preposition} {position} of {}", self.names[location.input])
        }
    }

    /// The inputs and how they were read, with neighbours that were read alike taken together.
    pub fn describe(&self) -> String {
        let inputs: Vec<_> = self.names.iter().zip(&self.descriptions).collect();
        let groups = inputs.chunk_by(|(_, a), (_, b)| a == b).map(|group| {
            let (name, description) = group[0];
            match group.len() as u64 - 1 {
                0 => format!("{name} ({})", description.describe()),
                others => {
                    format!("{name} and {} ({})", counted(others, "other"), description.describe())
                }
            }
        });
        groups.collect::<Vec<_>>().join(", ")
    }
}
