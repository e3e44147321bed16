//! Writes the RDF/XML members of a tar archive as N-Triples, with oxrdfxml, for the benchmarks.

use std::error::Error;
use std::io::{self, BufWriter, Write};

fn main() -> Result<(), Box<dyn Error>> {
    let mut out = BufWriter::new(io::stdout().lock());
    for member in tar::Archive::new(io::stdin().lock()).entries()? {
        for triple in oxrdfxml::RdfXmlParser::new().lenient().for_reader(member?) {
            writeln!(out, "{} .", triple?)?;
        }
    }
    Ok(out.flush()?)
}
