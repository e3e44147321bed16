//! The `.json` output, which describes every type, and the JSON of `--stats`.
//!
//! ```text
//! {"instances":4,"signatures":2,"stated_classes":[...],"types":[
//! {"iri":...,"properties":[...],"stated_classes":[...],"examples":[...],"example_labels":[...]}
//! ]}
//! ```
//!
//! A list may be as long as the dump's vocabulary. So only its entries go through serde, one at a
//! time, and the brackets and commas around them are written here.

use std::borrow::Cow;

use serde::Serialize;

use crate::bidi;
use crate::describe::{PropertyStatistics, WHOLE_DATASET};
use crate::error::{Error, Result};
use crate::ingest::{Role, Vocabulary};
use crate::report::{Stats, Type};
use crate::write::files::Writer;
use crate::write::findings::{Findings, IllustratedFindings};
use crate::write::terms::{self, Style};

/// Coverage is rounded to four decimals.
const COVERAGE_SCALE: f64 = 1e4;

/// The fields of a type that come before its lists.
#[derive(Serialize)]
struct TypeHead<'a> {
    #[serde(flatten)]
    named_type: &'a Type,
    /// Whether the type matches no class.
    new: bool,
    parents: Vec<&'a str>,
    property_count: usize,
}

#[derive(Serialize)]
struct PropertyEntry<'a> {
    iri: &'a str,
    name: &'a str,
    direction: &'static str,
    instances: u64,
    /// The share of the type's instances that have the property.
    coverage: f64,
    #[serde(flatten)]
    outgoing: Option<OutgoingFields<'a>>,
}

/// The fields that only an outgoing property has.
#[derive(Serialize)]
struct OutgoingFields<'a> {
    /// The instances with several values of the property.
    repeated: u64,
    values: Vec<ValueKind<'a>>,
    triples: u64,
    min_count: u64,
    max_count: u64,
    targets: Vec<TargetEntry<'a>>,
    common_values: Vec<CommonValueEntry>,
}

#[derive(Serialize)]
struct CommonValueEntry {
    value: String,
    name: String,
    instances: u64,
}

/// A type that a property links to.
#[derive(Serialize)]
struct TargetEntry<'a> {
    r#type: &'a str,
    links: u64,
}

/// A kind of value, and how many instances have a value of that kind for some property.
#[derive(Serialize)]
pub(crate) struct ValueKind<'a> {
    pub kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub datatype: Option<&'a str>,
    instances: u64,
}

impl<'a> ValueKind<'a> {
    pub fn new(vocabulary: &'a Vocabulary, role: Role, instances: u64) -> Self {
        let (kind, datatype) = match role {
            Role::Literal(datatype) => ("literal", Some(vocabulary.term(datatype))),
            Role::Unverified(datatype) => ("unverified literal", Some(vocabulary.term(datatype))),
            Role::Blank => ("blank node", None),
            Role::Triple => ("triple term", None),
            _ => ("iri", None),
        };
        Self { kind, datatype, instances }
    }
}

#[derive(Serialize)]
struct ClassEntry<'a> {
    iri: &'a str,
    name: &'a str,
    instances: u64,
}

/// A function that appends text to the output.
type PutText<'a> = dyn FnMut(&str) -> Result<()> + 'a;

/// Writes the `.json` output.
pub(crate) fn write_types(illustrated: IllustratedFindings<'_>, out: &mut Writer) -> Result<()> {
    let findings = illustrated.findings;
    let instances = findings.dataset.profiles.instances;
    let signatures = findings.types.signature_count();
    write!(out, "{{\"instances\":{instances},\"signatures\":{signatures}")?;
    let classes = class_entries(findings, findings.dataset_counts.classes(WHOLE_DATASET));
    put_list("stated_classes", classes, &mut |text| out.put(text))?;
    out.put(",\"types\":[")?;
    out.entries(findings.named_types.len(), |type_number, piece| {
        piece.put(if type_number == 0 { "\n" } else { ",\n" })?;
        put_type(illustrated, type_number, &mut |text| piece.put(text))
    })?;
    out.put("\n]}\n")
}

/// Writes the output of `--stats`.
pub(crate) fn write_stats(stats: &Stats, out: &mut Writer) -> Result<()> {
    let json =
        serde_json::to_string_pretty(stats).map_err(|error| Error::Limit(error.to_string()))?;
    writeln!(out, "{}", escape_bidi(&json))
}

