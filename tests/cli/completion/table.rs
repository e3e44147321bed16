//! Reads the table that `complete` writes, which has an instance, a class and a confidence a row.

use std::collections::BTreeMap;

use crate::support::{Sandbox, table_rows};

/// Each row as `instance class`, with the IRIs cut down to their names, such as `rex Dog`.
pub fn statements(table: &str) -> Vec<String> {
    let shorten =
        |row: Vec<&str>| row[..2].join(" ").replace("<http://e.org/", "").replace('>', "");
    table_rows(table).map(shorten).collect()
}

/// The confidence of each of the [`statements`], as it is printed.
pub fn confidences(table: &str) -> BTreeMap<String, String> {
    let last_column = table_rows(table).map(|row| row.last().unwrap().to_string());
    statements(table).into_iter().zip(last_column).collect()
}

/// The [`statements`] that `complete` adds to a dump.
pub fn added(dump: &str, flags: &str) -> Vec<String> {
    let sandbox = Sandbox::with("dump.nt", dump);
    statements(&sandbox.ok(&format!("statix complete dump.nt -o - {flags}")))
}
