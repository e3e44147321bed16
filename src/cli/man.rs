//! `statix man`: renders the help of the program and of each subcommand as one man page, in roff.

use std::io;

use clap::{Command, CommandFactory};

use crate::cli::args::Cli;

/// The column at which the help is wrapped.
const HELP_WIDTH: usize = 72;

pub fn page() -> io::Result<Vec<u8>> {
    let mut program = Cli::command().disable_help_subcommand(true);
    program.build();
    let mut page = Vec::new();
    let man = clap_mangen::Man::new(program.clone());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    page.extend(help_section("description", &program).bytes());
    for subcommand in program.get_subcommands() {
        let title = format!("statix {}", subcommand.get_name());
        page.extend(help_section(&title, subcommand).bytes());
    }
    Ok(page)
}

/// A section that shows the `--help` of `command` verbatim, between roff's `.nf` and `.fi`.
fn help_section(title: &str, command: &Command) -> String {
    let help = command.clone().term_width(HELP_WIDTH).render_long_help().to_string();
    let body: String = help.lines().map(escaped_line).collect();
    format!(".SH \"{}\"\n.nf\n{body}.fi\n", title.to_uppercase())
}

/// Escapes a line for roff. The leading `\&` keeps a first `.` from being read as a request.
fn escaped_line(line: &str) -> String {
    format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-"))
}
