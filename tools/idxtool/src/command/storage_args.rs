//! The flags that say how `build` and `merge` store their records.

use clap::{Args, value_parser};
use oneprobe::Options;

#[derive(Args)]
pub struct StorageArgs {
    /// Compress the keys and the values; a lookup still takes one read
    #[arg(long, overrides_with = "no_compress")]
    compress: bool,
    /// Store them as they are, and do not suggest compressing them
    #[arg(long, hide_short_help = true)]
    no_compress: bool,
    /// Add a filter of BITS for each key, which answers most absent keys with no read: with 10, all
    /// but about 1%. 0 is no filter
    #[arg(long, value_name = "BITS", value_parser = value_parser!(u8).range(..=32))]
    filter: Option<u8>,
}

impl StorageArgs {
    /// Sets only what a flag names, so that a merge keeps the rest as its first input has it.
    pub fn apply(&self, mut options: Options) -> Options {
        if self.compress || self.no_compress {
            options = options.compress(self.compress);
        }
        self.filter.into_iter().fold(options, Options::filter_bits)
    }

    pub fn declines_compression(&self) -> bool {
        self.no_compress
    }
}
