//! The `statix` binary. All its code is in `cli/`, which the Python package compiles in too.

mod cli;

fn main() -> std::process::ExitCode {
    let program = std::env::current_exe().map_or_else(|_| "statix".into(), Into::into);
    cli::main(std::env::args_os(), &[program]).into()
}
