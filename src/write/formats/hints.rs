//! A file of hints, in the form in which they are read.

use super::Writer;
use super::terms::{self, Style};
use crate::error::Result;
use crate::matrix::WeightTable;

pub(crate) fn write(weights: &WeightTable, out: &mut Writer) -> Result<()> {
    weights.iter().try_for_each(|(property, weight)| {
        writeln!(out, "{weight} {}", terms::iri(property, Style::Table))
    })
}
