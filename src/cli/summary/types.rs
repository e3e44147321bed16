//! The summary of `infer` and `assign`: a table of the types, with each subtype indented under its
//! supertype.
//!
//! A type is identified by its index in `Report::types`. It may have several supertypes, and the
//! table makes a tree by following only the first of them.

use std::cmp::Reverse;
use std::fmt::Write;

use statix::{MatchSource, Report, Type};

use super::drift::write_drift;
use super::text::{MAX_ROWS, counted, input_size, printable, with_commas};
use super::violations::write_violations;

/// No row is indented by more levels than this. A table that cannot show all types also leaves out
/// the deeper ones.
const MAX_DEPTH: usize = 4;
/// Longer names, with their indent, are cut to this many characters.
const MAX_NAME_WIDTH: usize = 48;
/// A row shows this many of the properties that set its type apart.
const MAX_DISTINCTIVE: usize = 3;

pub fn types(report: &Report) -> String {
    let stats = &report.stats;
    let mut text = format!("{}: {}\n", input_size(stats), counted(stats.types, "type"));
    write_table(&mut text, &report.types);
    if stats.without_properties > 0 {
        let count = with_commas(stats.without_properties);
        let _ = writeln!(text, "\nInstances without any property, in no type: {count}");
    }
    if let Some(drift) = &stats.drift {
        write_drift(&mut text, drift, stats);
    }
    if let Some(validation) = &stats.validation {
        write_violations(&mut text, validation);
    }
    text
}

fn write_table(text: &mut String, types: &[Type]) {
    let depths = depths(types);
    let shown = choose_rows(types, &depths);
    let names: Vec<String> =
        shown.iter().map(|&index| indented_name(&types[index].name, depths[index])).collect();
    let Some(width) = names.iter().map(|name| name.chars().count()).max() else { return };
    let _ = writeln!(
        text,
        "\n{:>11}  {:width$}  {:13}  set apart by",
        "instances", "type", "stated class"
    );
    for (&index, name) in shown.iter().zip(names) {
        let row_type = &types[index];
        let instances = with_commas(row_type.instances);
        let class_match = class_match(row_type);
        let distinctive_count = row_type.distinctive.len().min(MAX_DISTINCTIVE);
        let distinctive = printable(&row_type.distinctive[..distinctive_count].join(", "));
        let _ = writeln!(text, "{instances:>11}  {name:width$}  {class_match:13}  {distinctive}");
    }
    if shown.len() < types.len() {
        let _ = writeln!(text, "{:>11}  {}", "", describe_hidden(types, &depths, &shown));
    }
}

/// The depth of each type in the tree, which is 0 for a top-level type.
fn depths(types: &[Type]) -> Vec<usize> {
    let mut depths: Vec<usize> = Vec::with_capacity(types.len());
    // A supertype comes before its subtypes in the list, so its depth is already known.
    for Type { parents, .. } in types {
        depths.push(parents.first().map_or(0, |&parent| depths[parent] + 1));
    }
    depths
}

/// The indices of the types that the table shows, in depth-first order.
///
/// If there are too many, the types are ranked by their instances, halved for each level of depth.
/// So a supertype outranks its subtypes, and one deep branch does not crowd out the others.
fn choose_rows(types: &[Type], depths: &[usize]) -> Vec<usize> {
    let mut shown: Vec<usize> = (0..types.len()).collect();
    if shown.len() > MAX_ROWS {
        shown.retain(|&index| depths[index] <= MAX_DEPTH);
        shown.sort_by_key(|&index| Reverse(types[index].instances << (MAX_DEPTH - depths[index])));
        shown.truncate(MAX_ROWS);
    }
    // The list's order will not do: there, a type with several supertypes follows the last of them.
    shown.sort_by_cached_key(|&index| path_from_root(types, index));
    shown
}

/// The indices of the types from a top-level type down to the type at `index`.
fn path_from_root(types: &[Type], index: usize) -> Vec<usize> {
    let first_parent = |&child: &usize| types[child].parents.first().copied();
    let mut path: Vec<usize> = std::iter::successors(Some(index), first_parent).collect();
    path.reverse();
    path
}

fn indented_name(name: &str, depth: usize) -> String {
    let indented = format!("{}{}", "  ".repeat(depth.min(MAX_DEPTH)), printable(name));
    if indented.chars().count() > MAX_NAME_WIDTH {
        indented.chars().take(MAX_NAME_WIDTH - 1).chain(['…']).collect()
    } else {
        indented
    }
}

/// The precision and recall of a type against the class that it matches, or `new` without one.
/// The class is `borrowed` if it comes from the knowledge base of `--labels-from`.
fn class_match(row_type: &Type) -> String {
    let Some(class) = &row_type.class else { return "new".to_owned() };
    let borrowed = if class.source == MatchSource::Stated { "" } else { " borrowed" };
    format!("P {:.2} R {:.2}{borrowed}", class.precision, class.recall)
}

/// The table's last line, which counts the types that are not among `shown`.
fn describe_hidden(types: &[Type], depths: &[usize], shown: &[usize]) -> String {
    let hidden = (0..types.len()).filter(|index| !shown.contains(index));
    let (top_level, subtypes): (Vec<usize>, Vec<usize>) =
        hidden.partition(|&index| depths[index] == 0);
    let mut phrases = Vec::new();
    if let Some(largest) = top_level.iter().map(|&index| types[index].instances).max() {
        let how_many = counted(top_level.len() as u64, "top-level type");
        phrases.push(format!("{how_many} of up to {}", counted(largest, "instance")));
    }
    if let Some(deepest) = subtypes.iter().map(|&index| depths[index]).max() {
        let how_many = counted(subtypes.len() as u64, "subtype");
        phrases.push(format!("{how_many} up to {} down", counted(deepest as u64, "level")));
    }
    format!("and {}; -o report.html shows all", phrases.join(", and "))
}
