//! Writes N-Triples as HDT with the `hdt` crate, for the benchmarks and `tests/data/sample.hdt`.
//! It is a separate package because that crate has many dependencies.

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, input_path, output_path] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: to-hdt FILE.nt FILE.hdt".into());
    };
    let mut out = BufWriter::new(File::create(output_path)?);
    hdt::Hdt::read_nt(input_path)?.write(&mut out)?;
    Ok(out.flush()?)
}
