//! Converts a tar archive of RDF/XML files on standard input to N-Triples on standard output, with
//! oxrdfxml. The benchmarks use it to time the same graph in both formats.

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
