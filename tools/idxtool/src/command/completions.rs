//! `idxtool completions`.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::Cli;
use crate::failure::Result;
use crate::output::print;

const EXAMPLES: &str = "\
Examples:
  idxtool completions bash > ~/.local/share/bash-completion/completions/idxtool
  idxtool completions fish > ~/.config/fish/completions/idxtool.fish";

/// Print a shell's completion script
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Completions {
    /// The shell to complete for
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "idxtool", &mut script);
        print(&script)
    }
}