fn put_type(
    illustrated: IllustratedFindings<'_>,
    type_number: usize,
    put: &mut PutText<'_>,
) -> Result<()> {
    let IllustratedFindings { findings, illustrations, .. } = illustrated;
    let Findings { type_counts, named_types, .. } = *findings;
    let named_type = &named_types[type_number];
    let head = to_escaped_json(&TypeHead {
        named_type,
        new: named_type.class.is_none(),
        parents: named_type.parents.iter().map(|&parent| &*named_types[parent].iri).collect(),
        property_count: type_counts.properties(type_number).count(),
    })?;
    // The closing brace is left off, so that the lists can follow.
    put(&head[..head.len() - 1])?;
    let properties = type_counts.commonest_properties(type_number, usize::MAX);
    let properties = properties.map(|property| property_entry(illustrated, type_number, &property));
    put_list("properties", properties, put)?;
    let classes = type_counts.commonest_classes(type_number, usize::MAX);
    put_list("stated_classes", class_entries(findings, classes), put)?;
    let examples = || illustrations.examples(type_number);
    put_list("examples", examples().map(|(name, _)| terms::instance(name)), put)?;
    put_list("example_labels", examples().map(|(_, label)| label), put)?;
    if let Some(constraints_of) = illustrated.constraints {
        put_list("constraints", constraints_of(type_number).into_iter(), put)?;
    }
    put("}")
}

/// `counts` are the terms of classes with their numbers of instances.
fn class_entries<'a>(
    findings: &'a Findings<'a>,
    counts: impl Iterator<Item = (u32, u64)>,
) -> impl Iterator<Item = ClassEntry<'a>> {
    counts.map(|(class, instances)| ClassEntry {
        iri: findings.dataset.vocabulary().term(class),
        name: findings.display_names.term(class),
        instances,
    })
}

fn property_entry<'a>(
    illustrated: IllustratedFindings<'a>,
    type_number: usize,
    property: &PropertyStatistics<'a>,
) -> PropertyEntry<'a> {
    let findings = illustrated.findings;
    let coverage = property.instances as f64 / findings.named_types[type_number].instances as f64;
    PropertyEntry {
        iri: property.iri,
        name: findings.display_names.term(property.term),
        direction: if property.incoming { "in" } else { "out" },
        instances: property.instances,
        coverage: (coverage * COVERAGE_SCALE).round() / COVERAGE_SCALE,
        outgoing: (!property.incoming).then(|| outgoing_fields(illustrated, type_number, property)),
    }
}

fn outgoing_fields<'a>(
    illustrated: IllustratedFindings<'a>,
    type_number: usize,
    property: &PropertyStatistics<'a>,
) -> OutgoingFields<'a> {
    let IllustratedFindings { findings, statistics, illustrations, .. } = illustrated;
    let vocabulary = findings.dataset.vocabulary();
    let kinds = property.value_kinds();
    let kinds = kinds.map(|(role, instances)| ValueKind::new(vocabulary, role, instances));
    let targets = statistics.link_targets.listed(type_number, property.term).into_iter();
    let targets = targets.map(|(target_type, links)| TargetEntry {
        r#type: &findings.named_types[target_type as usize].iri,
        links,
    });
    let common_values = illustrations.common_values(type_number, property.term).into_iter();
    let common_values = common_values.map(|value| CommonValueEntry {
        value: terms::value(value.text, Style::Table),
        name: value.display_name,
        instances: value.instances,
    });
    let cardinality = statistics.cardinalities.of(type_number, property);
    let is_always_present = property.instances == findings.named_types[type_number].instances;
    OutgoingFields {
        repeated: property.repeated,
        values: kinds.collect(),
        triples: cardinality.triples,
        min_count: if is_always_present { cardinality.min } else { 0 },
        max_count: cardinality.max,
        targets: targets.collect(),
        common_values: common_values.collect(),
    }
}

/// Writes `,"key":[...]`, so the key must not be the first of its object.
fn put_list<T: Serialize>(
    key: &str,
    entries: impl Iterator<Item = T>,
    put: &mut PutText<'_>,
) -> Result<()> {
    put(&format!(",\"{key}\":["))?;
    for (index, entry) in entries.enumerate() {
        put(if index == 0 { "" } else { "," })?;
        put(&to_escaped_json(&entry)?)?;
    }
    put("]")
}

pub(crate) fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Limit(error.to_string()))
}

fn to_escaped_json(value: &impl Serialize) -> Result<String> {
    Ok(escape_bidi(&to_json(value)?).into_owned())
}

/// Escapes Unicode's bidirectional controls, which would reorder the text in a terminal.
fn escape_bidi(json: &str) -> Cow<'_, str> {
    bidi::replace(json, |control| format!("\\u{:04x}", u32::from(control)))
}
