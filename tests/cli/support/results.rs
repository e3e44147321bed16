//! Parses the program's outputs into values that a test can compare.

use std::collections::BTreeSet;

use serde_json::Value;

/// The distinct lines of a text, for comparing outputs whose order may differ.
pub fn line_set(text: &str) -> BTreeSet<&str> {
    text.lines().collect()
}

/// The fields of each row of a `.tsv` result below its header: instance, class and confidence.
pub fn table_rows(table: &str) -> impl Iterator<Item = Vec<&str>> {
    table.lines().skip(1).map(|line| line.split('\t').collect())
}

/// The members of each type in a `.cnl` result.
///
/// That format has a line for each type. It lists the type's instances by number, counting the
/// subjects of the input from 0 in the order of their first appearance.
pub fn clusters(text: &str) -> BTreeSet<BTreeSet<u64>> {
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split_whitespace().map(|id| id.parse().unwrap()).collect()).collect()
}

/// The elements of a JSON value that must be an array.
#[track_caller]
pub fn array(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// The text of a JSON value that must be a string.
#[track_caller]
pub fn string(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// The first object in a JSON array whose field `key` is `value`.
#[track_caller]
pub fn entry<'a>(list: &'a Value, key: &str, value: &str) -> &'a Value {
    let matching = array(list).iter().find(|object| object[key] == value);
    matching.unwrap_or_else(|| panic!("no {key} is {value} in {list}"))
}
