//! The `statix` binary. All its code is in `cli/`, which the Python package compiles in too.

mod cli;

fn main() -> std::process::ExitCode {
    // A Slurm task starts this program again, by a command that is here only its path.
    let program = std::env::current_exe().map_or_else(|_| "statix".into(), Into::into);
    cli::main(std::env::args_os(), &[program]).into()
}
