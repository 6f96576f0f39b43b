//! The library's errors, with the exit status and the advice that fit the command line.

use oneprobe::{Error, ErrorKind};

use crate::failure::{Failure, Status};

pub const DUPLICATES_HELP: &str =
    "keep one with --duplicates first|last, or every value with --duplicates all";

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        let failure = Self::new(&error);
        match error.kind() {
            ErrorKind::NotAnIndex { .. } | ErrorKind::Damaged { .. } => {
                failure.with_status(Status::BadIndex)
            }
            ErrorKind::Truncated { .. } => {
                failure.with_status(Status::BadIndex).help("copy or build it again")
            }
            ErrorKind::NewerVersion { .. } => {
                failure.with_status(Status::BadIndex).help("read it with a later idxtool")
            }
            ErrorKind::Superseded { .. } => failure.help("run the command again"),
            ErrorKind::Approximate => {
                failure.help("only an index built without --fingerprint can list its keys")
            }
            ErrorKind::NotUniform { .. } => failure
                .help("check --count if you gave it; keys other than digests take --sorted alone"),
            ErrorKind::Crowded { .. } => failure.help("build again with --seed random"),
            ErrorKind::OverBudget { needed, .. } => failure.help(format_args!(
                "pass --memory {}M or more, or use --scheme displace",
                needed.div_ceil(1 << 20)
            )),
            ErrorKind::Io { source, .. } if source.kind() == std::io::ErrorKind::StorageFull => {
                failure.help("free some space, or put scratch files elsewhere with --temp-dir")
            }
            _ => failure,
        }
    }
}
