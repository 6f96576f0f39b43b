//! `idxtool man`.

use std::io;

use clap::{Args, CommandFactory};
use clap_mangen::roff::{Roff, roman};

use super::Cli;
use crate::failure::{Failure, Result};
use crate::output::print;

const EXAMPLES: &str = "\
Examples:
  idxtool man | man -l -
  idxtool man > /usr/local/share/man/man1/idxtool.1";

/// Print the manual page
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Man {}

impl Man {
    pub fn run(self) -> Result<()> {
        print(&page().map_err(Failure::new)?)
    }
}

/// One page for all the subcommands, so that there is one file to install.
fn page() -> io::Result<Vec<u8>> {
    let mut idxtool = Cli::command().disable_help_subcommand(true);
    idxtool.build();
    let mut page = Vec::new();
    let top = clap_mangen::Man::new(idxtool.clone());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    write_examples("DESCRIPTION", &idxtool, &mut page)?;
    for command in idxtool.get_subcommands() {
        write_examples(
            &format!("IDXTOOL {}", command.get_name().to_uppercase()),
            command,
            &mut page,
        )?;
        let mut options = Vec::new();
        let man = clap_mangen::Man::new(command.clone());
        man.render_synopsis_section(&mut options)?;
        man.render_options_section(&mut options)?;
        page.extend(String::from_utf8_lossy(&options).replace("\n.SH ", "\n.SS ").into_bytes());
    }
    Ok(page)
}

/// A section with what `command` does, and its examples as they are laid out for `--help`.
fn write_examples(title: &str, command: &clap::Command, page: &mut Vec<u8>) -> io::Result<()> {
    let text = |text: Option<&clap::builder::StyledStr>| text.map(ToString::to_string);
    let about = text(command.get_long_about().or(command.get_about())).unwrap_or_default();
    let mut roff = Roff::new();
    roff.control("SH", [title]).text([roman(about)]).control("PP", []).control("nf", []);
    for line in
        text(command.get_after_long_help().or(command.get_after_help())).unwrap_or_default().lines()
    {
        roff.text([roman(line)]);
    }
    roff.control("fi", []).to_writer(page)
}
