//! The constraints of the types as the report's script reads them: a line of JSON for each type.
//!
//! The lines have a budget of bytes. The largest types come first, and each type's broken
//! constraints before its others, so what is left out matters least.

use std::cmp::Reverse;

use super::escape::script_json;
use crate::error::Result;
use crate::report::Type;
use crate::write::files::Writer;
use crate::write::findings::ConstraintsOfType;

pub(super) const CONSTRAINT_BYTES: usize = 3_000_000;
const MAX_CONSTRAINTS_PER_TYPE: usize = 200;

/// A line is `[type number, number of constraints, [[property, demand, support, broken by, examples]]]`.
pub(super) fn write(
    types: &[Type],
    constraints_of: &ConstraintsOfType<'_>,
    out: &mut Writer,
) -> Result<()> {
    let mut by_size: Vec<usize> = (0..types.len()).collect();
    by_size.sort_by_key(|&number| Reverse(types[number].instances));
    let mut free_bytes = CONSTRAINT_BYTES;
    out.put("#constraints\n")?;
    for type_number in by_size {
        let mut constraints = constraints_of(type_number);
        constraints.sort_by_key(|constraint| constraint.broken_by == 0);
        let shown = constraints.iter().take(MAX_CONSTRAINTS_PER_TYPE);
        let rows: Vec<_> = shown
            .map(|row| (&row.property_name, &row.demand, row.support, row.broken_by, &row.examples))
            .collect();
        let line = script_json(&(type_number, constraints.len(), rows))?;
        let Some(left) = free_bytes.checked_sub(line.len() + 1) else { break };
        free_bytes = left;
        writeln!(out, "{line}")?;
    }
    Ok(())
}
