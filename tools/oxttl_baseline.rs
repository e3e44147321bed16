//! The baseline for speed: one thread of lenient oxttl parses an N-Triples or N-Quads file, and
//! does nothing with it.

use std::error::Error;
use std::fs::File;

use oxttl::{NQuadsParser, NTriplesParser};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("usage: oxttl-baseline FILE.nt|FILE.nq")?;
    let file = File::open(&path)?;
    let statements = if path.ends_with(".nq") {
        NQuadsParser::new().lenient().for_reader(file).flatten().count()
    } else {
        NTriplesParser::new().lenient().for_reader(file).flatten().count()
    };
    println!("{statements}");
    Ok(())
}
