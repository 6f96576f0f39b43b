//! The flags that bound a writer's use of the machine.

use std::path::{Path, PathBuf};

use clap::Args;
use oneprobe::Options;

pub const MIN_MEMORY: usize = 1 << 20;

#[derive(Args)]
pub struct ResourceArgs {
    /// The memory to work in, such as 64M or 2G; the rest goes to scratch files
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = parse_size)]
    pub memory: usize,
    /// The most threads to work on; past two, each needs 32M of --memory [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    #[arg(hide_short_help = true)]
    threads: Option<u16>,
    /// Where scratch files go [default: beside the output]
    #[arg(long, value_name = "DIR")]
    #[arg(hide_short_help = true)]
    pub temp_dir: Option<PathBuf>,
    /// Print no progress bar, warnings or summary
    #[arg(short, long)]
    pub quiet: bool,
}

impl ResourceArgs {
    pub fn options(&self, scratch_directory: &Path) -> Options {
        let threads = self.threads.map_or(0, usize::from);
        Options::new().memory(self.memory).threads(threads).temp_dir(scratch_directory)
    }
}

fn parse_size(text: &str) -> std::result::Result<usize, &'static str> {
    // The crate wants a digit first, and `+1G` and `.5G` are sizes too.
    let text = format!("0{}", text.trim().trim_start_matches('+'));
    let bytes = parse_size::Config::new().with_binary().parse_size(text);
    let bytes = bytes.map_err(|_| "expected a size such as 64M or 1.5G, in K, M, G or T")?;
    let bytes = usize::try_from(bytes).unwrap_or(usize::MAX);
    if bytes < MIN_MEMORY { Err("the least is 1M; a bare number counts bytes") } else { Ok(bytes) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_powers_of_two_in_any_notation() {
        for text in [
            "1536M",
            "1536m",
            "1536 MiB",
            "1536MB",
            "1.5G",
            "1572864k",
            "+1.5g",
            ".00146484375T",
            "1.536e3M",
            "1610612736",
        ] {
            assert_eq!(parse_size(text), Ok(1536 << 20), "{text}");
        }
        for text in ["256", "-1G", "G", "1X", "1023K"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
