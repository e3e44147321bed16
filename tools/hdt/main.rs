//! Writes N-Triples as HDT with the `hdt` crate, for the benchmarks and `tests/data/sample.hdt`.
//! It is a package of its own because that crate has many dependencies.

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, from, to] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: to-hdt FILE.nt FILE.hdt".into());
    };
    let mut out = BufWriter::new(File::create(to)?);
    hdt::Hdt::read_nt(from)?.write(&mut out)?;
    Ok(out.flush()?)
}
