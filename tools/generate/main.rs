//! Writes a synthetic N-Triples dump with planted classes to standard output.

mod dump;

use std::io::{self, ErrorKind};

use clap::Parser;

use self::dump::{Args, Dump};

fn main() -> io::Result<()> {
    match Dump::new(Args::parse()).write(&mut io::stdout().lock()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}
