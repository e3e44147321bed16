//! The man page, made from the help.

use std::io;

use clap::CommandFactory;

use crate::cli::args::Cli;

/// One page for the program and all its commands.
pub fn page() -> io::Result<Vec<u8>> {
    let (mut program, mut page) = (Cli::command().disable_help_subcommand(true), Vec::new());
    program.build();
    let man = clap_mangen::Man::new(program.clone());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    let preformatted = |title: &str, text: &str| {
        let lines = text
            .lines()
            .map(|line| format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-")));
        format!(".SH \"{}\"\n.nf\n{}.fi\n", title.to_uppercase(), lines.collect::<String>())
    };
    page.extend(
        preformatted("description", &program.clone().term_width(72).render_long_help().to_string())
            .bytes(),
    );
    for command in program.get_subcommands() {
        let help = command.clone().term_width(72).render_long_help().to_string();
        page.extend(preformatted(&format!("statix {}", command.get_name()), &help).bytes());
    }
    Ok(page)
}
