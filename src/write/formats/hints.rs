//! Writes weights of properties as `--hints` reads them, in lines such as
//! `0.25 <http://e.org/name>`.

use crate::error::Result;
use crate::matrix::WeightTable;
use crate::write::files::Writer;
use crate::write::terms::{self, Style};

pub(crate) fn write(weights: &WeightTable, out: &mut Writer) -> Result<()> {
    for (property, weight) in weights {
        writeln!(out, "{weight} {}", terms::iri(property, Style::Table))?;
    }
    Ok(())
}
