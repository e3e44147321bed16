//! The `statix` command. The Python package has the same one.

mod cli;

fn main() -> std::process::ExitCode {
    let program = std::env::current_exe().map_or_else(|_| "statix".into(), Into::into);
    cli::main(std::env::args_os(), &[program]).into()
}
